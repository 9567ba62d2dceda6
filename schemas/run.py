"""What a run has to say about itself."""

from gridcast_pipeline.schemas.base import Schema, Table, column, table_name


class RunNotices(Table):
    """Every warning, and every decision that the pipeline made for the user."""

    level: str = column("A warning needs attention; a note records a routine decision.", isin=["warning", "note"])
    site: str = column("The site or group. Blank for the whole study.")
    topic: str = column("What it is about.")
    message: str = column("What happened.")
    stage: str = column("The stage that raised it.")


class RunSites(Table):
    """Every site and group, and whether it was forecast."""

    site: str = column("The site or group.", unique=True)
    status: str = column("What became of it.", isin=["forecast", "group", "set aside"])
    detail: str = column("Why it was set aside or has no model, or a group's sites.")


def result_name(schema: Schema) -> str:
    """The table's name in the results."""
    return {RunNotices: "notices", RunSites: "sites"}.get(schema, table_name(schema))
