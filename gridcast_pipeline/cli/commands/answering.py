"""Commands that answer questions about a forecast."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import (
    ExecutorChoice,
    Out,
    Overrides,
    Poe,
    Scheduler,
    StudyPath,
    Workers,
    check_destination,
    read_year,
)
from gridcast_pipeline.runtime.executors import ExecutorName

FOLDER = "An output folder, its results/, or a filing."
Site = Annotated[str | None, typer.Option(help="The site or group.", show_default="total")]
Scenario = Annotated[str | None, typer.Option(help="The scenario.", show_default="the main one")]
Season = Annotated[str | None, typer.Option(help="The season.", show_default=False)]
Year = Annotated[
    int | None,
    typer.Option("--year", help="Like 2029 or 2028-29.", parser=read_year, metavar="YEAR", show_default=False),
]
PoeLevel = Annotated[Poe | None, typer.Option(help="The POE level.", show_default=False)]
To = Annotated[
    Path | None,
    typer.Option(
        help="Write to this file. Its suffix sets the format.",
        metavar="FILE",
        dir_okay=False,
        callback=check_destination,
        show_default=False,
    ),
]
Everything = Annotated[
    bool, typer.Option("--all", help="Add the full workings to text, and to a page when it is printed.")
]


def explain(
    results: Annotated[Path, typer.Argument(help=FOLDER, metavar="RESULTS", show_default=False)],
    table: Annotated[
        str | None,
        typer.Argument(
            help="energy, peak, minimum, or the name of any result table.",
            show_default="peak with --season, and otherwise energy",
        ),
    ] = None,
    site: Site = None,
    scenario: Scenario = None,
    season: Season = None,
    year: Year = None,
    poe: PoeLevel = None,
    where: Annotated[
        list[str] | None, typer.Option(help="Any other column's value. May be repeated.", metavar="COLUMN=VALUE")
    ] = None,
    row: Annotated[int | None, typer.Option(help="The row, as Excel counts.", show_default=False)] = None,
    column: Annotated[str | None, typer.Option(help="The column.", show_default="the table's main one")] = None,
    form: Annotated[str | None, typer.Option("--format", help="text, json or html.", show_default="text")] = None,
    to: To = None,
    everything: Everything = False,
) -> None:
    """Trace one published number back to its inputs."""
    from gridcast_pipeline.explain import selection
    from gridcast_pipeline.explain.explain import explain
    from gridcast_pipeline.explain.forms import Form, render
    from gridcast_pipeline.results.reading import open_results

    form = _chosen_format(form, to, tuple(Form))
    wanted = _stated(site=site, scenario=scenario, season=season, year=year, poe=poe)
    for condition in where or ():
        name, equals, value = condition.partition("=")
        if not equals:
            raise typer.BadParameter(f"'{condition}' is not COLUMN=VALUE.", param_hint="--where")
        wanted[name.strip()] = value
    published = open_results(results)
    table = selection.find_table(published, table or ("peak" if season else "energy"))
    found = selection.find_row(published, table, wanted, row)
    document = explain(published, found, selection.find_column(published, table, column))
    _deliver(render(document, Form(form), everything), to)


def diff(
    old: Annotated[Path, typer.Argument(help=FOLDER, metavar="OLD", show_default=False)],
    new: Annotated[Path, typer.Argument(help=FOLDER, metavar="NEW", show_default=False)],
    measure: Annotated[str | None, typer.Argument(help="energy, peak or minimum.", show_default="all")] = None,
    site: Site = None,
    scenario: Scenario = None,
    season: Season = None,
    year: Year = None,
    poe: PoeLevel = None,
    old_scenario: Annotated[
        str | None, typer.Option(help="The old forecast's scenario, if it has another name.", show_default=False)
    ] = None,
    form: Annotated[
        str | None,
        typer.Option("--format", help="text, json, html, or csv for a bridge of every number.", show_default="text"),
    ] = None,
    to: To = None,
    everything: Everything = False,
    split: Annotated[
        bool, typer.Option("--split", help="In csv, give the steps of the page in place of those by cause.")
    ] = False,
) -> None:
    """Say what changed between two forecasts, and bridge the old numbers to the new."""
    from gridcast_pipeline.explain import diff
    from gridcast_pipeline.explain.causes import Pair
    from gridcast_pipeline.explain.forms import Form, render
    from gridcast_pipeline.explain.selection import FORECASTS
    from gridcast_pipeline.results.reading import open_results

    form = _chosen_format(form, to, (*Form, "csv"))
    table = FORECASTS.get(measure, measure) if measure else None
    if table not in (None, *FORECASTS.values()):
        raise typer.BadParameter(f"Choose from: {', '.join(FORECASTS)}.", param_hint="MEASURE")
    pair = Pair(open_results(old), open_results(new))
    scenario = scenario or (pair.new.main_scenario if old_scenario else None)
    wanted = _stated(site=site, scenario=scenario, season=season, year=year, poe=poe)
    if form != "csv":
        document = diff.compare(pair.old, pair.new, table, wanted, old_scenario)
        to_send = site and form == Form.HTML and not everything
        _deliver(render(diff.about_one_site(document) if to_send else document, Form(form), everything), to)
        return
    if to is None:
        raise typer.BadParameter("Give the file to write, like --to bridges.csv.", param_hint="--format csv")
    import pandas as pd

    from gridcast_pipeline.results.csv import write_csv

    rows = diff.split_rows if split else diff.bridge_rows
    write_csv(pd.DataFrame(rows(pair, diff.matches(pair, table, wanted, old_scenario))), to)
    print(f"Wrote {to}")


def pack(
    results: Annotated[Path, typer.Argument(help=FOLDER, metavar="RESULTS", show_default=False)],
    site: Annotated[str, typer.Option(help="The site or group.", show_default=False)],
    to: Annotated[
        Path, typer.Option(help="A new folder, or a .zip file.", callback=check_destination, show_default=False)
    ],
    scenario: Scenario = None,
    season: Season = None,
    year: Year = None,
    poe: PoeLevel = None,
    since: Annotated[
        Path | None, typer.Option(help="An earlier forecast, for a page on what changed.", metavar="OLD")
    ] = None,
) -> None:
    """Write the pack for a regulator's question on a site: its pages, tables, corrections, decisions and seal."""
    from gridcast_pipeline.explain.pack import INDEX, pack_files, write_pack
    from gridcast_pipeline.results.reading import open_results

    published, earlier = open_results(results), open_results(since) if since else None
    wanted = _stated(site=site, scenario=scenario, season=season, year=year, poe=poe)
    write_pack(pack_files(published, wanted, earlier), to)
    print(f"Wrote {to}. Open its {INDEX}.")
    if not published.filing:
        print("These results are not sealed, and the pack says so. To seal them, use `gridcast publish`.")


class Measure(StrEnum):
    PEAK = "peak"
    MINIMUM = "minimum"


def trace(
    study: StudyPath,
    year: Annotated[
        int, typer.Option("--year", help="Like 2029 or 2028-29.", parser=read_year, metavar="YEAR", show_default=False)
    ],
    site: Annotated[str, typer.Option(help="A site or group.")] = "total",
    scenario: Annotated[str | None, typer.Option(help="The scenario.", show_default="the main one")] = None,
    poe: Annotated[Poe, typer.Option(help="The POE level of the trace's peak or minimum.")] = Poe.MIDDLE,
    season: Annotated[str, typer.Option(help="A season, or annual for the whole year.")] = "annual",
    measure: Annotated[Measure, typer.Option(help="Which extreme the POE level is of.")] = Measure.PEAK,
    to: Annotated[
        Path | None,
        typer.Option(
            help="The CSV file to write.",
            metavar="FILE",
            dir_okay=False,
            callback=check_destination,
            show_default="in DIR/traces",
        ),
    ] = None,
    out: Out = None,
    overrides: Overrides = None,
    executor: ExecutorChoice = ExecutorName.AUTO,
    workers: Workers = 0,
    scheduler: Scheduler = "",
) -> None:
    """Write a half-hourly trace of one forecast year or season, whose peak or minimum is the published one."""
    from gridcast_pipeline.assets.opening import open_run
    from gridcast_pipeline.cli.traces import Request, export_trace
    from gridcast_pipeline.readers.opening import request_for

    with open_run(request_for(study, out, overrides or []), executor, workers, scheduler) as run:
        scenario = scenario or run.study_file.study.main_scenario
        export_trace(run, Request(site, scenario, season, year, int(poe), measure.value), to)


def _stated(**given: object) -> dict[str, str]:
    return {name: str(value) for name, value in given.items() if value is not None}


def _chosen_format(asked: str | None, to: Path | None, known: tuple[str, ...]) -> str:
    suffix = to.suffix[1:].lower() if to else ""
    form = asked or ("text" if suffix in ("", "txt") else suffix)
    if form not in known:
        hint = "--format" if asked else "the suffix of --to"
        raise typer.BadParameter(f"Choose from: {', '.join(known)}.", param_hint=hint)
    return form


def _deliver(text: str, to: Path | None) -> None:
    if to is None:
        sys.stdout.write(text)
    else:
        to.write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {to}")
