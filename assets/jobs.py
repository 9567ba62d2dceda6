"""The jobs, and how `gridcast run` does the forecast job in its own process and records it for the UI."""

import sqlite3
import threading
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import dagster as dg
from filelock import FileLock
from sqlalchemy import Dialect, event
from sqlalchemy.exc import DatabaseError, OperationalError

from gridcast_pipeline.assets.building import STAGE_ASSETS
from gridcast_pipeline.assets.history import TidyConnection
from gridcast_pipeline.assets.liveness import attended, end_lost_runs
from gridcast_pipeline.assets.resources import store_io_manager
from gridcast_pipeline.assets.results import results
from gridcast_pipeline.assets.served import REFRESH_JOB
from gridcast_pipeline.core.errors import GridcastError, StoreError
from gridcast_pipeline.core.files import flush
from gridcast_pipeline.core.run_history import dagster_home, is_on_own_disk
from gridcast_pipeline.core.workplace import HISTORY
from gridcast_pipeline.runtime.runner import Run

# Dagster warns of this after every run in a notebook, where another event loop is running. No stage uses its loop.
warnings.filterwarnings("ignore", "coroutine '.*shutdown_asyncgens' was never awaited", RuntimeWarning, "dagster")

FORECAST_JOB = "forecast"
EVENT_LOG = "dagster._core.storage.event_log.sqlite.sqlite_event_log"
# Failures are raised and printed once, so Dagster's own log of them would only bury the message.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
# Dagster would send this process's output to a file and echo it with `tail`, which breaks the progress bar and drops
# the last lines that a script prints. Stages print nothing: their warnings go to the run's log.
# The class is public, and this is its name in a dagster.yaml.
UNCAPTURED = {
    "compute_logs": {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}
}

forecast_job = dg.define_asset_job(
    FORECAST_JOB,
    selection=dg.AssetSelection.assets(*STAGE_ASSETS, results),
    description="Reads the study's inputs, forecasts, and replaces the results.",
)
refresh_job = dg.define_asset_job(
    REFRESH_JOB,
    selection=forecast_job.selection,
    description="The forecast with history moved to the newest year, and what has changed since the last filing.",
)


def build_definitions(study: object) -> dg.Definitions:
    """`study` is a StudyResource, or a Run that is already open."""
    return dg.Definitions(
        assets=[*STAGE_ASSETS, results],
        jobs=[forecast_job],
        resources={"study": study, "io_manager": store_io_manager},
        # Dagster's default starts a process per asset, which costs far more than the assets do.
        executor=dg.in_process_executor,
    )


def materialise(run: Run) -> None:
    """Run the job to its end, or raise the error that stopped it."""
    home = dagster_home(run.out)
    # To wait for the disk at each of some 900 commits can take longer than a small forecast. It guards against a lost
    # connection, which is common on a share, and a power cut. A killed process needs no such guard.
    flush_once = home == run.out.resolve() / HISTORY and is_on_own_disk(home)
    try:
        with _connections_kept_open(home, flush_once), _engines_kept():
            _execute(run, home)
    except OperationalError as error:
        message = f"The run history cannot be written ({error.orig})."
        raise StoreError(f"{message} Check the free space and access of {run.out}.") from None
    except DatabaseError as error:
        if type(error.orig) is not sqlite3.DatabaseError:
            raise
        message = f"The run history is damaged ({error.orig})."
        raise StoreError(f"{message} Move {home} away and run again. No result or filing rests on it.") from None


def _execute(run: Run, home: Path) -> None:
    # Two first runs at once would both create the history's tables.
    with FileLock(home / ".lock"):
        # Given a folder, `local_temp` opens the lasting history that its dagster.yaml describes.
        instance = dg.DagsterInstance.local_temp(str(home), overrides=UNCAPTURED)
    with instance, attended(instance, run_id := str(uuid.uuid4())):
        end_lost_runs(instance)
        try:
            job = build_definitions(run).resolve_job_def(FORECAST_JOB)
            job.execute_in_process(instance=instance, run_config=QUIET, run_id=run_id)
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
        except (dg.Failure, dg.DagsterError) as error:
            cause: BaseException | None = error
            while cause is not None and not isinstance(cause, GridcastError | OSError):
                cause = cause.__cause__
            raise cause or error from None


@contextmanager
def _engines_kept() -> Iterator[None]:
    """Have Dagster's SQLite event log use one engine for each file.

    It makes a new one for every event, and so compiles every statement anew, which costs a run over a second. The
    module is not public, so a release of Dagster that lacks the name simply goes without.
    """
    names: dict[str, Any] = {}
    with suppress(ImportError):
        names = vars(import_module(EVENT_LOG))
    if "create_engine" not in names:
        yield
        return
    create, engines = names["create_engine"], {}

    def kept(url: str, **options: Any) -> Any:
        if (key := (url, repr(options))) not in engines:
            engines[key] = create(url, **options)
        return engines[key]

    names["create_engine"] = kept
    try:
        yield
    finally:
        names["create_engine"] = create


class _KeptConnection(TidyConnection):
    """Closing it only frees it for its next user."""

    in_use = True

    def close(self) -> None:
        self.end_reads()
        self.rollback()
        self.in_use = False


@contextmanager
def _connections_kept_open(home: Path, flush_once: bool) -> Iterator[None]:
    """Hand this thread a connection that is already open each time that Dagster asks for one of its SQLite files.

    Dagster opens, flushes and closes a file for every event, which costs a run about four seconds.
    """
    kept: list[tuple[str, _KeptConnection]] = []
    thread = threading.get_ident()

    def connect(dialect: Dialect, record: object, arguments: list[str], options: dict[str, Any]) -> object:
        if dialect.name != "sqlite" or threading.get_ident() != thread or not Path(arguments[0]).is_relative_to(home):
            return None
        # Dagster opens a second connection within a transaction, so one that is in use is never shared.
        connection = next((each for path, each in kept if path == arguments[0] and not each.in_use), None)
        if connection is None:
            connection = sqlite3.connect(arguments[0], **options | {"factory": _KeptConnection})
            connection.execute(f"PRAGMA synchronous = {'OFF' if flush_once else 'NORMAL'}")
            kept.append((arguments[0], connection))
        connection.in_use = True
        return connection

    event.listen(Dialect, "do_connect", connect)
    try:
        yield
    finally:
        event.remove(Dialect, "do_connect", connect)
        for _, connection in kept:
            sqlite3.Connection.close(connection)
        for path in {path for path, _ in kept} if flush_once else ():
            with suppress(OSError):
                flush(Path(path))
