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
from gridcast_pipeline.engine.executors import ExecutorName


class Measure(StrEnum):
    PEAK = "peak"
    MINIMUM = "minimum"


def command(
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
    from gridcast_pipeline.cli.traces import Request, export_trace
    from gridcast_pipeline.engine.opening import open_run, request_for

    with open_run(request_for(study, out, overrides or []), executor, workers, scheduler) as run:
        scenario = scenario or run.study_file.study.main_scenario
        export_trace(run, Request(site, scenario, season, year, int(poe), measure.value), to)
