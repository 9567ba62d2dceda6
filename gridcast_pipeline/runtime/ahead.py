"""Starts every stage as soon as its inputs are ready, so that workers never wait for Dagster's bookkeeping."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

from gridcast_pipeline.runtime.executors import Answer, Item, serial
from gridcast_pipeline.runtime.records import Result
from gridcast_pipeline.runtime.runner import Run, run_stage
from gridcast_pipeline.runtime.stage import Stage, upstream_of


@contextmanager
def running_ahead(run: Run, stages: Sequence[Stage]) -> Iterator[Run]:
    """A run whose stages are under way. `run_stage` on it waits for the stage's result, or raises its error.

    The threads only hand jobs to workers. A serial run has none, and is given back as it is.
    """
    if run.executor is serial:
        yield run
        return
    stopped = threading.Event()

    def until_stopped(function: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
        answers = iter(()) if stopped.is_set() else run.executor(function, items)
        for _ in items:
            if stopped.is_set():
                raise CancelledError
            yield next(answers)

    def start(stage: Stage, upstream: list[Future[Result]]) -> Result:
        return run_stage(replace(run, executor=until_stopped), stage, [earlier.result() for earlier in upstream])

    started: dict[str, Future[Result]] = {}
    with ThreadPoolExecutor(len(stages)) as threads:
        try:
            for stage in stages:
                upstream = [started[earlier.name] for earlier in upstream_of(stage, stages)]
                started[stage.name] = threads.submit(start, stage, upstream)
            yield replace(run, started=started)
        finally:
            stopped.set()
