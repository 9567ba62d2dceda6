"""The study as the UI and the daemon run it: it follows the kind of launch, and leaves word of a failure."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, fields
from datetime import datetime
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

import dagster as dg
from filelock import FileLock
from pydantic import Field

from gridcast_pipeline.assets.failures import OUT_TAG, leave_word
from gridcast_pipeline.assets.liveness import attended
from gridcast_pipeline.assets.opening import open_run
from gridcast_pipeline.assets.resources import StudyResource, plain_failures
from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.core.folders import refuse_filing
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.readers.opening import open_study, request_for
from gridcast_pipeline.refresh.yearly import carried_over, due_year, refreshed, study_zone
from gridcast_pipeline.results.manifest import MANIFEST, Launch, Manifest, read_manifest
from gridcast_pipeline.runtime.runner import Run

REFRESH_JOB = "refresh"


@dataclass(frozen=True)
class ServedRun(Run):
    launch: Launch = field(default_factory=Launch)


def latest_manifest(out: Path) -> Manifest | None:
    return read_manifest(out / RESULTS) if (out / RESULTS / MANIFEST).exists() else None


class ServedStudy(StudyResource):
    """The study to forecast. Its files are found and hashed once, when the run starts."""

    refresh_year: int = Field(
        default=0,
        ge=0,
        description="For the refresh job: the new last year of history. 0 for the newest that has ended.",
    )
    accept_missing_sites: bool = Field(
        default=False, description="For the refresh job: go on though some sites lack that year's data."
    )

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Run]:
        assert context.run
        assert context.instance
        out = Path(self.out) if self.out else None
        with attended(context.instance, context.run.run_id), ExitStack() as stack:
            with plain_failures():
                try:
                    study, out = self.locate()
                    refuse_filing(out)
                    context.instance.add_run_tags(context.run.run_id, {OUT_TAG: str(out.resolve())})
                    run = self._open(study, out, context.run, stack)
                except (GridcastError, OSError) as error:
                    leave_word(context.instance, context.run, out, str(error))
                    raise
            try:
                yield run
            finally:
                if problem := _first_failure(context.instance, context.run.run_id):
                    leave_word(context.instance, context.run, out, problem)

    def _open(self, study: Path, out: Path, launched: dg.DagsterRun, stack: ExitStack) -> Run:
        config = launched.run_config.get("resources", {})
        typed = config.get("study", {}).get("config", {}) if isinstance(config, dict) else {}
        launch = Launch(by=_launcher(launched), job=launched.job_name, run_config=typed)
        if launch.job == REFRESH_JOB or launch.by == "sensor":
            # One after the other, or a slow run for the sensor could put the old year back after a refresh.
            out.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(out / ".automation.lock", thread_local=False))
        overrides = list(self.overrides)
        if launch.by == "sensor":
            carried, launch.refresh = carried_over(open_study(study, overrides), latest_manifest(out))
            overrides = carried or overrides
        run = stack.enter_context(
            open_run(request_for(study, out, overrides), self.executor, self.workers, self.scheduler)
        )
        if launch.job == REFRESH_JOB:
            settings = run.study_file.study
            year = self.refresh_year or due_year(settings, datetime.now(ZoneInfo(study_zone(settings))).date())
            run, launch.refresh = refreshed(run, year, self.accept_missing_sites)
        return ServedRun(**{part.name: getattr(run, part.name) for part in fields(Run)}, launch=launch)


def _launcher(run: dg.DagsterRun) -> Literal["launchpad", "schedule", "sensor"]:
    if "dagster/schedule_name" in run.tags:
        return "schedule"
    return "sensor" if "dagster/sensor_name" in run.tags else "launchpad"


def _first_failure(instance: dg.DagsterInstance, run_id: str) -> str | None:
    for entry in instance.all_logs(run_id, of_type=dg.DagsterEventType.STEP_FAILURE):
        if entry.dagster_event and (error := entry.dagster_event.step_failure_data.error):
            failure = entry.dagster_event.step_failure_data.user_failure_data
            return f"{entry.step_key}: {failure.description if failure else (error.cause or error).message.strip()}"
    return None
