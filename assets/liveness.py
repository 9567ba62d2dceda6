"""Tells a live run from one whose process has gone, and lets Terminate reach a run wherever it is.

A run holds a lock beside the history, which the system frees however the process ends, and it watches the history for
a request to stop. Neither needs a connection to its process, which may be in another container or on another computer.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from dagster._core.launcher import CheckRunHealthResult, WorkerStatus
from dagster._utils import send_interrupt
from filelock import FileLock, Timeout

from gridcast_pipeline.assets.failures import OUT_TAG, leave_word
from gridcast_pipeline.core.workplace import RUNNING

Status = dg.DagsterRunStatus
PACKAGE = "gridcast_pipeline"
LOOK_SECONDS = 2.0
SILENT_SECONDS = 180
"""A run has no lock for a moment at its start and its end. This is the time that Dagster allows one to start."""
LOST = "Its process ended before the run did, as it does in a restart or when it is killed. Launch the run again."


class Launcher(dg.DefaultRunLauncher):
    """Launches as Dagster does. The daemon's run monitoring asks it whether each run is alive."""

    @property
    def supports_check_run_worker_health(self) -> bool:
        return True

    def check_run_worker_health(self, run: dg.DagsterRun) -> CheckRunHealthResult:
        if not _is_lost(self._instance, run):
            return CheckRunHealthResult(WorkerStatus.RUNNING)
        _say_lost(self._instance, run)
        return CheckRunHealthResult(WorkerStatus.NOT_FOUND, LOST)

    def terminate(self, run_id: str) -> bool:
        run = self._instance.get_run_by_id(run_id)
        if run is None or run.is_finished:
            return False
        if _is_foreign(run) and not _lock_of(self._instance, run_id).exists():
            return bool(super().terminate(run_id))  # type: ignore[no-untyped-call]
        self._instance.report_run_canceling(run)
        if not _is_held(_lock_of(self._instance, run_id)):
            # It has gone, or it has yet to start and will find that it is cancelled.
            self._instance.report_run_canceled(run)
        return True


@contextmanager
def attended(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Show that this process is doing the run, and interrupt it if the run is terminated."""
    path, over = _lock_of(instance, run_id), threading.Event()
    watcher = threading.Thread(target=_obey_terminate, args=(instance, run_id, over), daemon=True)
    with FileLock(path, thread_local=False):
        # Another launcher has its own way, and an interrupt reaches only the main thread.
        if isinstance(instance.run_launcher, Launcher) and threading.current_thread() is threading.main_thread():
            watcher.start()
        try:
            yield
        finally:
            over.set()
            # Before the lock is freed, as a file that is there and free means a lost run. Windows does it after.
            with suppress(OSError):
                path.unlink()
            if watcher.is_alive():
                watcher.join()


def end_lost_runs(instance: dg.DagsterInstance) -> None:
    """What the daemon does, for a history that has none."""
    # The user's own history may hold other projects' runs, which take no lock.
    all_ours = isinstance(instance.run_launcher, Launcher)
    for run in instance.get_runs(dg.RunsFilter(statuses=[Status.NOT_STARTED, Status.STARTED, Status.CANCELING])):
        if (all_ours or _lock_of(instance, run.run_id).exists()) and _is_lost(instance, run):
            _say_lost(instance, run)
            instance.report_run_failed(run, LOST)
    for path in Path(instance.root_directory, RUNNING).glob("*"):
        _is_held(path)


def _obey_terminate(instance: dg.DagsterInstance, run_id: str, over: threading.Event) -> None:
    while not over.wait(LOOK_SECONDS):
        # The database may be restarting, and each kind of storage has errors of its own.
        with suppress(Exception):
            run = instance.get_run_by_id(run_id)
            if run and run.status in (Status.CANCELING, Status.CANCELED) and not over.is_set():
                send_interrupt()
                return


def _lock_of(instance: dg.DagsterInstance, run_id: str) -> Path:
    return Path(instance.root_directory, RUNNING, run_id)


def _is_held(path: Path) -> bool:
    """A lock that nobody holds is removed."""
    if not path.exists():
        return False
    try:
        with FileLock(path, blocking=False), suppress(OSError):
            path.unlink()
    except (Timeout, PermissionError):
        return True
    return False


def _is_foreign(run: dg.DagsterRun) -> bool:
    """Whether it is of another code location in the same Dagster, whose runs take no lock."""
    origin = run.job_code_origin
    return origin is not None and PACKAGE not in origin.repository_origin.code_pointer.describe()


def _is_lost(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    if (path := _lock_of(instance, run.run_id)).exists():
        return not _is_held(path)
    if _is_foreign(run):
        return False
    latest = instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
    return any(time.time() - record.timestamp > SILENT_SECONDS for record in latest)


def _say_lost(instance: dg.DagsterInstance, run: dg.DagsterRun) -> None:
    out = Path(run.tags[OUT_TAG]) if OUT_TAG in run.tags else None
    # Another computer may know the folder by another name.
    leave_word(instance, run, out if out and out.is_dir() else None, LOST)
