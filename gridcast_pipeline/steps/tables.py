"""Steps that make the published forecasts, and set each peak beside its parent's."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.models import system_forecast
from gridcast_pipeline.models.adjustments.interface import Row
from gridcast_pipeline.models.decided.demand import FOLLOW_ENERGY, with_sites_changes
from gridcast_pipeline.models.energy.adjusted import with_weather
from gridcast_pipeline.models.energy.growth_range import reporting_years, with_range
from gridcast_pipeline.models.peak import half_hourly, parents
from gridcast_pipeline.models.peak.adjusted import adjust, check_against_history, check_decline, with_load_factor
from gridcast_pipeline.models.transfers.coincidence import as_published
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.combined import GrowthRange
from gridcast_pipeline.schemas.decisions import ForecastRulings
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyForecast
from gridcast_pipeline.schemas.load_summary import PastPeaks
from gridcast_pipeline.schemas.parents import (
    CoincidentPeaks,
    Diversity,
    PastCoincidence,
    SimulatedCoincidence,
)
from gridcast_pipeline.schemas.peak import PeakBaselines, PeakForecast
from gridcast_pipeline.schemas.reconciliation import SystemFactors, SystemForecast
from gridcast_pipeline.schemas.transfers import TransferItems
from gridcast_pipeline.schemas.weather import WeatherYears
from gridcast_pipeline.steps.common import decided_demand, demand_adjustments


def energy_table(job: Job) -> Output:
    rows = with_weather(job.table(AdjustedForecast), job.table(WeatherYears), job.scope, job.notices)
    keys = tuples(rows, "site", "year")
    yield EnergyForecast, with_range(rows, job.table(GrowthRange), keys, "baseline_mwh", "energy_mwh")


def _filed_baselines(job: Job, site: str) -> pd.DataFrame:
    baselines = job.table(PeakBaselines, site)
    return baselines[baselines["method"] == job.study.peak.method]


def _decided_peaks(job: Job) -> pd.DataFrame:
    forecast = adjust(_filed_baselines(job, job.name), demand_adjustments(job), NAMES, "peak")
    if not job.members or job.study.peak.method in FOLLOW_ENERGY or forecast.empty:
        return decided_demand(job, forecast, "peak")
    before = pd.concat(_filed_baselines(job, site) for site in sorted(job.members))
    return with_sites_changes(forecast, before, pd.concat(job.table(PeakForecast, s) for s in sorted(job.members)))


def peak_table(job: Job) -> Output:
    forecast, past = _decided_peaks(job), job.table(PastPeaks)
    check_against_history(forecast, past, job.study.main_scenario, job.notices)
    if "growth" not in job.table(ForecastRulings)["action"].tolist():
        check_decline(forecast, past, job.study.main_scenario, job.notices)
    keys = [(job.name, year) for year in reporting_years(forecast, job.timeline)]
    forecast = with_range(forecast.assign(site=job.name), job.table(GrowthRange), keys, "baseline_mw", "demand_mw")
    yield PeakForecast, with_load_factor(forecast, job.table(AdjustedForecast), job.timeline)


def in_the_past(job: Job) -> Output:
    yield PastCoincidence, parents.past_coincidence(partial(job.table, SpotStrippedLoad), job.scope, job.timeline)


def _coincidences(job: Job, forecast: pd.DataFrame, names: Sequence[str]) -> Iterator[parents.Coincidence]:
    filed = job.study.peak.method == half_hourly.METHOD.name
    for name, own, under in parents.families(forecast, names, job.scope):
        simulated = job.table(SimulatedCoincidence, name) if filed else pd.DataFrame()
        yield parents.coincidence(own, under, simulated, job.table(PastCoincidence, name), job.scope, job.notices)


def _system_rows(job: Job) -> list[Row]:
    return system_forecast.usable_rows(job.table(SystemForecast), job.scope, job.timeline, job.study.reconcile_to)


def check_system_forecast(job: Job) -> Output:
    _system_rows(job)
    return ()


def _reconciled_peaks(job: Job, forecast: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    """A system with `factors` is scaled by them, and every tier under it is then reconciled as a listed one is."""
    scope, systems = job.scope, set(factors.get("site", ()))
    tiers = [parent for parent in scope.parents.values() if systems & {parent, *scope.above(parent)}]
    listed = [*job.study.reconcile_to, *tiers]
    forecast = parents.limited(forecast, scope.groups.keys() - set(listed), scope)
    if systems:
        forecast["reconciliation_factor"] = system_forecast.factor_of(forecast, factors, forecast["site"])
    elif not listed:
        return forecast
    diversity = [found.parents for found in _coincidences(job, forecast, listed)]
    if systems:
        diversity = [system_forecast.at_supplied_levels(rows, factors, scope) for rows in diversity]
    forecast = parents.reconciled(forecast, diversity, scope, job.notices)
    forecast = system_forecast.carried_up(forecast, systems, "demand_mw", scope)
    # Scaling can fall short, as where the coincident sum is unknown.
    return parents.limited(forecast, scope.groups.keys() - systems, scope)


def reconcile(job: Job) -> Output:
    """A group gives way to its sites, unless the study asks for them to agree with it or with a system forecast."""
    forecast, energy, rows = job.table(PeakForecast), job.table(EnergyForecast), _system_rows(job)
    of_peak, of_energy = (
        system_forecast.system_factors(table, rows, measure, job.study.main_scenario, job.notices)
        for table, measure in ((forecast, "peak"), (energy, "energy"))
    )
    if len(of_energy):
        yield EnergyForecast, (energy := system_forecast.reconciled_energy(energy, of_energy, job.scope))
    if len(of_peak):
        seasons = forecast.groupby("season")
        forecast = pd.concat(_reconciled_peaks(job, own, of_peak[of_peak["season"] == name]) for name, own in seasons)
    else:
        forecast = _reconciled_peaks(job, forecast, of_peak)
    if rows:
        yield SystemFactors, pd.concat([of_energy, of_peak])
    elif not job.study.reconcile_to and not energy["netting_mwh"].any():
        forecast = forecast[forecast["site"].isin(job.scope.groups)]
    yield PeakForecast, with_load_factor(forecast.sort_index(), energy[energy["poe"] == 50], job.timeline)


def under_parents(job: Job) -> Output:
    forecast = job.table(PeakForecast)
    if found := list(_coincidences(job, forecast, list(job.scope.parents.values()))):
        before = parents.Coincidence(*(pd.concat(tables) for tables in zip(*found, strict=True)))
        published = as_published(before, forecast, job.table(TransferItems), job.scope)
        yield CoincidentPeaks, published.children
        yield Diversity, published.parents
