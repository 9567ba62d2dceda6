"""Restates load at normal weather (NT 3.2.3 and appendix C)."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Bools, Floats, Ints, LoadHistory
from gridcast_pipeline.history.weather.daily import TEMPERATURES, on_days
from gridcast_pipeline.study.weather import Normalisation

DAY_TYPES = ("weekend", "weekday")
CELLS = 12 * len(DAY_TYPES)
# Two hours, from which NT appendix B copies an outage from another day. A day mended for longer may carry another day's
# weather. Using it as the limit here is a judgement.
MAX_REPAIRED_SLOTS = 4
# Residual degrees of freedom. A judgement: low, so that one year's eight or so days off in a month can be fitted.
MIN_FREEDOM = 3
# The share of its days that a weather year needs to be replayed. A judgement, the same as for a year of load: with
# less, much of a season may be missing.
MIN_WEATHER_COVERAGE = 0.9


@dataclass(frozen=True)
class WeatherResponse:
    """How one site's underlying load moves with temperature."""

    mw_per_c: Floats
    """Month × day type (weekend, weekday) × hour × (maximum, minimum)."""
    cools: Bools
    """Per month: whether heat, rather than cold, raises load."""


NO_RESPONSE = WeatherResponse(np.zeros((12, 2, 24, 2)), np.ones(12, dtype=bool))


def fit_response(load: LoadHistory, weather: pd.DataFrame, max_p_value: float, notices: Notices) -> WeatherResponse:
    """Regress each hour × month × day type on the day's temperatures. `weather` is indexed by date.

        underlying load in MW = level(calendar year) + a × maximum + b × minimum + error,  with a and b in MW per °C

    The regression, and the tests of sign and p-value in `_kept_slopes`, are from NT appendix C. The level for each
    year is gridcast's own, so that growth is not read as weather. So is the rule for the sign: a month cools if
    load's covariance with the two temperatures, summed over its hours and day types, is not negative.
    """
    # PV output follows the sun, and would pass for a response to temperature if it were left in.
    underlying_mw = load.underlying_mw
    values = np.column_stack([on_days(weather, load.days), (underlying_mw[:, ::2] + underlying_mw[:, 1::2]) / 2])
    usable = np.isfinite(values).all(axis=1) & ((~load.measured).sum(axis=1) <= MAX_REPAIRED_SLOTS)
    cells = 2 * (load.days.month.to_numpy() - 1) + load.working
    centred, freedom = _less_year_level(values[usable], cells[usable], load.days.year.to_numpy()[usable])
    x, y = centred[..., :2], centred[..., 2:]
    cools = (x.mT @ y).reshape(12, -1).sum(axis=1) >= 0
    signs = np.where(cools, 1, -1).repeat(2)[:, None, None]
    mw_per_c = _kept_slopes(x, y, freedom, signs, max_p_value).reshape(12, 2, 24, 2)
    if flat := [calendar.month_abbr[month + 1] for month in range(12) if not mw_per_c[month].any()]:
        notices.note("normalisation", f"Load shows no response to temperature in {', '.join(flat)}.")
    return WeatherResponse(mw_per_c, cools)


def _less_year_level(values: Floats, cells: Ints, years: Ints) -> tuple[Floats, Ints]:
    """Cells × days × columns, padded with zeros, which add nothing to a fit; and each cell's degrees of freedom.

    Taking out each year's mean gives the slopes of a regression with a level per year.
    """
    order = np.argsort(cells, kind="stable")
    values, cells = values[order], cells[order]
    _, firsts, counts = np.unique(cells * 10_000 + years[order], return_index=True, return_counts=True)
    levels = np.add.reduceat(values, firsts) / counts[:, None]
    days = np.bincount(cells, minlength=CELLS)
    centred = np.zeros((CELLS, days.max(initial=1), values.shape[1]))
    centred[np.arange(centred.shape[1]) < days[:, None]] = values - np.repeat(levels, counts, axis=0)
    return centred, days - np.bincount(cells[firsts], minlength=CELLS)


def _slopes(x: Floats, y: Floats, freedom: Ints) -> tuple[Floats, Floats]:
    """Slopes and p-values (cells × hours × terms). A cell that cannot be fitted has slopes of 0 and p-values of 1.

        b = (XᵀX)⁻¹ Xᵀy,  t = b / √(s² × diag (XᵀX)⁻¹),  s² = Σ residual² / (freedom − terms)

    Ordinary least squares, with two-sided p-values from Student's t.
    """
    terms = x.shape[2]
    slopes = np.zeros((CELLS, y.shape[2], terms))
    p_values = np.ones_like(slopes)
    fits = (freedom - terms >= MIN_FREEDOM) & (np.linalg.matrix_rank(x, tol=1e-6) == terms)
    x, y, freedom = x[fits], y[fits], freedom[fits, None, None] - terms
    inverse = np.linalg.inv(x.mT @ x)
    slopes[fits] = fitted = y.mT @ x @ inverse
    residuals = y - x @ fitted.mT
    variance = np.einsum("cdh,cdh->ch", residuals, residuals)[..., None] / freedom
    with np.errstate(divide="ignore", invalid="ignore"):
        t_statistics = fitted / np.sqrt(variance * np.linalg.diagonal(inverse)[:, None])
    p_values[fits] = np.nan_to_num(2 * stdtr(freedom, -np.abs(t_statistics)), nan=1.0)
    return slopes, p_values


def _kept_slopes(x: Floats, y: Floats, freedom: Ints, signs: Ints, max_p_value: float) -> Floats:
    """Both slopes where both pass; otherwise the better one alone, refitted, if that passes.

        passes = p < max_p_value, and the slope is positive in a month that cools or negative in one that heats

    The test is from NT appendix C. The refit is gridcast's own: maximum and minimum move together, so a slope that
    was fitted beside the other is biased without it.
    """
    slopes, p_values = _slopes(x, y, freedom)
    both = ((slopes * signs > 0) & (p_values < max_p_value)).all(axis=2, keepdims=True)
    single, single_p = np.concatenate([_slopes(x[..., [term]], y, freedom) for term in (0, 1)], axis=-1)
    single_p = np.where(single * signs > 0, single_p, 1.0)
    best = (np.arange(2) == single_p.argmin(axis=2, keepdims=True)) & (single_p < max_p_value)
    return np.where(both, slopes, np.where(best, single, 0.0))


def normal_years(weather: pd.DataFrame, timeline: Timeline, count: int) -> pd.DataFrame:
    """The temperatures of the last `count` × 12 months of history."""
    days = pd.DatetimeIndex(weather.index)
    temperatures_c = on_days(weather, days)
    kept = (days >= timeline.latest_days(count)[0]) & ~np.isnan(temperatures_c.sum(axis=1))
    return pd.DataFrame(temperatures_c[kept], days[kept], TEMPERATURES)


def target_temperatures(normals: pd.DataFrame, response: WeatherResponse, settings: Normalisation) -> dict[int, Floats]:
    """By POE, each month's target maximum and minimum (12 × 2). POE10 is hot in a month that cools, else cold.

        POE50 = the mean, or the median, of that month's days in the normal years, in °C
        hot, cold = their 90th and 10th percentiles

    NT 3.2.3 takes percentiles for all three. The mean is the default here because temperature is skewed.
    """
    by_month = normals.groupby(pd.DatetimeIndex(normals.index).month)
    middle = by_month.agg(settings.normal)
    cold, normal, hot = np.full((3, 12, 2), np.nan)
    normal[middle.index - 1] = middle
    cold[middle.index - 1], hot[middle.index - 1] = (by_month.quantile(share) for share in (0.1, 0.9))
    cools = response.cools[:, None]
    return {10: np.where(cools, hot, cold), 50: normal, 90: np.where(cools, cold, hot)}


def swap_weather(
    load: LoadHistory, weather: pd.DataFrame, response: WeatherResponse, targets_c: dict[int, Floats]
) -> dict[int, Floats]:
    """By POE, load less spot loads (days × 48) at the target temperatures. A day without weather stays as it is.

        load + a × (target maximum − actual maximum) + b × (target minimum − actual minimum), in MW

    This is the second step of NT appendix C. Both half-hours of an hour take that hour's a and b.
    """
    months = load.days.month.to_numpy() - 1
    changes_c = np.nan_to_num(np.stack(list(targets_c.values()), axis=1)[months] - on_days(weather, load.days)[:, None])
    changes_mw = changes_c @ response.mw_per_c.mT.repeat(2, axis=-1)[months, load.working.astype(int)]
    return {poe: load.net_mw + changes_mw[:, number] for number, poe in enumerate(targets_c)}


def replay_years(
    load: LoadHistory, normals: pd.DataFrame, response: WeatherResponse, normal_c: Floats, timeline: Timeline
) -> pd.DataFrame:
    """`weather_year, effect`: how far each whole year's weather would move energy from normal, as a share.

        a day's MWh = A × (maximum − normal maximum) + B × (minimum − normal minimum)
        effect      = the mean of that over the year's days / (24 h × |mean underlying load in MW|)

    A and B, in MWh per °C, are the month's slopes summed over 24 hours, with the two day types weighted by their
    shares of history. The replay is gridcast's own. Summing the POE10 trace instead would give a year with every day
    at an extreme, which is far rarer than one in ten.
    """
    working_share = load.working.mean()
    mwh_per_c = np.einsum("mdht,d->mt", response.mw_per_c, [1 - working_share, working_share])
    days = pd.DatetimeIndex(normals.index)
    months = days.month.to_numpy() - 1
    daily_mwh = np.vecdot(mwh_per_c[months], normals.to_numpy() - normal_c[months])
    years, which, counts = np.unique(timeline.spans_of(days), return_inverse=True, return_counts=True)
    whole = counts >= MIN_WEATHER_COVERAGE * 365
    typical_daily_mwh = 24 * abs(float(np.nanmean(load.underlying_mw)))
    effect = (np.bincount(which, daily_mwh) / counts)[whole] / typical_daily_mwh if typical_daily_mwh > 0 else 0.0
    return pd.DataFrame({"weather_year": years[whole], "effect": effect})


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
