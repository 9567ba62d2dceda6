"""Generated weather, drivers and load whose coefficients are known."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.energy.interface import EnergyInputs
from gridcast_pipeline.schemas.base import empty
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.monthly import SiteResidential
from gridcast_pipeline.schemas.weather import SiteWeather
from gridcast_pipeline.study.model import Study

TIMELINE = Timeline(6, {}, 2024, 10)
MONTHS = pd.date_range("2010-07-01", "2024-06-01", freq="MS", unit="us")
AHEAD = pd.date_range("2024-07-01", "2034-06-01", freq="MS", unit="us")
HOURS = 24.0 * MONTHS.days_in_month.to_numpy()
YEARS = np.arange(2005, 2036)
SIGNS = {"population": "+", "price": "-"}


def _weather():
    random = np.random.default_rng(0)
    days = pd.date_range("1994-07-01", "2024-06-30", unit="us")
    mean_c = 18 + 7 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 20) / 365.25)
    mean_c += lfilter([1], [1, -0.8], random.normal(0, 2, len(days)))
    return pd.DataFrame({"date": days, "tmax_c": mean_c + 5, "tmin_c": mean_c - 5})


def _drivers():
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "population": 1e5 * np.exp(random.normal(0.015, 0.004, len(YEARS)).cumsum()),
            "price": 100 * np.exp(random.normal(0, 0.12, len(YEARS))),
            "gsp": 5e3 * np.exp(random.normal(0.02, 0.04, len(YEARS)).cumsum()),
            "efficiency": 1 + 0.04 * (YEARS - 2005),
        },
        index=YEARS,
    )


WEATHER, DRIVERS = _weather(), _drivers()


def degree_days(direction, base_c, months=MONTHS):
    """Actual totals in history, and the 30-year mean in the forecast."""
    daily = (direction * (WEATHER.set_index("date").mean(axis=1) - base_c)).clip(lower=0)
    if months is AHEAD:
        return daily.groupby(daily.index.month).mean()[months.month].to_numpy() * months.days_in_month.to_numpy()
    return daily.resample("MS").sum()[months].to_numpy()


def driver(name, months=MONTHS, lag=0):
    """A year's value stands at 31 December, its middle."""
    return np.interp(months.year + (months.month - 0.5 - lag) / 12, YEARS, DRIVERS[name])


def noise(scale, ar=0.0, seed=2):
    return lfilter([1], [1, -ar], np.random.default_rng(seed).normal(0, scale, len(MONTHS)))


def inputs_of(energy, monthly_mw=None, yearly_mwh=None, signs=SIGNS, drivers=DRIVERS, residential=None):
    """One site. In scenario `high`, every driver with a positive sign is 10% higher after 2024."""
    files = {kind: [{"path": "none"}] for kind in ("load", "weather", *["residential"] * (residential is not None))}
    site = {"timezone": "Australia/Brisbane", "stations": {"s": 1}}
    study = Study.model_validate(
        {"name": "planted", "clock": "+10:00", "scenarios": ["central", "high"], "inputs": files}
        | {"sites": {"A": site}, "drivers": {name: {"sign": sign} for name, sign in signs.items()}, "energy": energy}
    )
    high = drivers.copy()
    high.loc[2025:, [name for name, sign in signs.items() if sign == "+"]] *= 1.1
    tables = {SiteWeather: WEATHER, SiteResidential: residential}
    if monthly_mw is not None:
        times = pd.date_range(MONTHS[0], AHEAD[0], freq="30min", inclusive="left", unit="us")
        demand_mw = np.repeat(monthly_mw, (2 * HOURS).astype(int))
        load = {"timestamp": times, "demand_mw": demand_mw, "measured": np.isfinite(demand_mw)}
        tables[SpotStrippedLoad] = pd.DataFrame(load)
        yearly_mwh = pd.Series(monthly_mw * HOURS).groupby(TIMELINE.years_of(MONTHS)).sum(min_count=12).dropna()
    return EnergyInputs(
        "A",
        study.site("A"),
        study,
        TIMELINE,
        pd.DataFrame({"underlying_mwh": yearly_mwh}),
        DriverPaths(study.drivers, {"central": drivers.to_dict(), "high": high.to_dict()}, "central", TIMELINE),
        lambda schema: tables[schema] if schema in tables else empty(schema),
        Notices("A"),
    )


def table(result, schema):
    return pd.concat(rows for kind, rows in result.details if kind is schema)


def yearly(result, scenario="central"):
    rows = result.contributions
    return rows[rows["scenario"] == scenario].groupby("year")["contribution_mwh"].sum()


def told(inputs, level):
    return " ".join(notice.message for notice in inputs.notices.items if notice.level == level)
