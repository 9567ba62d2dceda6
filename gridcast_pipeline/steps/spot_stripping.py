"""Steps that take spot loads out of each site, and add sites up into groups."""

from functools import partial

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import days_spanned
from gridcast_pipeline.history.cleaning import spot_loads
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.history.groups.changes import report_changes
from gridcast_pipeline.history.groups.members import Status
from gridcast_pipeline.history.groups.new_sites import new_site_load
from gridcast_pipeline.history.groups.summing import sum_sites
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.cleaning import (
    Corrections,
    OutageCorrectedLoad,
    SpotLoadLevels,
    SpotStrippedLoad,
    YearCoverage,
)
from gridcast_pipeline.schemas.groups import GroupChanges, MemberYears, NewSiteLoad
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
    kinds: dict[Status, tuple[str, ...]] = {"forecast": job.members, "closed": job.closed, "new": job.new}
    statuses = {site: status for status, sites in kinds.items() for site in sites}
    coverage = pd.concat(job.table(YearCoverage, site) for site in statuses)
    stripped, most = partial(job.table, SpotStrippedLoad), job.study.cleaning.max_repaired_share
    group = sum_sites(statuses, stripped, coverage, job.timeline, most)
    report_changes(job.name, group.changes, job.notices)
    yield from zip((SpotStrippedLoad, MemberYears, GroupChanges), group, strict=True)


def hold_new_sites(job: Job) -> Output:
    """Each follows the smallest group that it is in, so that every group above holds the same load for it."""
    scope = job.scope
    smallest_last = sorted(scope.new, key=lambda group: -len(scope.groups[group]))
    nearest = {site: group for group in smallest_last for site in scope.new[group]}
    for site, group in nearest.items():
        own, rest = job.table(SpotStrippedLoad, site), job.table(SpotStrippedLoad, group)
        if len(rows := new_site_load(own, rest, job.table(GroupChanges, group), job.timeline)):
            yield NewSiteLoad, rows.assign(site=site)
        else:
            job.notices.warn("scope", f"{site} has no recent whole day of load, so its groups hold none for it.", site)
