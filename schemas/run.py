"""What a run has to say about itself."""

import pandas as pd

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


class RunHolidays(Table):
    """The days that counted as holidays, from the first year of load or weather to the end of the forecast."""

    calendar: str = column("The `holidays` setting of the sites that keep it, or `extra_holidays`.")
    kept_by: str = column("For an extra holiday, its site. Blank for those of `[site_defaults]`, and of a calendar.")
    date: pd.Timestamp = column("The day.")
    name: str = column("What it is called. Blank for an extra holiday.")


RUN_TABLES: dict[Schema, str] = {RunNotices: "notices", RunSites: "sites", RunHolidays: "holidays"}
"""The result tables that no stage writes, and their names."""


def result_name(schema: Schema) -> str:
    """The table's name in the results."""
    return RUN_TABLES.get(schema, table_name(schema))
