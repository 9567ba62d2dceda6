"""Commands that start a study and run it."""

from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import ExecutorChoice, Out, Overrides, Scheduler, StudyPath, Workers
from gridcast_pipeline.core.workplace import DEMO_OUT, DEMO_STUDY
from gridcast_pipeline.runtime.executors import ExecutorName


def demo(
    out: Annotated[Path, typer.Option(help="The output folder.", metavar="DIR")] = DEMO_OUT, overrides: Overrides = None
) -> None:
    """Generate the example study in DIR/study, unless it is there already, and run it."""
    from gridcast_pipeline.demo.files import ensure_demo

    run(ensure_demo(out / DEMO_STUDY), out, overrides)
    print(f"Study:    {(out / DEMO_STUDY).resolve()} (generated data)")


Folder = Annotated[Path, typer.Argument(help="The folder for the new study.", metavar="DIR", show_default=False)]


OwnFiles = Annotated[
    Path | None, typer.Option("--from", help="A folder of your own files to write the study for.", metavar="FOLDER")
]


def init(folder: Folder, own_files: OwnFiles = None) -> None:
    """Write a commented study, for your own files or with generated examples. Overwrites nothing."""
    if own_files is not None:
        from gridcast_pipeline.cli.own_files import start_from

        start_from(own_files, folder)
        return
    from gridcast_pipeline.cli.starter import write_starter

    for path in write_starter(folder):
        print(f"Wrote {path}")
    quoted = f'"{folder}"' if " " in str(folder) else folder
    print("\nThe inputs are generated examples. Try them, then put your own files in their place:")
    print(f"  gridcast check {quoted}\n  gridcast run {quoted}")


def check(study: StudyPath, overrides: Overrides = None) -> None:
    """Read a study's inputs, and list their coverage and every problem. Forecasts nothing and writes nothing."""
    from gridcast_pipeline.cli.check_report import check_and_print

    check_and_print(study, overrides or [])


def run(
    study: StudyPath,
    out: Out = None,
    overrides: Overrides = None,
    executor: ExecutorChoice = ExecutorName.AUTO,
    workers: Workers = 0,
    scheduler: Scheduler = "",
) -> None:
    """Forecast a study, and replace the results in its output folder."""
    from gridcast_pipeline import api
    from gridcast_pipeline.cli.progress import progress_display
    from gridcast_pipeline.cli.summary import print_summary

    stages: set[str] = set()
    with progress_display() as show:

        def progress(stage: str, done: int, total: int) -> None:
            stages.add(stage)
            show(stage, done, total)

        results = api.run(
            study, out, overrides, executor=executor, workers=workers, scheduler=scheduler, progress=progress
        )
    print_summary(results)
    if not stages:
        print("Nothing has changed since the last run, so its results stand.")


def ui(
    study: Annotated[Path | None, typer.Argument(help="A study.toml, or its folder.", show_default="the demo")] = None,
    out: Out = None,
    port: Annotated[int, typer.Option(help="The port on 127.0.0.1.", min=1, max=65535)] = 3000,
) -> None:
    """Open the Dagster UI on a study's assets, store and run history."""
    from gridcast_pipeline.cli.server import serve

    raise typer.Exit(serve(study, out, port))
