"""Commands that score forecasts against what happened."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import ExecutorChoice, Out, Overrides, Scheduler, StudyPath, Workers, read_year
from gridcast_pipeline.runtime.executors import ExecutorName


class Actuals(StrEnum):
    CLEANED = "cleaned"
    METERED = "metered"


def backtest(
    study: StudyPath,
    out: Out = None,
    first_origin: Annotated[
        int | None,
        typer.Option(
            help="The first year to forecast from.",
            parser=read_year,
            metavar="YEAR",
            show_default="the latest ten that fit",
        ),
    ] = None,
    last_origin: Annotated[
        int | None, typer.Option(help="The last year to forecast from.", parser=read_year, metavar="YEAR")
    ] = None,
    horizon: Annotated[int | None, typer.Option(help="Years ahead.", min=1, max=50, show_default="5")] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            help="A method to score beside the filed ones. May be repeated.",
            metavar="NAME",
            show_default="all",
        ),
    ] = None,
    actuals: Annotated[
        Actuals, typer.Option(help="Score against load with outages and faults repaired, or as it was metered.")
    ] = Actuals.CLEANED,
    overrides: Overrides = None,
    executor: ExecutorChoice = ExecutorName.AUTO,
    workers: Workers = 0,
    scheduler: Scheduler = "",
) -> None:
    """Score every method from past origins, and write the tables and a page to DIR/backtest."""
    from gridcast_pipeline.assets.opening import open_run
    from gridcast_pipeline.cli.evaluating import backtest_and_summarise
    from gridcast_pipeline.evaluation.backtest import Options
    from gridcast_pipeline.readers.opening import request_for

    if first_origin and last_origin and first_origin > last_origin:
        raise typer.BadParameter(f"--first-origin {first_origin} is after --last-origin {last_origin}.")
    options = Options(first_origin, last_origin, horizon, methods or (), actuals.value)
    with open_run(request_for(study, out, overrides or []), executor, workers, scheduler) as run:
        backtest_and_summarise(run, options)


def outturn(
    results: Annotated[
        Path, typer.Argument(help="The earlier results, or their output folder or filing.", metavar="RESULTS")
    ],
    study: StudyPath,
    out: Out = None,
    scenario: Annotated[
        str | None, typer.Option(help="The earlier forecast's scenario.", metavar="NAME", show_default="its main one")
    ] = None,
    overrides: Overrides = None,
    executor: ExecutorChoice = ExecutorName.AUTO,
    workers: Workers = 0,
    scheduler: Scheduler = "",
) -> None:
    """Compare an earlier forecast with the load that today's study has, and say why they differ."""
    from gridcast_pipeline.assets.opening import open_run
    from gridcast_pipeline.cli.evaluating import compare_and_summarise
    from gridcast_pipeline.evaluation.earlier import Earlier
    from gridcast_pipeline.readers.opening import request_for

    earlier = Earlier.open(results, scenario)
    with open_run(request_for(study, out, overrides or []), executor, workers, scheduler) as run:
        compare_and_summarise(run, earlier)
