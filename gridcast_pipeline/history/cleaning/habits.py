"""What a site's load usually does. All of it ignores NaN, and gives NaN where nothing is known."""

from functools import reduce

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import SLOTS, Bools, Floats

YEAR_DAYS = 365
# A judgement: something that happens once a quarter is more likely plant or an event than a meter fault.
HABIT_PER_YEAR = 4
# On each side. A judgement: it gives four of each weekday, within much the same season.
NEARBY_DAYS = 14
# Daylight saving moves every habit by two half-hours on the study's clock.
NEARBY_SLOTS = 2


def quantile(values: Floats, share: float, axis: int = 0) -> Floats:
    """The known value at that rank. Many times faster than `np.nanquantile` along an axis."""
    if values.shape[axis] == 0:
        return np.full(np.delete(values.shape, axis), np.nan)
    count = np.count_nonzero(~np.isnan(values), axis=axis, keepdims=True)
    rank = np.rint(share * np.maximum(count - 1, 0)).astype(np.int64)
    return np.take_along_axis(np.sort(values, axis=axis), rank, axis).squeeze(axis)


def median(values: Floats) -> float:
    known = np.sort(values[~np.isnan(values)])
    return float(known[round((len(known) - 1) / 2)]) if len(known) else np.nan


def mean(values: Floats, axis: int = 0) -> Floats:
    known = ~np.isnan(values)
    count = np.count_nonzero(known, axis=axis)
    means: Floats = np.where(known, values, 0).sum(axis=axis) / np.where(count > 0, count, np.nan)
    return means


def daily_size_mw(load_mw: Floats) -> Floats:
    """Each day's mean load, whichever way it flows. NaN for a day of zeros, which says nothing of size."""
    days_mw = np.abs(load_mw).reshape(-1, SLOTS)
    size_mw = days_mw.mean(axis=1)
    size_mw[np.isnan(size_mw)] = mean(days_mw[np.isnan(size_mw)], axis=1)
    return np.where(size_mw > 0, size_mw, np.nan)


def usual_size_mw(load_mw: Floats) -> Floats:
    """For each day, the site's median size over the year around it."""
    around = pd.Series(daily_size_mw(load_mw)).rolling(YEAR_DAYS, center=True, min_periods=1)
    return around.median().ffill().bfill().to_numpy()


def on_nearby_days(load_mw: Floats, start: int, end: int, margin: int = NEARBY_SLOTS) -> Floats:
    """The same time of day, give or take `margin`, on the days around a stretch: a row for each day."""
    length_days = -((start - end) // SLOTS)
    apart = np.arange(length_days, length_days + NEARBY_DAYS)
    positions = np.arange(start - margin, min(end, start + SLOTS) + margin) + SLOTS * np.append(-apart, apart)[:, None]
    return np.where((positions >= 0) & (positions < len(load_mw)), load_mw.take(positions, mode="clip"), np.nan)


def recurs_yearly(happens: Bools, known: Bools, start: int, end: int, year: int) -> bool:
    """Whether the same happens on much of the same stretch in two other years or more, and in most of the nearest.

        recurs = `happens` on 1/3 or more of the stretch's known points, in at least max(2, n / 2) of n other years

    The other years are those of the three on each side that have readings then. `year` is a year's length in points.
    The third is a judgement: holidays and shutdowns move by some days from year to year.
    """
    others = [slice(max(start + n * year, 0), max(end + n * year, 0)) for n in (-3, -2, -1, 1, 2, 3)]
    shares = [happens[other].sum() / known[other].sum() for other in others if known[other].any()]
    return bool(sum(share >= 1 / 3 for share in shares) >= max(2, len(shares) / 2))


def at_each_time(nearby: Floats, extreme: np.ufunc) -> Floats:
    """Each nearby day's extreme around each half-hour of a stretch."""
    length = nearby.shape[1] - 2 * NEARBY_SLOTS
    extremes: Floats = reduce(extreme, (nearby[:, first : first + length] for first in range(2 * NEARBY_SLOTS + 1)))
    return extremes


def often(load_mw: Floats) -> float:
    """How many times something must happen in the record to be a habit.

    HABIT_PER_YEAR × the record's length in years, counting at least one
    """
    return HABIT_PER_YEAR * max(len(load_mw) / SLOTS / YEAR_DAYS, 1)
