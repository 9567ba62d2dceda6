"""Runs jobs on a Dask cluster whose workers see the inputs and the output folder at the same paths."""

import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Generic

from threadpoolctl import threadpool_limits

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.runtime.executors import Answer, Executor, Item
from gridcast_pipeline.runtime.fingerprint import software_sha256

CONNECT_SECONDS = 20
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class _Call(Generic[Item, Answer]):
    item: Item
    function: Callable[[Item], Answer]
    software: str
    token: Path

    def __call__(self) -> Answer:
        return _on_worker(self.item, self.function, self.software, self.token)


def _on_worker(item: Item, function: Callable[[Item], Answer], software: str, token: Path) -> Answer:
    # Checked for every job, because a worker may join at any time.
    if software_sha256() != software:
        raise GridcastError("A Dask worker has another version of gridcast or its libraries. Install the same on all.")
    if not token.exists():
        raise GridcastError(f"A Dask worker cannot see {token.parent}. Share the output folder at the same path.")
    # Pandera changes a schema while it validates, so a worker's threads must take turns.
    with _ONE_AT_A_TIME, threadpool_limits(1, user_api="blas"):
        return function(item)


@contextmanager
def open_cluster(scheduler: str, out: Path) -> Iterator[Executor]:
    """Dask itself gives a dead worker's jobs to another."""
    if not scheduler:
        raise GridcastError("The dask executor needs a scheduler. Give its address, like --scheduler tcp://host:8786.")
    try:
        import distributed
    except ImportError:
        raise GridcastError(
            "Dask is not installed. Install gridcast with its extra, as in pip install '.[dask]'."
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise GridcastError(f"No Dask cluster with a worker answers at {scheduler}: {error}") from None
    token = out / f".{uuid.uuid4().hex}.tmp"

    def on_cluster(function: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
        # Wrapped, so that Dask does not take the jobs apart in search of futures.
        futures = [client.submit(_Call(item, function, software_sha256(), token), pure=False) for item in items]
        try:
            yield from (future.result() for future in futures)
        except (distributed.KilledWorker, CancelledError) as error:
            raise GridcastError(f"The Dask cluster could not finish a job: {error}") from None

    out.mkdir(parents=True, exist_ok=True)
    token.touch()
    try:
        with client:
            yield on_cluster
    finally:
        token.unlink(missing_ok=True)
