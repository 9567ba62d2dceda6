"""Runs a study with progress on the terminal."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from gridcast_pipeline.cli.printing import plain_console
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.results.standing import Standing
from gridcast_pipeline.runtime.opening import open_run, request_for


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
    request = request_for(study, out, overrides)
    standing = Standing(request, (executor, workers, scheduler))
    if (summary := standing.summary()) is not None:
        plain_console(soft_wrap=True).print(f"{summary}Nothing has changed since the last run, so its results stand.")
        return
    with open_run(request, executor, workers, scheduler) as run, progress_display() as progress:
        # Imported late and in this order, so that a mistake in the study is told at once and the workers start early.
        from gridcast_pipeline.assets.pipeline import STAGES
        from gridcast_pipeline.outputs.writing import check_replaceable
        from gridcast_pipeline.runtime.ahead import running_ahead

        check_replaceable(run.out / RESULTS)
        with running_ahead(replace(run, progress=progress), STAGES) as started:
            from gridcast_pipeline.assets.launch import materialise

            materialise(started)
    from gridcast_pipeline.cli.summary import print_summary

    standing.remember(print_summary(started))
