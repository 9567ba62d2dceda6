"""The yearly refresh and the input sensor. Both are off until someone turns them on."""

import time
from pathlib import Path

import dagster as dg

from gridcast_pipeline.assets.backtest import backtest_job
from gridcast_pipeline.assets.jobs import FORECAST_JOB, build_definitions, forecast_job, refresh_job
from gridcast_pipeline.assets.served import REFRESH_JOB, ServedStudy, latest_manifest
from gridcast_pipeline.assets.what_if import what_if_job
from gridcast_pipeline.core.errors import GridcastError, InputError
from gridcast_pipeline.demo.files import TEMPLATES
from gridcast_pipeline.readers.opening import open_study
from gridcast_pipeline.refresh.watching import Watch, look
from gridcast_pipeline.refresh.yearly import due_year, refresh_cron, study_zone
from gridcast_pipeline.study.files import NO_FILE

CRON_VARIABLE = "GRIDCAST_REFRESH_CRON"
SETTLE_VARIABLE = "GRIDCAST_SETTLE_SECONDS"
SETTLE_SECONDS = 120.0
LOOK_SECONDS = 30
# What Dagster calls a run that is launched from the asset graph.
MATERIALIZE_JOB = "__ASSET_JOB"
UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]
# In a history of the user's own, nothing may end a killed run, and it must not silence the sensor for ever.
LONGEST_WAIT_SECONDS = 3600


def served_definitions(served: ServedStudy, cron: str = "", settle_seconds: float = SETTLE_SECONDS) -> dg.Definitions:
    # Each value becomes its field's default. A configured resource would lose them all as soon as the Launchpad set
    # one field, and the run would then forecast the demo.
    forecast = build_definitions(ServedStudy.configure_at_launch(**served.model_dump()))
    others = dg.Definitions(
        jobs=[refresh_job, backtest_job, what_if_job],
        schedules=[yearly_refresh(served, cron)],
        sensors=[input_sensor(served, settle_seconds)],
    )
    return dg.Definitions.merge(forecast, others)


def yearly_refresh(served: ServedStudy, cron: str = "") -> dg.ScheduleDefinition:
    description = "Moves history to the year that has just ended, and compares the forecast with the last filing."
    try:
        study = open_study(Path(served.path) if served.path else TEMPLATES, served.overrides).study
        cron, zone = cron or refresh_cron(study), study_zone(study)
    except GridcastError as error:
        # The UI must still load, and a daily failure is what tells an unattended server's owner.
        cron, zone = cron or "0 6 * * *", "UTC"
        description = f"The study cannot be read, so the refresh has no date. Mend it and reload. {error}"
        study = None

    @dg.schedule(
        name="yearly_refresh", job=refresh_job, cron_schedule=cron, execution_timezone=zone, description=description
    )
    def schedule(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        if study is None:
            raise GridcastError(description)
        year = due_year(study, context.scheduled_execution_time.date())
        latest = latest_manifest(served.locate()[1])
        if latest and latest.launch.refresh and latest.launch.refresh.year >= year:
            return dg.SkipReason(f"The results have already been refreshed to {latest.launch.refresh.year}.")
        config = {"refresh_year": year}
        return dg.RunRequest(run_config={"resources": {"study": {"config": config}}}, tags={"gridcast/year": str(year)})

    return schedule


def input_sensor(served: ServedStudy, settle_seconds: float = SETTLE_SECONDS) -> dg.SensorDefinition:
    @dg.sensor(
        name="changed_inputs",
        job=forecast_job,
        minimum_interval_seconds=max(1, min(LOOK_SECONDS, int(settle_seconds))),
        description="Runs the latest forecast again when the study or an input has changed and then stood still.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        watch = Watch.model_validate_json(context.cursor or "{}")
        try:
            study, out = served.locate()
            latest = latest_manifest(out)
            study_file = open_study(study, latest.overrides if latest else served.overrides)
            verdict = look(study_file, latest, watch, time.time(), settle_seconds)
        except FileNotFoundError as error:
            return dg.SkipReason(f"Waiting for {error.filename}, which is being moved.")
        except InputError as error:
            # A table of sites is read with the study, and is waited for like any other input.
            if any(problem.message != NO_FILE for problem in error.problems):
                raise
            return dg.SkipReason(f"Waiting for {error.problems[0].file}, which is not there.")
        if verdict.launch and _busy(context.instance):
            return dg.SkipReason(f"Changed: {verdict.reason}. Waiting for a run to end.")
        context.update_cursor(verdict.watch.model_dump_json())
        if not verdict.launch:
            return dg.SkipReason(verdict.reason)
        key = f"{verdict.watch.state[:16]}-{verdict.watch.since:.0f}"
        return dg.RunRequest(run_key=key, tags={"gridcast/changed": verdict.reason})

    return sensor


def _busy(instance: dg.DagsterInstance) -> bool:
    return any(
        record.dagster_run.job_name in (FORECAST_JOB, REFRESH_JOB, MATERIALIZE_JOB)
        and time.time() - record.create_timestamp.timestamp() < LONGEST_WAIT_SECONDS
        for record in instance.get_run_records(dg.RunsFilter(statuses=UNFINISHED))
    )
