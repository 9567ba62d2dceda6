from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import ExecutorChoice, Out, Overrides, Scheduler, StudyPath, Workers
from gridcast_pipeline.engine.executors import ExecutorName


def command(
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
    from gridcast_pipeline.cli.evaluating import compare_and_summarise
    from gridcast_pipeline.engine.opening import open_run, request_for
    from gridcast_pipeline.evaluation.earlier import Earlier

    earlier = Earlier.open(results, scenario)
    with open_run(request_for(study, out, overrides or []), executor, workers, scheduler) as run:
        compare_and_summarise(run, earlier)
