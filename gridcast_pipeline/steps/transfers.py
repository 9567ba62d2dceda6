"""Steps that read and check planned transfers, and apply them to the finished forecasts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from math import inf

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, row_problem
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.peak.adjusted import with_load_factor
from gridcast_pipeline.models.transfers import new_sites, plans
from gridcast_pipeline.models.transfers.amounts import Sizes, move_rows
from gridcast_pipeline.models.transfers.moving import Ledger, energy_shares, in_shares
from gridcast_pipeline.models.transfers.plans import ENDS, Move
from gridcast_pipeline.readers.names import Names
from gridcast_pipeline.readers.sources import Reader
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import conform
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.decisions import ForecastRulings
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast
from gridcast_pipeline.schemas.reading import LoadSites
from gridcast_pipeline.schemas.transfers import PlannedMoves, PlannedTransfers, TransferItems
from gridcast_pipeline.study import grouping
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.model import Study


def read(job: Job) -> Output:
    if not job.files:
        return
    study, scope, with_load = job.study, job.study_scope, job.table(LoadSites)["name"].tolist()
    sites, groups = {*with_load, *study.sites}, {TOTAL, *study.groups, *(scope.groups if scope else ())}
    # An unknown name is kept, to be refused with its row.
    names = {column: Names("site", sites | groups, keep_others=True) for column in ENDS}
    names["scenario"] = Names("scenario", study.scenarios, keep_others=False)
    table = conform(PlannedTransfers, Reader(PlannedTransfers, study, names, job.notices).records(job.files))
    for known in names.values():
        known.tell(job.notices, job.files[0].kind)
    seasons = {season.casefold(): season for season in study.seasons}
    table["season"] = table["season"].map(lambda season: seasons.get(season.casefold(), season)).astype("str")
    rows = table.to_dict("records")
    problems = list(plans.row_problems(rows, study.seasons))
    # There is no scope only when `gridcast check` goes on without the load.
    if scope:
        problems += plans.naming_problems(rows, sites, groups)
        problems += plans.timing_problems(rows, scope.last_history_year)
        expected = {*with_load, *table["to_site"], *_declared_new(study)}
        problems += [_without_load(site, with_load) for site in sorted(sites - expected)]
    if problems:
        raise InputError(*sorted(problems, key=lambda problem: (problem.file or "", problem.row or 0)))
    yield PlannedTransfers, table


def _declared_new(study: Study) -> set[str]:
    return {name for name, site in study.sites.items() if site.new_substation}


def _without_load(site: str, with_load: Sequence[str]) -> Problem:
    near = Names("site", with_load, keep_others=False).near(site)
    remedy = "Add its readings, name it as the load files do, give it load in planned_transfers or set new_substation."
    remedy += f" Did you mean '{near}'?" if near else ""
    return Problem(f"The site '{site}' has no load.", remedy, listed_site=site)


def with_planned_sites(job: Job, scope: Scope) -> Scope:
    """The scope in which each site that is set aside, but is new or is in a transfer, has a forecast after all."""
    rows = job.table(PlannedTransfers).to_dict("records")
    carrying = {site for sites in scope.new.values() for site in sites} | {row["to_site"] for row in rows}
    parents = {own.parent for own in (*job.study.sites.values(), job.study.site_defaults) if own}
    closed = {site for sites in scope.closed.values() for site in sites}
    problems, planned = [], (_declared_new(job.study) & scope.set_aside.keys()) - closed - parents
    carrying |= planned
    for row, column in ((row, column) for row in rows for column in ENDS if row[column] in scope.set_aside):
        if (site := row[column]) in carrying and site not in parents:
            planned.add(site)
        else:
            message = f"{site} is not forecast, as {scope.set_aside[site]}."
            remedy = (
                "Name a site under it." if site in parents else "Name the site that has its load, or delete the row."
            )
            problems.append(row_problem(row, column, message, remedy))
    if problems:
        raise InputError(*problems)
    for site in sorted(planned):
        message = "It has no model, so its forecast is the load that it is given"
        job.notices.note(plans.TOPIC, f"{message}: {scope.set_aside[site]}.", site)
    return replace(
        scope,
        planned={site: grouping.forecast_above(site, scope, job.study) for site in sorted(planned)},
        set_aside={site: reason for site, reason in scope.set_aside.items() if site not in planned},
    )


def _moves(job: Job) -> list[Move]:
    return plans.moves_of(job.table(PlannedTransfers).to_dict("records"), job.study.scenarios, job.timeline)


def check_sizes(job: Job) -> Output:
    """As much as can be told before any model is fitted, so that `gridcast check` tells it."""
    timeline, moves = job.timeline, _moves(job)

    @cache
    def ceiling_mw(site: str, year: int) -> float:
        if len(job.table(ForecastRulings, site)):
            return inf
        load = job.table(SpotStrippedLoad, site)
        record_mw = (load["demand_mw"] + load["spot_load_mw"]).max() if len(load) else 0.0
        return plans.ceiling_of(record_mw, job.table(AdjustmentItems, site), year - timeline.last_history_year)

    plans.check_sizes(moves, ceiling_mw, job.scope)
    plans.tell(job.table(PlannedTransfers).to_dict("records"), moves, timeline, job.notices)
    return ()


def _own_loads(job: Job, site: str) -> DemandAdjustments:
    return DemandAdjustments(job.table(AdjustmentItems, site), job.table(AdjustmentShapes, site))


def open_sites(job: Job) -> Output:
    """The planned sites' peaks and energy before any transfer."""
    for site, giver in new_sites.first_givers(_moves(job), job.scope).items():
        peaks = new_sites.demand_rows(job.table(PeakForecast, giver), _own_loads(job, site), "peak")
        energy = new_sites.energy_rows(job.table(EnergyForecast, giver), job.table(AdjustmentItems, site))
        yield PeakForecast, peaks.assign(site=site)
        yield EnergyForecast, energy.assign(site=site)


def move_peaks_and_energy(job: Job) -> Output:
    if not (moves := _moves(job)):
        return
    sizes = Sizes(job.notices)
    peaks = Ledger(job.table(PeakForecast), "demand_mw", job.scope)
    peaks.carry_out(moves, sizes.of_peak)
    peaks.hold_groups(peaks=True)
    energy = Ledger(job.table(EnergyForecast), "energy_mwh", job.scope)
    energy.carry_out(moves, sizes.of_energy)
    energy.hold_groups(peaks=False)
    yield EnergyForecast, (moved := energy.table())
    yield PeakForecast, with_load_factor(peaks.table(), moved[moved["poe"] == 50], job.timeline)
    yield PlannedMoves, move_rows(peaks, energy)
    yield TransferItems, pd.concat([energy.items("energy"), peaks.items("peak")])


def move_minimums(job: Job) -> Output:
    """Each move takes the share of its giver's minimum that it takes of its energy."""
    if not (shares := energy_shares(job.table(TransferItems))) and not job.scope.planned:
        return
    opened = [
        new_sites.demand_rows(job.table(MinimumForecast, giver), _own_loads(job, site), "minimum").assign(site=site)
        for site, giver in new_sites.first_givers(shares, job.scope).items()
    ]
    forecast = pd.concat([job.table(MinimumForecast), *(conform(MinimumForecast, rows) for rows in opened)])
    minimums = Ledger(forecast, "demand_mw", job.scope)
    minimums.carry_out(list(shares), in_shares(shares))
    minimums.hold_groups(peaks=False)
    yield MinimumForecast, minimums.table()
    yield TransferItems, minimums.items("minimum")
