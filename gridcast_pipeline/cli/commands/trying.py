"""The command that tries a change."""

from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import ExecutorChoice, Out, Overrides, Scheduler, StudyPath, Workers
from gridcast_pipeline.runtime.executors import ExecutorName


def what_if(
    study: StudyPath,
    name: Annotated[str, typer.Option("--as", help="The what-if's name.", metavar="NAME", show_default=False)],
    out: Out = None,
    overrides: Overrides = None,
    decisions: Annotated[
        Path | None,
        typer.Option(help="A table of further decisions to try.", metavar="FILE", exists=True, dir_okay=False),
    ] = None,
    executor: ExecutorChoice = ExecutorName.AUTO,
    workers: Workers = 0,
    scheduler: Scheduler = "",
) -> None:
    """Forecast with something changed, beside the main forecast and the last filing, in DIR/what-ifs/NAME."""
    from gridcast_pipeline.assets.opening import open_run
    from gridcast_pipeline.cli.progress import progress_display
    from gridcast_pipeline.results.filing import name_problem
    from gridcast_pipeline.results.manifest import Launch
    from gridcast_pipeline.what_ifs.request import what_if_request

    if problem := name_problem(name, "a what-if"):
        raise typer.BadParameter(problem, param_hint="--as")
    request = what_if_request(name, study, out, overrides or [], decisions)
    with progress_display() as show, open_run(request, executor, workers, scheduler, show) as run:
        from gridcast_pipeline.cli.what_if_summary import print_what_if
        from gridcast_pipeline.what_ifs.running import run_what_if

        comparison = run_what_if(run, Launch(job="what_if", what_if=name))
    print_what_if(comparison, request.out)
