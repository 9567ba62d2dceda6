from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli import answering

FOLDER = "An output folder, its results/, or a filing."


def command(
    old: Annotated[Path, typer.Argument(help=FOLDER, metavar="OLD", show_default=False)],
    new: Annotated[Path, typer.Argument(help=FOLDER, metavar="NEW", show_default=False)],
    measure: Annotated[str | None, typer.Argument(help="energy, peak or minimum.", show_default="all")] = None,
    site: answering.Site = None,
    scenario: answering.Scenario = None,
    season: answering.Season = None,
    year: answering.Year = None,
    poe: answering.Poe = None,
    old_scenario: Annotated[
        str | None, typer.Option(help="The old forecast's scenario, if it has another name.", show_default=False)
    ] = None,
    form: Annotated[
        str | None,
        typer.Option("--format", help="text, json, html, or csv for a bridge of every number.", show_default="text"),
    ] = None,
    to: answering.To = None,
    everything: answering.Everything = False,
) -> None:
    """Say what changed between two forecasts, and bridge the old numbers to the new."""
    from gridcast_pipeline.audit import diff
    from gridcast_pipeline.audit.causes import Pair
    from gridcast_pipeline.audit.document import Form, render
    from gridcast_pipeline.audit.published import Published
    from gridcast_pipeline.audit.selection import FORECASTS

    form = answering.chosen_format(form, to, (*Form, "csv"))
    table = FORECASTS.get(measure, measure) if measure else None
    if table not in (None, *FORECASTS.values()):
        raise typer.BadParameter(f"Choose from: {', '.join(FORECASTS)}.", param_hint="MEASURE")
    pair = Pair(Published.open(old), Published.open(new))
    scenario = scenario or (pair.new.main_scenario if old_scenario else None)
    wanted = answering.stated(site=site, scenario=scenario, season=season, year=year, poe=poe)
    if form != "csv":
        answering.deliver(
            render(diff.compare(pair.old, pair.new, table, wanted, old_scenario), Form(form), everything), to
        )
        return
    if to is None:
        raise typer.BadParameter("Give the file to write, like --to bridges.csv.", param_hint="--format csv")
    import pandas as pd

    from gridcast_pipeline.store.csv import write_csv

    write_csv(pd.DataFrame(diff.bridge_rows(pair, diff.matches(pair, table, wanted, old_scenario))), to)
    print(f"Wrote {to}")
