"""Runs a study with progress on the terminal."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from gridcast_pipeline.api import run
from gridcast_pipeline.cli.summary import print_summary


@contextmanager
def progress_display() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal, and otherwise a line per stage, on standard error."""
    console = Console(stderr=True, markup=False, highlight=False)
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    announced: set[str] = set()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("starting", total=None)

        def show(stage: str, done: int, total: int) -> None:
            # Rich stops the clock of a full bar, but the next stage is still to come.
            bar.update(task, description=stage, completed=done, total=total)
            bar.tasks[0].finished_time = None
            if not console.is_terminal and stage not in announced:
                announced.add(stage)
                console.print(f"... {stage}")

        yield show


def run_and_summarise(
    study: Path,
    out: Path | None,
    overrides: Sequence[str],
    executor: str = "auto",
    workers: int = 0,
    scheduler: str = "",
) -> None:
    stages: set[str] = set()
    with progress_display() as show:

        def progress(stage: str, done: int, total: int) -> None:
            stages.add(stage)
            show(stage, done, total)

        results = run(study, out, overrides, executor=executor, workers=workers, scheduler=scheduler, progress=progress)
    print_summary(results)
    if not stages:
        print("Nothing has changed since the last run, so its results stand.")
