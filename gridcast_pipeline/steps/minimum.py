"""Steps that fit the half-hourly simulation, and forecast minimum demand from it."""

from collections.abc import Iterator
from functools import cache

import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.history.load import load_history
from gridcast_pipeline.models import minimum
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.peak.adjusted import adjust
from gridcast_pipeline.models.peak.interface import SiteTables
from gridcast_pipeline.models.peak.simulation import assembly, training
from gridcast_pipeline.runtime import arrays
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.energy import AdjustedForecast
from gridcast_pipeline.schemas.peak import MinimumContributions, MinimumForecast, RecentMinimums, SimulationFits
from gridcast_pipeline.steps.common import decided_demand, demand_adjustments
from gridcast_pipeline.steps.peak import member_tables


def _why_not_summed(job: Job) -> str:
    """Why a group is not the sum of its sites' simulations. Blank if it is."""
    if len(job.members) > (most := job.study.peak.half_hourly.max_summed_sites):
        return f"it has more than {most} sites (peak.half_hourly.max_summed_sites)"
    lacking = sorted(set(job.members) - set(job.sites_in(SimulationFits)))
    return f"{', '.join(lacking)} cannot be simulated" if lacking else ""


def fit(job: Job) -> Output:
    """All the work that no driver changes. Where there can be no fit, that is the whole forecast."""
    study, timeline, table = job.study, job.timeline, cache(job.table)
    start = timeline.year(timeline.last_history_year - minimum.RECENT_SEASONS).start
    load = load_history(lambda schema: training.since(table(schema), start), job.site)
    recent = minimum.recent_minimums(load, timeline)
    yield RecentMinimums, recent
    if job.members and not _why_not_summed(job):
        return
    source, members = SiteTables(job.name, job.site, table), sorted(member_tables(job), key=lambda site: site.name)
    try:
        fitted = assembly.fit_of(source, study, timeline, job.notices, saturated=False, members=members)
    except NoModelError as error:
        job.notices.warn(
            "minimum", f"Minimum demand cannot be simulated here, as {error}. recent_minimums is used instead."
        )
        yield from _tables(job, *minimum.recent(load, study, timeline, job.notices), demand_adjustments(job), recent)
        return
    if members:
        message = "The group's minimum is simulated from its summed load, as if it were one site"
        job.notices.note("minimum", f"{message}, because {_why_not_summed(job)}.")
    yield SimulationFits, arrays.to_rows(fitted)


def simulate(job: Job) -> Output:
    study, timeline = job.study, job.timeline
    members = []
    for name in sorted(job.members) if job.members and not _why_not_summed(job) else [job.name]:
        if (rows := job.table(SimulationFits, name)).empty:
            yield MinimumForecast, decided_demand(job, job.table(MinimumForecast), "minimum")
            return
        fitted = arrays.from_rows(assembly.Fit, rows)
        members.append(assembly.member_of(name, fitted, job.table(AdjustedForecast, name), study, timeline))
    adjustments = demand_adjustments(job)
    baselines, contributions = minimum.simulated(members, adjustments, study, timeline)
    for schema, rows in _tables(job, baselines, contributions, adjustments, job.table(RecentMinimums)):
        yield schema, decided_demand(job, rows, "minimum") if schema is MinimumForecast else rows


def _tables(
    job: Job, baselines: pd.DataFrame, contributions: pd.DataFrame, adjustments: DemandAdjustments, recent: pd.DataFrame
) -> Iterator[tuple[Schema, pd.DataFrame]]:
    if len(baselines):
        forecast = adjust(baselines, adjustments, NAMES, "minimum")
        minimum.check_against_history(forecast, recent, job.study.main_scenario, job.timeline, job.notices)
        yield MinimumForecast, forecast
        yield MinimumContributions, contributions
