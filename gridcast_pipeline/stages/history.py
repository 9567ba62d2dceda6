"""Stages that restate history at normal weather and sum it into years."""

import numpy as np
import pandas as pd

from gridcast_pipeline.energy.history import energy_history, group_history
from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.stage import Output, Over, Stage, Step
from gridcast_pipeline.load_history import LOAD_TABLES, load_history
from gridcast_pipeline.schemas.cleaning import OutageCorrectedLoad, SpotStrippedLoad, YearCoverage
from gridcast_pipeline.schemas.energy import EnergyHistory
from gridcast_pipeline.schemas.normalisation import WeatherCoefficients, WeatherNormalisedLoad, WeatherYears
from gridcast_pipeline.schemas.solar import PvHistory
from gridcast_pipeline.schemas.weather import SiteWeather
from gridcast_pipeline.stages.site_tables import daily_weather
from gridcast_pipeline.traces import half_hours
from gridcast_pipeline.weather import normalisation

TRACES = (OutageCorrectedLoad, SpotStrippedLoad, WeatherNormalisedLoad, PvHistory)


def normalise(job: Job) -> Output:
    load, weather, settings = load_history(job.table, job.site), daily_weather(job), job.study.normalisation
    response = normalisation.fit_response(load, weather, settings.max_p_value, job.notices)
    normals = normalisation.normal_years(weather, job.timeline, settings.weather_years)
    targets_c = normalisation.target_temperatures(normals, response, settings)
    if unknown := np.count_nonzero(weather["tmax_c"].reindex(load.days).isna().to_numpy() & load.measured.any(axis=1)):
        job.notices.warn("normalisation", f"{unknown:,} days of load have no weather, so they are not normalised.")
    traces = {
        f"p{poe}_mw": normalisation.swap_weather(load, weather, response, target_c).ravel()
        for poe, target_c in targets_c.items()
    }
    yield WeatherNormalisedLoad, pd.DataFrame({"timestamp": half_hours(load.days), **traces})
    yield WeatherCoefficients, normalisation.coefficient_rows(response, targets_c[50])
    yield WeatherYears, normalisation.replay_years(load, normals, response, targets_c[50], job.timeline)


def site_energy(job: Job) -> Output:
    coverage = job.table(YearCoverage)
    years = coverage.loc[coverage["complete"], "year"].tolist()
    corrected, stripped, normalised, pv = map(job.table, TRACES)
    yield EnergyHistory, energy_history(corrected, stripped, normalised, pv, years, job.timeline)


def group_energy(job: Job) -> Output:
    yield EnergyHistory, group_history([job.table(EnergyHistory, member) for member in job.members])


STAGES = (
    Stage(
        "weather_normalised_load",
        "history",
        "Regresses each hour, month and day type on temperature, and swaps actual weather for normal.",
        (WeatherNormalisedLoad, WeatherCoefficients, WeatherYears),
        (Step(normalise, Over.SITES, (*LOAD_TABLES, SiteWeather), ("normalisation",)),),
        publishes=(WeatherCoefficients, WeatherYears),
    ),
    Stage(
        "annual_energy",
        "history",
        "Each complete year's energy, from metered to weather-normalised.",
        (EnergyHistory,),
        (Step(site_energy, Over.SITES, (*TRACES, YearCoverage)), Step(group_energy, Over.GROUPS, (EnergyHistory,))),
        publishes=(EnergyHistory,),
    ),
)
