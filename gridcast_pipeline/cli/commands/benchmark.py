import tempfile
from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import ExecutorChoice, Scheduler, Workers
from gridcast_pipeline.engine.executors import ExecutorName


def command(
    study: Annotated[Path | None, typer.Argument(help="A study to time.", show_default="generated sites")] = None,
    sites: Annotated[
        list[int] | None, typer.Option(help="How many sites to generate. May be repeated.", min=1, show_default="20")
    ] = None,
    repeats: Annotated[int, typer.Option(help="First runs to take the median of.", min=1)] = 1,
    scratch: Annotated[
        Path | None, typer.Option(help="Where to work. A site needs about 40 MB.", exists=True, file_okay=False)
    ] = None,
    executor: ExecutorChoice = ExecutorName.AUTO,
    workers: Workers = 0,
    scheduler: Scheduler = "",
) -> None:
    """Measure time per stage and peak memory, against pandas merely reading the load files."""
    from gridcast_pipeline.benchmark.comparisons import first_run, generated_studies
    from gridcast_pipeline.benchmark.measure import hardware

    options = ["--executor", executor.value, "--workers", str(workers), "--scheduler", scheduler]
    print(hardware())
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        if study:
            print(study, *first_run(study, Path(folder, "out"), options, repeats)[1], sep="\n")
        for line in generated_studies(Path(folder), sites or ([] if study else [20]), options, repeats):
            print(line, flush=True)
