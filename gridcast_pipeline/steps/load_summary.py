"""The step that reads the half-hourly history for later ones, so that a changed driver does not read it again."""

from functools import cache, partial

import pandas as pd

from gridcast_pipeline.history.load import load_history
from gridcast_pipeline.history.peaks import daily_extremes, past_peaks
from gridcast_pipeline.models.energy import level
from gridcast_pipeline.models.peak.restated import restated_load
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.energy import EnergyHistory, PartYearEstimates
from gridcast_pipeline.schemas.load_summary import DailyLoad, LatestLevels, PastPeaks, RestatedLoad
from gridcast_pipeline.steps.common import daily_weather


def summarise(job: Job) -> Output:
    load, timeline = load_history(job.table, job.site), job.timeline
    yield DailyLoad, daily_extremes(load)
    yield PastPeaks, past_peaks(load, timeline)
    if complete := job.table(EnergyHistory)["year"].tolist():
        felt_c = level.Temperatures.of(daily_weather(job)).on(load.days)
        fit, years = cache(partial(level.site_level, load, felt_c, timeline)), job.study.peak.combined.history_years
        # Energy may start from an estimate of the unfinished year, and peaks may look further back.
        _, energy = fit(max(complete + job.table(PartYearEstimates)["year"].tolist()), level.YEARS)
        by_day, peak = fit(max(complete), max(level.YEARS, years))
        yield LatestLevels, pd.DataFrame([{"target": "energy", **vars(energy)}, {"target": "peak", **vars(peak)}])
        yield RestatedLoad, restated_load(load, felt_c, by_day, timeline, years)
