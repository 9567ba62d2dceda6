"""Steps that correct past peaks for weather, and run a peak method."""

from dataclasses import replace
from functools import cache, partial
from math import nan

import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.frames import sums_by, tuples
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.history.load import load_history
from gridcast_pipeline.models.methods import PEAK_METHODS
from gridcast_pipeline.models.peak import recent_peaks
from gridcast_pipeline.models.peak.corrected_peaks import peak_history
from gridcast_pipeline.models.peak.interface import PeakInputs, PeakResult, SiteTables
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.peak import PeakBaselines, PeakContributions, PeakHistory
from gridcast_pipeline.steps.common import (
    daily_weather,
    demand_adjustments,
    detail_tables,
    driver_paths,
    fitted_tables,
    record_fallback,
    soften_notices,
)
from gridcast_pipeline.study.model import Study


def correct_peaks(job: Job) -> Output:
    load, weather, settings = load_history(job.table, job.site), daily_weather(job), job.study.peak.base_plus_weather
    yield PeakHistory, peak_history(load, weather, job.site, job.timeline, settings, job.study.seed, job.notices)


LEVEL = ["scenario", "year", "poe"]


def member_tables(job: Job) -> tuple[SiteTables, ...]:
    """The sites of a group, for a step over groups that declares the sites' settings. Empty for a site."""
    return tuple(
        SiteTables(name, site, partial(job.table, site=name)) for name in job.members if (site := job.study.site(name))
    )


def peak_inputs(job: Job, method: str) -> PeakInputs:
    table = fitted_tables(job, method)
    return PeakInputs(
        job.name,
        job.site,
        job.study,
        job.timeline,
        partial(load_history, table, job.site),
        daily_weather(job),
        driver_paths(job),
        demand_adjustments(job),
        cache(table),
        job.notices,
    )


def run_method(name: str, job: Job) -> Output:
    inputs = peak_inputs(job, name)
    if PEAK_METHODS[name].sums_sites:
        inputs = replace(inputs, members=member_tables(job))
    try:
        result = PEAK_METHODS[name].forecast(inputs)
    except NoModelError as error:
        result = PeakResult(failures=dict.fromkeys(job.timeline.seasons, str(error)))
    baselines, details = [], list(result.details)
    for season in job.timeline.seasons:
        peaks, used = result.seasons.get(season), name
        if peaks is None:
            try:
                peaks, used = recent_peaks.season_peaks(inputs, season), recent_peaks.METHOD.name
            except NoModelError as error:
                job.notices.warn("peak", f"There is no {season} peak forecast, as {error}.")
                continue
            details += record_fallback(job.notices, "peak", name, season, result.failures[season], used)
        sums = sums_by(peaks.contributions, LEVEL, "contribution_mw")
        baseline_mw = [sums.get(level, nan) for level in tuples(peaks.times, *LEVEL)]
        about = {"season": season, "method": name, "used": used, "model": peaks.model}
        baselines.append(peaks.times.assign(baseline_mw=baseline_mw, **about))
        details.append((PeakContributions, peaks.contributions.assign(season=season)))
    if name != job.study.peak.method:
        soften_notices(job)
    yield PeakBaselines, pd.concat(baselines) if baselines else pd.DataFrame()
    yield from detail_tables(details, name)


def applies(name: str, study: Study, scope: Scope, site: str) -> bool:
    return name in (study.peak.method, *study.peak.compare)
