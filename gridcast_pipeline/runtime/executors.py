"""Where jobs run. Every executor gives the same results, in the same order.

This module imports nothing slow, so that worker processes can start while the main one is still loading.
"""

import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from types import ModuleType
from typing import Protocol, TypeVar

from threadpoolctl import threadpool_limits

from gridcast_pipeline.core.errors import GridcastError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Under this much input, starting workers costs more than they save.
PARALLEL_FROM_BYTES = 8_000_000
MAX_DEFAULT_WORKERS = 8
POOL_ATTEMPTS = 3
PRELOADED = ["gridcast_pipeline.runtime.preload"]


class ExecutorName(StrEnum):
    AUTO = "auto"
    SERIAL = "serial"
    PROCESSES = "processes"
    DASK = "dask"


class Executor(Protocol):
    def __call__(self, function: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]: ...


def serial(function: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
    """One job after another, in this process."""
    # Threaded BLAS is slower on our small matrices, and its sums depend on the number of cores.
    with threadpool_limits(1, user_api="blas"):
        yield from map(function, items)


class Processes:
    """A pool of worker processes. If one dies, the pool is restarted and the unfinished jobs are done again."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool: ProcessPoolExecutor | None = None
        # A fork server loads the libraries once for all workers. A plain fork is unsafe once threads are running.
        self._method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
        if self._method == "forkserver":
            from multiprocessing import forkserver

            forkserver.set_forkserver_preload(PRELOADED)
            forkserver.ensure_running()

    def __call__(self, function: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
        done = 0
        for _ in range(POOL_ATTEMPTS):
            context = multiprocessing.get_context(self._method)
            pool = self._pool = self._pool or ProcessPoolExecutor(self._workers, context, initializer=_start_worker)
            with suppress(BrokenProcessPool):
                with _main_hidden():
                    answers = pool.map(function, items[done:])
                for answer in answers:
                    done += 1
                    yield answer
                return
            self._pool = None
        raise GridcastError("Worker processes keep dying, most likely for lack of memory. Try fewer --workers.")

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A new worker would import the user's script, and so start the run again unless the script guards against it."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _start_worker() -> None:
    # Ctrl-C is the main process's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1, user_api="blas")
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A killed run must not leave its workers waiting for ever."""
    if parent := multiprocessing.parent_process():
        multiprocessing.connection.wait([parent.sentinel])
        os._exit(1)


@contextmanager
def open_executor(name: str, workers: int, scheduler: str, input_bytes: int, out: Path) -> Iterator[Executor]:
    """The named executor. `auto` is Dask if there is a scheduler, else processes if they would pay, else serial."""
    if name not in list(ExecutorName):
        raise GridcastError(f"'{name}' is not an executor. Choose from: {', '.join(ExecutorName)}.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = workers or min(cores, MAX_DEFAULT_WORKERS)
    auto = name == ExecutorName.AUTO
    if name == ExecutorName.DASK or (auto and scheduler):
        from gridcast_pipeline.runtime.cluster import open_cluster

        with open_cluster(scheduler, out) as cluster:
            yield cluster
    elif name == ExecutorName.PROCESSES or (auto and workers > 1 and input_bytes >= PARALLEL_FROM_BYTES):
        pool = Processes(workers)
        try:
            yield pool
        finally:
            pool.close()
    else:
        yield serial
