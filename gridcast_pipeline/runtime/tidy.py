"""Frees space in the store, and keeps that from happening under a run."""

import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.folders import output_lock
from gridcast_pipeline.runtime.store import Store

ACTIVE = "active"
SWEPT = ("tables", "jobs", "runs")


@contextmanager
def in_use(store: Store) -> Iterator[None]:
    """Hold a lock of this run's own. The system frees it if the run is killed."""
    lock = FileLock(store.root / ACTIVE / uuid.uuid4().hex, thread_local=False)
    with output_lock(store.root.parent):
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            Path(lock.lock_file).unlink()


def sweep(store: Store, keep: Collection[Path], dry_run: bool) -> tuple[int, int]:
    """Delete every table and record that is not in `keep`. Hold `output_lock`. Gives the files and bytes freed."""
    for path in (store.root / ACTIVE).glob("*"):
        try:
            with FileLock(path, blocking=False):
                pass
        except Timeout:
            raise StoreError(f"A run is using {store.root}. Try again when it has ended.") from None
        path.unlink(missing_ok=True)
    unused = [path for name in SWEPT for path in (store.root / name).rglob("*") if path.is_file() and path not in keep]
    size_bytes = sum(path.stat().st_size for path in unused)
    if not dry_run:
        for path in unused:
            path.unlink()
        for folder in (store.root / "runs").glob("*"):
            if not any(folder.iterdir()):
                folder.rmdir()
    return len(unused), size_bytes
