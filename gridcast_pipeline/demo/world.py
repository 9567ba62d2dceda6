"""The random processes behind the demo: weather, drivers, demand and sunshine."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import day_numbers
from gridcast_pipeline.core.traces import SLOTS, Floats
from gridcast_pipeline.demo import networks
from gridcast_pipeline.demo.networks import SCENARIOS, TIMELINE, Climate, Network
from gridcast_pipeline.study.daytypes import working_days
from gridcast_pipeline.study.sites import Site

HOURS = (np.arange(SLOTS) + 0.5) / 2
DRIVER_YEARS = np.arange(networks.FIRST_YEAR - 2, TIMELINE.last_forecast_year + 2)
PERSISTENCE = 0.6
HALF_HOURLY_NOISE = 0.004


def bump(hour: float, width: float) -> Floats:
    distance = np.abs(HOURS - hour)
    return np.asarray(np.exp(-0.5 * (np.minimum(distance, 24 - distance) / width) ** 2), dtype=float)


def _averaging_one(shape: Floats) -> Floats:
    return np.asarray(shape / shape.mean(), dtype=float)


WORKING_SHAPE = _averaging_one(0.72 + 0.28 * bump(11, 3.5) + 0.55 * bump(18.75, 1.6))
WEEKEND_SHAPE = 0.88 * _averaging_one(0.78 + 0.18 * bump(12, 3.5) + 0.42 * bump(18.75, 1.6))
COOLING_SHAPE = _averaging_one(0.45 + bump(17, 4))
HEATING_SHAPE = _averaging_one(0.5 + 0.6 * bump(7.5, 1.5) + bump(19, 2.5))


def site_of(network: Network) -> Site:
    return Site(timezone=networks.TIMEZONE, holidays=networks.HOLIDAYS, stations={network.climate.station: 1.0})


def _persistent(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Standard normal noise in which each day remembers the one before."""
    noise = rng.standard_normal(shape)
    for day in range(1, len(noise)):
        noise[day] = PERSISTENCE * noise[day - 1] + np.sqrt(1 - PERSISTENCE**2) * noise[day]
    return noise


def temperatures_c(climate: Climate, days: pd.DatetimeIndex, rng: np.random.Generator) -> Floats:
    """Each day's maximum and minimum (days × 2)."""
    summer = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 10) / 365.25)[:, None]
    anomalies = _persistent(rng, (len(days), 2)) @ np.array([[1.0, 0.6], [0.0, 0.8]])
    both = np.array(climate.mean_c) + summer * climate.swing_c + anomalies * climate.spread_c
    both[:, 1] = np.minimum(both[:, 1], both[:, 0] - 1)
    return np.asarray(both.round(1), dtype=float)


def drivers(network: Network, scenario: str, rng: np.random.Generator) -> pd.DataFrame:
    """Population, gross state product and price by year. Each has booms and lulls of its own, to tell them apart."""
    future = TIMELINE.last_history_year < DRIVER_YEARS
    paths = {
        "population": (network.population, network.growth, 0.014),
        "gsp": (network.population * 0.09, 0.028, 0.03),
        "price": (100.0, 0.006, 0.04),
    }
    table = {}
    for name, (start, growth, spread) in paths.items():
        past = growth + spread * _persistent(rng, (len(DRIVER_YEARS),))
        ahead = growth * (2 - SCENARIOS[scenario] if name == "price" else SCENARIOS[scenario])
        table[name] = (start * np.cumprod(1 + np.where(future, ahead, past))).round(2 if name != "population" else 0)
    return pd.DataFrame(table, index=pd.Index(DRIVER_YEARS, name="year"))


def base_mw(network: Network, driver_table: pd.DataFrame, days: pd.DatetimeIndex) -> Floats:
    """Each day's average demand apart from weather. It moves with the true driver, which changes between mid-years."""
    values = driver_table[network.true_driver]
    middles = pd.DatetimeIndex([TIMELINE.year(int(year)).midpoint for year in values.index])
    relative = np.interp(day_numbers(days), day_numbers(middles), values.to_numpy()) / values[networks.FIRST_YEAR]
    return np.asarray(network.base_mw * (0.5 + 0.5 * relative), dtype=float)


def weather_mw(network: Network, weather_c: Floats) -> Floats:
    """Heating and cooling (days × 48)."""
    cooling_mw = np.maximum(weather_c - networks.COOLING_FROM_C, 0) @ network.cooling_mw_per_c
    heating_mw = np.maximum(networks.HEATING_FROM_C - weather_c, 0) @ network.heating_mw_per_c
    return np.asarray(np.outer(cooling_mw, COOLING_SHAPE) + np.outer(heating_mw, HEATING_SHAPE), dtype=float)


def underlying_mw(
    network: Network, days: pd.DatetimeIndex, daily_base_mw: Floats, weather_c: Floats, rng: np.random.Generator
) -> Floats:
    """Demand before PV and spot loads (days × 48)."""
    shape = np.where(working_days(days, site_of(network))[:, None], WORKING_SHAPE, WEEKEND_SHAPE)
    noise = network.daily_noise * rng.standard_normal((len(days), 1)) + HALF_HOURLY_NOISE * rng.standard_normal(
        shape.shape
    )
    return np.asarray(daily_base_mw[:, None] * shape + weather_mw(network, weather_c) + network.base_mw * noise)


def pv_capacity_mw(network: Network, scenario: str, days: pd.DatetimeIndex) -> Floats:
    years_on = (day_numbers(days) - day_numbers(pd.DatetimeIndex([TIMELINE.history_end]))) / 365.25
    past = np.exp(0.2 * np.minimum(years_on, 0))
    return np.asarray(network.pv_mw * (past + 0.07 * SCENARIOS[scenario] * np.maximum(years_on, 0)), dtype=float)


def clearness(days: pd.DatetimeIndex, rng: np.random.Generator) -> Floats:
    """Each day's sunshine, as a share of a clear day's."""
    return rng.beta(6, 1.6, len(days))


def pv_per_mw(network: Network, days: pd.DatetimeIndex, daily_clearness: Floats) -> Floats:
    """Output per MW (days × 48), in proportion to the height of the sun."""
    declination = np.radians(-23.44 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() + 10) / 365.25))[:, None]
    hour_angle = np.radians(15 * (HOURS - 12 - networks.CLOCK_MINUTES / 60) + network.longitude)
    latitude = np.radians(network.latitude)
    height = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return np.asarray(0.74 * np.maximum(height, 0) ** 1.15 * daily_clearness[:, None], dtype=float)


def spot_load_mw(mean_mw: float, days: pd.DatetimeIndex, rng: np.random.Generator) -> Floats:
    """An industrial load (days × 48) that runs a little harder by day."""
    shape = _averaging_one(1 + 0.3 * bump(12, 4))
    return np.asarray(mean_mw * shape * (1 + 0.03 * rng.standard_normal((len(days), 1))), dtype=float)
