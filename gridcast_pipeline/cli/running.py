"""Runs a study with progress on the terminal."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from gridcast_pipeline.engine import opening, runner
from gridcast_pipeline.engine.runner import Run
from gridcast_pipeline.store.parts import Store
from gridcast_pipeline.study.files import find_inputs
from gridcast_pipeline.study.loading import load_study
from gridcast_pipeline.workplace import default_out


def open_run(study: Path, out: Path | None, overrides: Sequence[str]) -> Run:
    study_file = load_study(study, overrides)
    return Run(study_file, find_inputs(study_file), Store.open(out or default_out(study_file.study.name)))


@contextmanager
def progress_display() -> Iterator[runner.Progress]:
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
    with opening.open_run(study, out, overrides, executor, workers, scheduler) as run:
        with progress_display() as progress:
            # Imported late, so that a mistake in the study is told at once and the workers load meanwhile.
            from gridcast_pipeline.assets.launch import materialise
            from gridcast_pipeline.cli.summary import print_summary
            from gridcast_pipeline.publishing.results import RESULTS, check_replaceable

            check_replaceable(run.out / RESULTS)
            materialise(replace(run, progress=progress))
        print_summary(run)
