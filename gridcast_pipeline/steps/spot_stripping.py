"""Steps that take spot loads out of each site, and add sites up into groups."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import days_spanned
from gridcast_pipeline.history.cleaning import groups, spot_loads
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.cleaning import (
    Corrections,
    OutageCorrectedLoad,
    SpotLoadLevels,
    SpotStrippedLoad,
    YearCoverage,
)
from gridcast_pipeline.schemas.inputs import SpotLoadHistory
from gridcast_pipeline.schemas.weather import SiteWeather


def strip_site(job: Job) -> Output:
    corrected, readings = job.table(OutageCorrectedLoad), job.timeline.known(job.table(SpotLoadHistory))
    if readings.empty:
        yield SpotStrippedLoad, spot_loads.strip(corrected, [], job.notices)
        return
    corrections = job.table(Corrections)
    grid = Grid.of(days_spanned(corrected), job.site, job.study.clock_minutes, job.table(SiteWeather))
    site_mw = grid.place(corrected, "demand_mw")
    loads = [
        spot_loads.spot_load(
            str(name), grid.place(rows, "demand_mw"), site_mw, corrections, grid, job.study.cleaning, job.notices
        )
        for name, rows in readings.groupby("name")
    ]
    stripped = spot_loads.strip(corrected, loads, job.notices)
    yield SpotStrippedLoad, stripped
    measured_mw = np.where(grid.place(stripped, "measured", 0), site_mw, np.nan)
    levels = [row for load in loads for row in spot_loads.levels(load, measured_mw, grid, job.timeline)]
    yield SpotLoadLevels, pd.DataFrame(levels)


def sum_group(job: Job) -> Output:
    timeline = job.timeline
    coverage = pd.concat(job.table(YearCoverage, site) for site in job.members)
    days = pd.date_range(timeline.year(coverage["year"].min()).start, timeline.history_end, inclusive="left", unit="us")
    members = (job.table(SpotStrippedLoad, site) for site in sorted(job.members))
    yield SpotStrippedLoad, groups.sum_sites(members, days, job.study.cleaning.max_repaired_share)
    groups.report_lacking_years(job.name, coverage, timeline.last_history_year, job.notices)
