"""Replays past weather through a model of daily peaks (WA 5.7)."""

import calendar
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import Period, Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.study.daytypes import christmas_fortnight, working_days
from gridcast_pipeline.study.sites import Site

# A judgement: a season that lacks a tenth of its days has about that chance of having lost its most extreme one.
MIN_WEATHER_COVERAGE = 0.9


def month_term(month: int) -> str:
    return calendar.month_name[month].lower()


def daily_terms(weather: pd.DataFrame, site: Site) -> pd.DataFrame:
    """The weather and calendar terms of each working day outside the Christmas fortnight that has weather."""
    days = pd.DatetimeIndex(weather.index)
    terms = weather[["tmax_c", "tmin_c"]].assign(
        tmax_lag1_c=weather["tmax_c"].shift(1),
        tmax_lag2_c=weather["tmax_c"].shift(2),
        friday=(days.day_of_week == 4).astype(float),
        **{month_term(month): (days.month == month).astype(float) for month in range(1, 13)},
    )
    return terms[working_days(days, site) & ~christmas_fortnight(days)].dropna()


def weather_seasons(weather: pd.DataFrame, season: str, timeline: Timeline, count: int) -> list[Period]:
    """The latest `count` seasons that are over and have nearly all their weather."""
    known = pd.DatetimeIndex(weather.index)[~np.isnan(weather["tmax_c"].to_numpy() + weather["tmin_c"].to_numpy())]
    years, days = np.unique(timeline.season_years_of(season, known), return_counts=True)
    whole = [
        period
        for year, covered in zip(years, days, strict=True)
        if year
        and (period := timeline.season(season, int(year))).end <= timeline.history_end
        and covered * 24 >= MIN_WEATHER_COVERAGE * period.hours
    ]
    if not whole:
        raise NoModelError(f"no {season} has weather for {MIN_WEATHER_COVERAGE:.0%} of its days")
    return whole[-count:]


def simulate_maxima(
    expected_mw: "pd.Series[float]", periods: Sequence[Period], sigma_mw: float, draws: int, seed: int
) -> Floats:
    """Seasonal maxima (draws × periods) of the expected daily peaks, indexed by date, plus normal error.

        maximum MW = the highest over the period's days of (expected MW + sigma_mw × z),  z standard normal  (WA 5.7)

    A day's errors depend on the seed and the date alone, so all sites, years and scenarios share them.
    """
    maxima_mw = np.empty((draws, len(periods)))
    for column, period in enumerate(periods):
        days_mw = expected_mw.reindex(period.days).to_numpy()
        errors = np.random.default_rng([seed, period.start.toordinal()]).standard_normal((draws, len(days_mw)))
        maxima_mw[:, column] = np.nanmax(days_mw + sigma_mw * errors, axis=1)
    return maxima_mw
