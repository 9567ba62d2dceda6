"""Restates load at normal weather (NT 3.2.3 and appendix C)."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.notices import Notices
from gridcast_pipeline.regression.ols import two_sided_p
from gridcast_pipeline.study.normalisation import Normalisation
from gridcast_pipeline.timeline import Timeline
from gridcast_pipeline.traces import Bools, Floats, Ints, LoadHistory

TEMPERATURES = ["tmax_c", "tmin_c"]
DAY_TYPES = ("weekend", "weekday")
# A day mended for longer than this mostly carries another day's weather.
MAX_REPAIRED_SLOTS = 4
MIN_FREEDOM = 3
MIN_WEATHER_COVERAGE = 0.9


@dataclass(frozen=True)
class WeatherResponse:
    """How one site's underlying load moves with temperature."""

    mw_per_c: Floats
    """Month × day type (weekend, weekday) × hour × (maximum, minimum)."""
    cools: Bools
    """Per month: whether heat, rather than cold, raises load."""


def fit_response(load: LoadHistory, weather: pd.DataFrame, max_p_value: float, notices: Notices) -> WeatherResponse:
    """Regress each hour × month × day type on the day's temperatures. `weather` is indexed by date."""
    # PV output follows the sun, and would pass for a response to temperature if it were left in.
    hourly_mw = load.underlying_mw.reshape(-1, 24, 2).mean(axis=2)
    temperatures_c = weather[TEMPERATURES].reindex(load.days).to_numpy(dtype=float)
    usable = np.isfinite(hourly_mw).all(axis=1) & np.isfinite(temperatures_c).all(axis=1)
    usable &= (~load.measured).sum(axis=1) <= MAX_REPAIRED_SLOTS
    months, years = load.days.month.to_numpy(), load.days.year.to_numpy()
    mw_per_c, cools = np.zeros((12, 2, 24, 2)), np.zeros(12, dtype=bool)
    for month in range(12):
        cells = [np.flatnonzero(usable & (months == month + 1) & (load.working == working)) for working in (0, 1)]
        centred = [
            (_less_year_level(temperatures_c[c], years[c]), _less_year_level(hourly_mw[c], years[c])) for c in cells
        ]
        cools[month] = sum(x.mean(axis=1) @ y.mean(axis=1) for x, y in centred) >= 0
        for day_type, (cell, (x, y)) in enumerate(zip(cells, centred, strict=True)):
            freedom = len(cell) - len(np.unique(years[cell]))
            mw_per_c[month, day_type] = _kept_slopes(x, y, freedom, 1 if cools[month] else -1, max_p_value)
    if flat := [calendar.month_abbr[month + 1] for month in range(12) if not mw_per_c[month].any()]:
        notices.note("normalisation", f"Load shows no response to temperature in {', '.join(flat)}.")
    return WeatherResponse(mw_per_c, cools)


def _less_year_level(values: Floats, years: Ints) -> Floats:
    """Taking out each year's mean gives the slopes of a regression with a level per year."""
    _, position, counts = np.unique(years, return_inverse=True, return_counts=True)
    sums = np.zeros((len(counts), values.shape[1]))
    np.add.at(sums, position, values)
    return np.asarray(values - (sums / counts[:, None])[position], dtype=float)


def _slopes(x: Floats, y: Floats, freedom: int) -> tuple[Floats, Floats]:
    """Slopes and p-values (hours × terms) of every column of `y` at once."""
    freedom -= x.shape[1]
    shape = (y.shape[1], x.shape[1])
    if freedom < MIN_FREEDOM or np.linalg.matrix_rank(x, tol=1e-6) < x.shape[1]:
        return np.zeros(shape), np.ones(shape)
    inverse = np.linalg.inv(x.T @ x)
    slopes = inverse @ x.T @ y
    variance = ((y - x @ slopes) ** 2).sum(axis=0) / freedom
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = two_sided_p(slopes / np.sqrt(np.outer(np.diag(inverse), variance)), freedom)
    return slopes.T, np.nan_to_num(p_values.T, nan=1.0)


def _kept_slopes(x: Floats, y: Floats, freedom: int, sign: int, max_p_value: float) -> Floats:
    """Both slopes where both pass; otherwise the better one alone, refitted, if that passes."""
    slopes, p_values = _slopes(x, y, freedom)
    both = ((slopes * sign > 0) & (p_values < max_p_value)).all(axis=1)
    alone = [_slopes(x[:, [term]], y, freedom) for term in (0, 1)]
    single, single_p = (np.hstack([fit[part] for fit in alone]) for part in (0, 1))
    single_p = np.where(single * sign > 0, single_p, 1.0)
    best = (np.arange(2) == single_p.argmin(axis=1)[:, None]) & (single_p < max_p_value)
    return np.where(np.expand_dims(both, 1), slopes, np.where(best, single, 0.0))


def normal_years(weather: pd.DataFrame, timeline: Timeline, count: int) -> pd.DataFrame:
    """The temperatures of the latest `count` years."""
    years = timeline.years_of(pd.DatetimeIndex(weather.index))
    return weather.loc[years > timeline.last_history_year - count, TEMPERATURES].dropna()


def target_temperatures(normals: pd.DataFrame, response: WeatherResponse, settings: Normalisation) -> dict[int, Floats]:
    """By POE, each month's target maximum and minimum (12 × 2). POE10 is hot in a month that cools, else cold."""
    by_month = normals.groupby(pd.DatetimeIndex(normals.index).month)
    cold, normal, hot = (
        table.reindex(range(1, 13)).to_numpy(dtype=float)
        for table in (by_month.quantile(0.1), by_month.agg(settings.normal), by_month.quantile(0.9))
    )
    cools = response.cools[:, None]
    return {10: np.where(cools, hot, cold), 50: normal, 90: np.where(cools, cold, hot)}


def swap_weather(load: LoadHistory, weather: pd.DataFrame, response: WeatherResponse, target_c: Floats) -> Floats:
    """Load less spot loads (days × 48) at the target temperatures. A day without weather stays as it is."""
    months = load.days.month.to_numpy() - 1
    change_c = np.nan_to_num(target_c[months] - weather[TEMPERATURES].reindex(load.days).to_numpy(dtype=float))
    change_mw = np.einsum("dht,dt->dh", response.mw_per_c[months, load.working.astype(int)], change_c)
    return np.asarray(load.net_mw + np.repeat(change_mw, 2, axis=1), dtype=float)


def replay_years(
    load: LoadHistory, normals: pd.DataFrame, response: WeatherResponse, normal_c: Floats, timeline: Timeline
) -> pd.DataFrame:
    """`weather_year, effect`: how far each whole year's weather would move energy from normal, as a share."""
    working_share = load.working.mean()
    mwh_per_c = np.einsum("mdht,d->mt", response.mw_per_c, [1 - working_share, working_share])
    days = pd.DatetimeIndex(normals.index)
    months = days.month.to_numpy() - 1
    daily_mwh = pd.Series((mwh_per_c[months] * (normals.to_numpy() - normal_c[months])).sum(axis=1))
    years = daily_mwh.groupby(timeline.years_of(days)).agg(["mean", "size"])
    years = years[years["size"] >= MIN_WEATHER_COVERAGE * 365]
    typical_daily_mwh = 24 * abs(float(np.nanmean(load.underlying_mw)))
    effect = years["mean"].to_numpy() / typical_daily_mwh if typical_daily_mwh > 0 else 0.0
    return pd.DataFrame({"weather_year": years.index, "effect": effect})


def coefficient_rows(response: WeatherResponse, normal_c: Floats) -> pd.DataFrame:
    """The response as rows of WeatherCoefficients."""
    month, day_type, hour = (index.ravel() for index in np.indices((12, 2, 24)))
    return pd.DataFrame(
        {
            "month": month + 1,
            "day_type": np.array(DAY_TYPES)[day_type],
            "hour": hour,
            "response": np.where(response.cools[month], "cooling", "heating"),
            "tmax_mw_per_c": response.mw_per_c[..., 0].ravel(),
            "tmin_mw_per_c": response.mw_per_c[..., 1].ravel(),
            "normal_tmax_c": normal_c[month, 0],
            "normal_tmin_c": normal_c[month, 1],
        }
    )
