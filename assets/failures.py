"""Leaves word of a run that failed."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import dagster as dg

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.core.files import write_whole
from gridcast_pipeline.core.folders import refuse_filing
from gridcast_pipeline.core.workplace import FAILED

WHAT_IF_JOB = "what_if"
PROBLEM_TAG = "gridcast/problem"
OUT_TAG = "gridcast/out"
"""Where word is to be left if the run cannot leave it itself."""
TAG_LENGTH = 200


def leave_word(instance: dg.DagsterInstance, run: dg.DagsterRun, out: Path | None, problem: str) -> None:
    """Show the problem in the run's log, in the list of runs, and beside the results for whoever never opens the UI."""
    instance.add_run_tags(run.run_id, {PROBLEM_TAG: " ".join(problem.split())[:TAG_LENGTH]})
    # Dagster's own event has it only among stack traces.
    instance.report_engine_event(problem, run)
    heading = f"The {run.job_name} run {run.run_id} failed at {datetime.now(UTC):%Y-%m-%d %H:%M} UTC."
    # The disk may be what failed.
    with suppress(OSError, GridcastError):
        # A what-if that fails says nothing of the results.
        if out is not None and run.job_name != WHAT_IF_JOB:
            refuse_filing(out)
            write_whole(out / FAILED, f"{heading}\n\n{problem}\n\nThe next good run removes this file.\n".encode())
