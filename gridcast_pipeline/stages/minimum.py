"""Stages around the half-hourly simulation: its input, minimum demand, and peaks under parents."""

from functools import cache

from gridcast_pipeline.adjustments.registry import NAMES
from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.results import EVERY_SITE
from gridcast_pipeline.engine.stage import Output, Over, Stage, Step
from gridcast_pipeline.errors import NoModelError
from gridcast_pipeline.load_history import load_history
from gridcast_pipeline.peak import minimum
from gridcast_pipeline.peak.adjusted import adjust
from gridcast_pipeline.peak.interface import SiteTables
from gridcast_pipeline.peak.simulation import assembly
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.peak import MinimumContributions, MinimumForecast
from gridcast_pipeline.schemas.temperature import Temperature
from gridcast_pipeline.stages import parents
from gridcast_pipeline.stages.peak import MEMBER_SETTINGS, member_tables
from gridcast_pipeline.stages.reading import table_stage
from gridcast_pipeline.stages.site_tables import demand_adjustments

READS: tuple[Schema, ...] = (*assembly.READS, AdjustmentItems, AdjustmentShapes)


def _fit_key(job: Job, source: SiteTables) -> str:
    """The same in a site's job and in its groups' jobs, so long as all that its fit reads is the same."""
    stored = [job.tables[table_name(schema)] for schema in assembly.READS]
    parts = [sites.get(name) or [] for sites in stored for name in (EVERY_SITE, source.name)]
    settings = [getattr(job.study, name) for name in (*assembly.SETTINGS, "clock", "scenarios")]
    return repr((source.name, source.site, job.timeline, settings, parts))


def minimum_table(job: Job) -> Output:
    study, timeline, adjustments = job.study, job.timeline, demand_adjustments(job)
    table = cache(job.table)
    start = timeline.year(timeline.last_history_year - minimum.RECENT_SEASONS).start
    load = load_history(lambda schema: assembly.since(table(schema), start), job.site)
    sources = member_tables(job) or [SiteTables(job.name, job.site, table)]
    keys = {source.name: _fit_key(job, source) for source in sources}
    try:
        baselines, contributions = minimum.simulated(sources, keys, adjustments, study, timeline, job.notices)
    except NoModelError as error:
        job.notices.warn(
            "minimum", f"Minimum demand cannot be simulated here, as {error}. recent_minimums is used instead."
        )
        baselines, contributions = minimum.recent(load, study, timeline, job.notices)
    if len(baselines):
        forecast = adjust(baselines, adjustments, NAMES, "minimum")
        if load.measured.any():
            minimum.check_against_history(forecast, load, study.main_scenario, timeline, job.notices)
        yield MinimumForecast, forecast
        yield MinimumContributions, contributions


INPUT_STAGES: tuple[Stage, ...] = (table_stage("temperature", Temperature),)
STAGES: tuple[Stage, ...] = (
    Stage(
        "minimum_forecast",
        "forecast",
        "Minimum demand at POE10, POE50 and POE90 for each season and year, from the half-hourly simulation.",
        (MinimumForecast, MinimumContributions),
        (
            Step(minimum_table, Over.SITES, READS, assembly.SETTINGS),
            Step(minimum_table, Over.GROUPS, READS, (*assembly.SETTINGS, *MEMBER_SETTINGS)),
        ),
        publishes=(MinimumForecast, MinimumContributions),
    ),
)
LATE_STAGES: tuple[Stage, ...] = (parents.COINCIDENT_PEAKS,)
POE_STEPS: tuple[Step, ...] = (parents.RECONCILE,)
"""Steps of `poe_tables` that follow the one which makes the peak forecast."""
