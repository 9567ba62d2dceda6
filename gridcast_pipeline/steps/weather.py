"""Steps that give each site its weather, restate its load at normal weather, and sum that into years."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.traces import half_hours
from gridcast_pipeline.history import station_choice
from gridcast_pipeline.history.groups.energy import group_history, report_years
from gridcast_pipeline.history.load import load_history
from gridcast_pipeline.history.weather import normalisation
from gridcast_pipeline.history.weather.daily import on_days
from gridcast_pipeline.history.weather.response import shows_no_response
from gridcast_pipeline.history.weather.site_weather import candidate_stations, weather_of_group, weather_of_sites
from gridcast_pipeline.history.yearly_energy import energy_history, yearly_mwh
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.cleaning import InputCorrections, OutageCorrectedLoad, YearCoverage
from gridcast_pipeline.schemas.energy import EnergyHistory
from gridcast_pipeline.schemas.groups import GroupEnergyParts, MemberYears
from gridcast_pipeline.schemas.inputs import RawLoad
from gridcast_pipeline.schemas.reading import ReadingMonths
from gridcast_pipeline.schemas.weather import (
    CandidateWeather,
    NormalisedEnergy,
    SiteWeather,
    StationChoices,
    UnresponsiveSites,
    WeatherCoefficients,
    WeatherNormalisedLoad,
    WeatherYears,
)
from gridcast_pipeline.steps.weather_faults import screened_weather
from gridcast_pipeline.study.model import Study


def chooses_stations(study: Study, _: Scope, name: str) -> bool:
    return (site := study.site(name)) is not None and not site.named_stations


def screen_stations(job: Job) -> Output:
    study = job.study
    if any(chooses_stations(study, job.scope, name) for name in job.scope.sites):
        weather, _ = screened_weather(job, {}, every_station=True)
        candidates = candidate_stations(weather, job.timeline.history_end, study.weather)
        yield CandidateWeather, candidates.screened(study.normalisation.weather_years, study.weather.max_missing)


def choose_stations(job: Job) -> Output:
    yield (
        StationChoices,
        station_choice.choose_stations(job.table(RawLoad), job.table(CandidateWeather), job.site, job.notices),
    )


def mix_stations(job: Job) -> Output:
    sites = {name: site for name in job.scope.sites if (site := job.study.site(name))}
    chosen = {name for name, site in sites.items() if not site.named_stations}
    weights = {
        name: site.named_stations or station_choice.station_weights(site, job.table(StationChoices, name))
        for name, site in sites.items()
    }
    known = job.timeline.known(job.table(ReadingMonths), "last_reading")
    last_readings = {str(site): last for site, last in known.groupby("site")["last_reading"].max().items()}
    end = job.timeline.history_end
    weather, faults = screened_weather(job, weights, every_station=bool(chosen))
    yield InputCorrections, faults
    for rows in weather_of_sites(weather, weights, last_readings, end, job.study.weather, job.notices, chosen):
        yield SiteWeather, rows


def mix_sites(job: Job) -> Output:
    def size_mw(site: str) -> float:
        coverage = job.table(YearCoverage, site)
        return float(coverage["typical_mw"][coverage["complete"]].iloc[-1])

    yield SiteWeather, weather_of_group((job.table(SiteWeather, site), size_mw(site)) for site in job.members)


def normalise(job: Job) -> Output:
    load, settings = load_history(job.table, job.site), job.study.normalisation
    weather = job.table(SiteWeather).set_index("date")
    if shows_no_response(load, weather):
        yield UnresponsiveSites, pd.DataFrame({"unresponsive": [True]})
        message = "Load shows no response to temperature in any season, so no model gives the site a weather term."
        job.notices.note("normalisation", f"{message} If it should respond, check its stations.")
        response = normalisation.NO_RESPONSE
    else:
        response = normalisation.fit_response(load, weather, settings.max_p_value, job.notices)
    normals = normalisation.normal_years(weather, job.timeline, settings.weather_years)
    targets_c = normalisation.target_temperatures(normals, response, settings)
    if unknown := np.count_nonzero(np.isnan(on_days(weather, load.days)[:, 0]) & load.measured.any(axis=1)):
        job.notices.warn("normalisation", f"{unknown:,} days of load have no weather, so they are not normalised.")
    swapped_mw = normalisation.swap_weather(load, weather, response, targets_c)
    traces = {f"p{poe}_mw": own_mw.ravel() for poe, own_mw in swapped_mw.items()}
    yield WeatherNormalisedLoad, pd.DataFrame({"timestamp": half_hours(load.days), **traces}, copy=False)
    summed = {"stripped_mwh": load.net_mw, "at_normal_mwh": swapped_mw[50], "pv_mwh": load.pv_mw}
    yield NormalisedEnergy, yearly_mwh(load.days, summed, job.timeline)
    yield WeatherCoefficients, normalisation.coefficient_rows(response, targets_c[50])
    yield WeatherYears, normalisation.replay_years(load, normals, response, targets_c[50], job.timeline)


def group_response(job: Job) -> Output:
    if set(job.members) <= set(job.sites_in(UnresponsiveSites)):
        yield UnresponsiveSites, pd.DataFrame({"unresponsive": [True]})


def site_energy(job: Job) -> Output:
    coverage = job.table(YearCoverage)
    years = coverage["year"].to_numpy()[coverage["complete"].to_numpy()].tolist()
    corrected, normalised = job.table(OutageCorrectedLoad), job.table(NormalisedEnergy)
    yield EnergyHistory, energy_history(corrected, normalised, years, job.timeline)


def group_energy(job: Job) -> Output:
    complete = pd.concat((job.table(EnergyHistory, member) for member in job.members), ignore_index=True)
    history, parts = group_history(complete, job.table(MemberYears), job.table, job.timeline)
    report_years(job.name, history, parts, complete["year"], job.notices)
    yield EnergyHistory, history
    yield GroupEnergyParts, parts
