"""A site's half-hourly load as monthly averages."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.traces import SLOTS, Bools, Ints
from gridcast_pipeline.history.load import LOAD_TABLES
from gridcast_pipeline.history.weather.degree_days import HEATING, DegreeDays, days_in, month_numbers
from gridcast_pipeline.history.weather.response import FELT_TABLES, felt_weather
from gridcast_pipeline.models.energy.interface import EnergyInputs
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.solar import PvHistory

READS: tuple[Schema, ...] = (*LOAD_TABLES, *FELT_TABLES)
SETTINGS = ("cleaning", "normalisation")
# A judgement: three years show each calendar month three times, so that its dummy is more than one or two points.
MIN_MONTHS = 36


def monthly_means(trace: pd.DataFrame, column: str) -> "pd.Series[float]":
    """By month number."""
    return trace[column].groupby(month_numbers(pd.DatetimeIndex(trace["timestamp"]))).mean()


def monthly_load(inputs: EnergyInputs, weather: DegreeDays, history_years: int | None) -> pd.DataFrame:
    """`net_mw` and `pv_mw` by month number, in the months that have enough readings and weather."""
    load = inputs.timeline.known(inputs.table(SpotStrippedLoad))
    measured = load["measured"].groupby(month_numbers(pd.DatetimeIndex(load["timestamp"]))).sum()
    months = measured.index.to_numpy()
    end = forecast_months(inputs)[0] + inputs.timeline.extra_months
    offered = months >= end - 12 * history_years if history_years else np.full(len(months), True)
    covered = measured.to_numpy() >= inputs.study.cleaning.min_coverage * SLOTS * days_in(months)
    usable = offered & covered & np.isfinite(weather.actual(months, HEATING, 0))
    if usable.sum() < MIN_MONTHS:
        raise NoModelError(f"it needs {MIN_MONTHS} months of load and weather, and there are {usable.sum()}")
    _report_left_out(inputs, months, usable, offered)
    means = {"net_mw": monthly_means(load, "demand_mw"), "pv_mw": monthly_means(inputs.table(PvHistory), "pv_mw")}
    return pd.DataFrame(means).reindex(months[usable]).fillna({"pv_mw": 0.0})


def _report_left_out(inputs: EnergyInputs, months: Ints, usable: Bools, offered: Bools) -> None:
    # A first month that the readings start part of the way through is no news.
    if left_out := np.count_nonzero(offered & ~usable & (months > months[0])):
        message = f"Monthly regressions leave out {left_out} of the months, for too few readings or too little weather."
        inputs.notices.note("energy", message)


def degree_days(inputs: EnergyInputs) -> DegreeDays:
    years = inputs.study.normalisation.weather_years
    return DegreeDays.of(felt_weather(inputs.table), inputs.timeline.history_end, years)


def forecast_months(inputs: EnergyInputs) -> Ints:
    """The months of the forecast years. Those of an unfinished year that are over are among them."""
    first = int(month_numbers(pd.DatetimeIndex([inputs.timeline.forecast_start]))[0])
    return np.arange(first, first + 12 * inputs.timeline.horizon_years)
