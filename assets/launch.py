"""Runs the forecast job in this process, and records it in the run history that the UI shows."""

import dagster as dg
from filelock import FileLock
from sqlalchemy.exc import OperationalError

from gridcast_pipeline.assets.jobs import FORECAST_JOB, build_definitions
from gridcast_pipeline.core.errors import GridcastError, StoreError
from gridcast_pipeline.core.workplace import dagster_home
from gridcast_pipeline.runtime.runner import Run

# Failures are raised and printed once, so Dagster's own log of them would only bury the message.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def materialise(run: Run) -> None:
    """Run the job to its end, or raise the error that stopped it."""
    try:
        _execute(run)
    except OperationalError as error:
        message = f"The run history cannot be written ({error.orig})."
        raise StoreError(f"{message} Check the free space and access of {run.out}.") from None


def _execute(run: Run) -> None:
    home = dagster_home(run.out)
    # Two first runs at once would both create the history's tables.
    with FileLock(home / ".lock"):
        instance = dg.DagsterInstance.from_config(str(home))
    with instance:
        try:
            job = build_definitions(run).resolve_job_def(FORECAST_JOB)
            job.execute_in_process(instance=instance, run_config=QUIET)
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
        except (dg.Failure, dg.DagsterError) as error:
            cause: BaseException | None = error
            while cause is not None and not isinstance(cause, GridcastError | OSError):
                cause = cause.__cause__
            raise cause or error from None
