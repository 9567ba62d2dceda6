from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli import answering


def command(
    results: Annotated[
        Path, typer.Argument(help="An output folder, its results/, or a filing.", metavar="RESULTS", show_default=False)
    ],
    table: Annotated[
        str | None,
        typer.Argument(
            help="energy, peak, minimum, or the name of any result table.",
            show_default="peak with --season, and otherwise energy",
        ),
    ] = None,
    site: answering.Site = None,
    scenario: answering.Scenario = None,
    season: answering.Season = None,
    year: answering.Year = None,
    poe: answering.Poe = None,
    where: Annotated[
        list[str] | None, typer.Option(help="Any other column's value. May be repeated.", metavar="COLUMN=VALUE")
    ] = None,
    row: Annotated[int | None, typer.Option(help="The row, as Excel counts.", show_default=False)] = None,
    column: Annotated[str | None, typer.Option(help="The column.", show_default="the table's main one")] = None,
    form: Annotated[str | None, typer.Option("--format", help="text, json or html.", show_default="text")] = None,
    to: answering.To = None,
    everything: answering.Everything = False,
) -> None:
    """Trace one published number back to its inputs."""
    from gridcast_pipeline.audit import selection
    from gridcast_pipeline.audit.document import Form, render
    from gridcast_pipeline.audit.explain import explain
    from gridcast_pipeline.audit.published import Published

    form = answering.chosen_format(form, to, tuple(Form))
    wanted = answering.stated(site=site, scenario=scenario, season=season, year=year, poe=poe)
    for condition in where or ():
        name, equals, value = condition.partition("=")
        if not equals:
            raise typer.BadParameter(f"'{condition}' is not COLUMN=VALUE.", param_hint="--where")
        wanted[name.strip()] = value
    published = Published.open(results)
    table = selection.find_table(published, table or ("peak" if season else "energy"))
    found = selection.find_row(published, table, wanted, row)
    document = explain(published, found, selection.find_column(published, table, column))
    answering.deliver(render(document, Form(form), everything), to)
