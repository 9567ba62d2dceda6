"""Steps that repair each site's load and restate it for declared transfers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import days_spanned
from gridcast_pipeline.history.cleaning import doubts, eligibility, reporting, rulings, spot_loads, transfers
from gridcast_pipeline.history.cleaning.coverage import typical_by_year
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.history.cleaning.repair import Repair, repair
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.cleaning import Corrections, Doubts, OutageCorrectedLoad, YearCoverage
from gridcast_pipeline.schemas.decisions import ReadingRulings, TransferRulings
from gridcast_pipeline.schemas.inputs import Outages, RawLoad, SpotLoadHistory
from gridcast_pipeline.schemas.weather import SiteWeather
from gridcast_pipeline.steps.transfers import with_planned_sites
from gridcast_pipeline.study import grouping
from gridcast_pipeline.study.sites import Site


def _grid(job: Job, name: str, site: Site, days: pd.DatetimeIndex) -> Grid:
    return Grid.of(days, site, job.study.clock_minutes, job.table(SiteWeather, name))


def _stored(job: Job, name: str) -> Repair:
    return Repair(job.table(OutageCorrectedLoad, name), job.table(Corrections, name), job.table(YearCoverage, name))


def _repaired(job: Job, name: str, site: Site) -> tuple[Repair, Grid]:
    readings = job.table(RawLoad, name)
    known = readings["timestamp"].to_numpy() < job.timeline.history_end.to_datetime64()
    read = np.flatnonzero(known & ~np.isnan(readings["demand_mw"].to_numpy()))
    readings = readings.iloc[read[0] : read[-1] + 1] if len(read) else readings.iloc[:0]
    days = days_spanned(readings) if len(readings) else job.timeline.year(job.timeline.last_history_year).days
    grid = _grid(job, name, site, days)
    decided = job.table(ReadingRulings, name)
    settings, switched = rulings.ruled(job.study.cleaning, decided), rulings.stretches(decided, "switching")
    return repair(name, readings, job.table(Outages, name), grid, job.study.year_end_month, settings, switched), grid


def _tables(job: Job, name: str, repaired: Repair) -> Output:
    typical_mw = typical_by_year(repaired.load, repaired.coverage["year"], job.study.year_end_month)
    for schema, rows in (
        (OutageCorrectedLoad, repaired.load),
        (Corrections, repaired.corrections),
        (YearCoverage, repaired.coverage.assign(typical_mw=typical_mw)),
    ):
        yield schema, rows if name == job.name else rows.assign(site=name)


def _doubts(job: Job, corrected: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    spot_load_mw = spot_loads.rough_total_mw(job.timeline.known(job.table(SpotLoadHistory)), grid)
    return doubts.find_doubts(corrected, grid, job.study.cleaning, spot_load_mw)


def repair_site(job: Job) -> Output:
    repaired, grid = _repaired(job, job.name, job.site)
    reporting.report_repairs(repaired.corrections, job.notices)
    reporting.report_export(repaired.load, job.notices)
    yield from _tables(job, job.name, repaired)
    yield Doubts, _doubts(job, repaired.load, grid)


def repair_unforecast_site(job: Job) -> Output:
    """A closed or new site is repaired for its groups' sake. Its steps are its opening or closing, and no news."""
    repaired, _ = _repaired(job, job.name, job.site)
    reporting.report_repairs(repaired.corrections, job.notices)
    yield from _tables(job, job.name, repaired)


def restate_transfers(job: Job) -> Output:
    study, end = job.study, job.timeline.history_end
    declared = rulings.declared_transfers(job.table(TransferRulings))
    past = [transfer for transfer in declared if transfer.start < end.date()]
    if later := len(declared) - len(past):
        job.notices.warn(transfers.TOPIC, f"Transfers after the end of history are not applied: {later} declared.")
    names = sorted({name for transfer in past for name in (transfer.from_site, transfer.to_site)})
    if not names:
        return
    sites = {name: site for name in names if (site := study.site(name))}
    stored = {*job.scope.sites, *job.scope.unforecast}
    before = {name: _stored(job, name) if name in stored else _repaired(job, name, sites[name])[0] for name in sites}
    first = min((repaired.load["timestamp"].iloc[0] for repaired in before.values() if len(repaired.load)), default=end)
    days = pd.date_range(min(first.normalize(), end - pd.Timedelta(days=1)), end, inclusive="left", unit="us")
    accounts = {name: transfers.Account.of(before[name].load, _grid(job, name, sites[name], days)) for name in sites}
    transfers.restate(accounts, past, job.notices)
    for name in sorted(sites.keys() & stored):
        restated = accounts[name].restated(before[name], study.year_end_month, study.cleaning)
        yield from _tables(job, name, restated)


def doubt_again(job: Job) -> Output:
    """A declared transfer removes its steps, or leaves what it does not explain."""
    if job.table(TransferRulings).empty:
        return
    restated = job.table(OutageCorrectedLoad)
    yield Doubts, _doubts(job, restated, _grid(job, job.name, job.site, days_spanned(restated)))


def report_doubts(job: Job) -> Output:
    settings = rulings.ruled(job.study.cleaning, job.table(ReadingRulings))
    reported = doubts.report_doubts(job.table(Doubts), settings, job.notices)
    reporting.report_copied_days(job.table(Corrections), settings, job.notices)
    for site in sorted(set(reported["site"])) if len(reported) else ():
        rows = pd.concat([job.table(Corrections, site), reported[reported["site"] == site]])
        yield Corrections, rows.sort_values("start", kind="stable")


def settle_scope(job: Job) -> Output:
    """Faults can leave a site without a complete year, or show that its meter died long before its readings end."""
    before, coverage = job.scope, job.table(YearCoverage)
    ended = eligibility.ended_early(coverage, job.study.cleaning.ended_after_days)
    # A declared transfer restates a closed site's load as zero up to the end, but it stays closed.
    ended = {site: before.set_aside[site] for sites in before.closed.values() for site in sites} | ended
    scope = eligibility.choose_sites(coverage, before.last_history_year, before.set_aside, ended)
    scope = with_planned_sites(job, grouping.with_parents(scope, job.study, job.notices))
    eligibility.report_set_aside(scope, coverage, job.notices)
    for site, years in coverage[coverage["site"].isin(scope.sites)].groupby("site"):
        reporting.report_incomplete_years(str(site), years, scope.last_history_year, job.notices)
    yield replace(scope, methods=before.methods, stations=before.stations)


def check_parents(job: Job) -> Output:
    grouping.check_usable(job.scope, job.study)
    return ()
