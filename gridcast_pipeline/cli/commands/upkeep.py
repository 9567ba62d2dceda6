"""Commands that look after the store and measure the machine."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import ExecutorChoice, Scheduler, Workers
from gridcast_pipeline.runtime.executors import ExecutorName


def clean(
    out: Annotated[Path, typer.Argument(help="An output folder.", metavar="DIR", show_default=False)],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would be freed.")] = False,
) -> None:
    """Free store space. Filings, kept copies, the latest results and the tables behind them stay."""
    from gridcast_pipeline.outputs.retention import free_space

    files, size_bytes = free_space(out, dry_run)
    print(f"{'Would free' if dry_run else 'Freed'} {size_bytes / 1e6:,.1f} MB in {files:,} files.")


def benchmark(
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
    from gridcast_pipeline.evaluation.speed.comparisons import generated_studies, own_study
    from gridcast_pipeline.evaluation.speed.measure import hardware

    options = ["--executor", executor.value, "--workers", str(workers), "--scheduler", scheduler]
    print(hardware())
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        for line in own_study(study, Path(folder, "out"), options, repeats) if study else ():
            print(line, flush=True)
        for line in generated_studies(Path(folder), sites or ([] if study else [20]), options, repeats):
            print(line, flush=True)
