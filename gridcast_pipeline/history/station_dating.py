"""Finds weather that is dated late or early, from the load that follows it. The method is gridcast's own.

A lateness of 1 means that the file gives each day's weather under the next day's date.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from gridcast_pipeline.core.time_zones import time_zone
from gridcast_pipeline.core.traces import Bools, Floats, Ints, by_day
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.daily_terms import calendar_terms, hinges
from gridcast_pipeline.history.weather.response import KNOT_PERCENTILES, clipped, knots_of, residuals, weather_columns
from gridcast_pipeline.study.daytypes import working_days
from gridcast_pipeline.study.sites import Site

LATENESS = (-2, -1, 0, 1, 2)
# Local half-hours from noon to 9 pm, when load follows that day's weather most and the day before's least.
AFTERNOON = slice(24, 42)
MIN_DAYS = 120
MIN_STRETCH_DAYS = 28
# A stretch's gain in log likelihood. With true dates, no stretch at 51 real sites and regions gains half as much.
MIN_GAIN = 30.0
# The most that one day can add, so that no single event makes a stretch.
MAX_DAILY_GAIN = 3.0
# The response to the dated day, over that to the day that fits. Load never leads the weather, so late dates need only
# a clear margin. It does lag, as buildings store heat, so early dates need next to no response on the dated day.
MAX_OWN_RESPONSE = {True: 0.7, False: 0.3}


class Misdated(NamedTuple):
    """Days of load, as positions, whose weather is under another date."""

    start: int
    end: int
    lateness: int
    maximum_only: bool = False


def afternoons(readings: pd.DataFrame, days: pd.DatetimeIndex, site: Site, clock_minutes: int) -> Floats:
    """Each local afternoon's mean raw load, in units of its usual change from day to day. NaN where it is unknown."""
    offset = days[-1].to_pydatetime().replace(hour=12, tzinfo=time_zone(site.timezone)).utcoffset()
    slots = round(((offset.total_seconds() if offset else 0) / 60 - clock_minutes) / 30)
    load_mw = by_day(readings, "demand_mw", days)
    load_mw = np.roll(load_mw, slots)[:, AFTERNOON]
    mean_mw = np.where(np.ptp(load_mw, axis=1) > 0, load_mw.mean(axis=1), np.nan)
    return mean_mw / (habits.median(np.abs(np.diff(mean_mw))) or np.nan)


@dataclass(frozen=True)
class Changes:
    """Load's change from the day before, less the calendar's part. Changes are free of growth, steps and season."""

    days: Bools
    load: Floats
    weekend_lateness: int
    """By how many days the two lowest days of load's week come after Saturday and Sunday. 0 if none stand out."""

    @classmethod
    def of(cls, loads: Sequence[Floats], days: pd.DatetimeIndex, site: Site) -> Self | None:
        """From the `afternoons` of the sites that use a station."""
        # Wide enough for a cool change after a heatwave.
        change = habits.mean(np.clip(np.diff(loads, prepend=np.nan), -12, 12))
        if (known := ~np.isnan(change)).sum() < MIN_DAYS:
            return None
        weekday = days.day_of_week.to_numpy()[known]
        holidays = np.diff(calendar_terms(days, working_days(days, site), harmonics=0), axis=0, prepend=0)[known]
        left = residuals(np.hstack([np.eye(7)[weekday], holidays]), change[known])
        steps = np.bincount(weekday, change[known], 7) / np.maximum(np.bincount(weekday, minlength=7), 1)
        week = np.cumsum(steps)
        pairs = np.sort(both := week + np.roll(week, -1))
        clear = pairs[1] - pairs[0] > 4 * left.std() * np.sqrt(14 / len(left))
        return cls(known, left, (int(both.argmin()) - 2) % 7 - 3 if clear else 0)


def moved(values: Floats, lateness: int) -> Floats:
    """Along the first axis, each day's value from `lateness` days on. The days at either end are repeated."""
    return values.take(np.arange(len(values)) + lateness, axis=0, mode="clip")


def misdated(temperatures_c: Floats, changes: Changes) -> list[Misdated]:
    """The stretches in which load follows the weather of another date. Temperatures are days × (maximum, minimum).

        gain(day) = (error² with the dated day's weather − error² with the other day's) / (2 × their variance)

    The errors are those of one regression of load's changes on those of a bent line in the maximum, at the lateness
    that fits the whole record best. A stretch is the run of days with the greatest sum of gains, and must gain as much
    when it is fitted by itself. The minimum is left out, because tomorrow's truly tells of this evening.
    """
    if np.isnan(temperatures_c[changes.days].sum(axis=1)).all():
        return []
    knots_c = np.nanpercentile(temperatures_c[changes.days, 0], KNOT_PERCENTILES)
    columns = np.diff(hinges(temperatures_c[:, 0], knots_c), axis=0, prepend=np.nan)
    tried = np.array([moved(columns, lateness)[changes.days] for lateness in LATENESS])
    known = ~np.isnan(tried.sum(axis=(0, 2)))
    if known.sum() < MIN_DAYS:
        return []
    tried, load, places = tried[:, known], changes.load[known], np.flatnonzero(changes.days)[known]
    best = min(tried, key=lambda terms: np.sum(residuals(terms, load) ** 2))
    expected = tried @ np.linalg.lstsq(best, load)[0]
    squares = (load - expected) ** 2
    variance = max(float(np.mean(clipped(residuals(best, load)) ** 2)), 1e-9)
    gains = np.clip((squares[LATENESS.index(0)] - squares) / (2 * variance), -MAX_DAILY_GAIN, MAX_DAILY_GAIN)
    found = []
    for start, end, lateness in _stretches(gains):
        dated, other = (tried[LATENESS.index(one), start:end] for one in (0, lateness))
        gain = _gain(dated, other, load[start:end])
        if gain >= MIN_GAIN and _is_beyond_lag(expected[:, start:end], load[start:end], lateness):
            # A stretch that reaches an end of the load is taken to run on through the weather beyond it.
            first, after = places[start] if start else 0, places[end] if end < len(load) else len(temperatures_c)
            stretch = Misdated(int(first), int(after), lateness)
            found.append(_narrowed(stretch, temperatures_c, load[start:end], places[start:end]))
    return sorted(found)


def _stretches(
    gains: Floats, offset: int = 0, ends: tuple[bool, bool] = (True, True)
) -> Iterator[tuple[int, int, int]]:
    """The best run of any lateness, and then those on each side of it. `ends` says which ends are the record's own."""
    sums = np.cumsum(np.pad(gains, ((0, 0), (1, 0))), axis=1)
    rises = sums - np.minimum.accumulate(sums, axis=1)
    row, end = map(int, np.unravel_index(rises.argmax(), rises.shape))
    start, length = int(sums[row, : end + 1].argmin()), gains.shape[1]
    if rises[row, end] < MIN_GAIN or end - start < MIN_STRETCH_DAYS:
        return
    # Mild weeks at an end of the record say little either way.
    start = 0 if ends[0] and sums[row, start] > -MIN_GAIN / 4 else start
    end = length if ends[1] and sums[row, -1] - sums[row, end] > -MIN_GAIN / 4 else end
    yield offset + start, offset + end, LATENESS[row]
    yield from _stretches(gains[:, :start], offset, (ends[0], False))
    yield from _stretches(gains[:, end:], offset + end, (False, ends[1]))


def _is_beyond_lag(expected: Floats, load: Floats, lateness: int) -> bool:
    """Regresses load on what each of the five days' weather leads one to expect, and compares the responses."""
    response = np.linalg.lstsq(expected.T, load)[0]
    own, other = response[LATENESS.index(0)], response[LATENESS.index(lateness)]
    return bool(other == response.max() and own < MAX_OWN_RESPONSE[lateness > 0] * other)


def _gain(terms: Floats, other_terms: Floats, load: Floats) -> float:
    """In log likelihood, from regressing load on the other terms instead."""
    before, after = (np.sum(clipped(residuals(own, load)) ** 2) + 1e-9 for own in (terms, other_terms))
    return float(len(load) / 2 * np.log(before / after))


def _narrowed(stretch: Misdated, temperatures_c: Floats, load: Floats, places: Ints) -> Misdated:
    """A station that is read each morning may date only its maximum late."""
    trials = []
    for maximum_only in (False, True):
        trial_c = temperatures_c.T.copy()
        redate(trial_c, Misdated(0, len(temperatures_c), stretch.lateness, maximum_only))
        trials.append(np.diff(weather_columns(trial_c.T, knots_of(temperatures_c)), axis=0, prepend=np.nan)[places])
    known = ~np.isnan(np.sum(trials, axis=(0, 2)))
    gain = _gain(trials[0][known], trials[1][known], load[known]) if known.any() else 0.0
    return stretch._replace(maximum_only=stretch.lateness > 0 and gain > MIN_GAIN / 4)


def redate(record: Floats, stretch: Misdated) -> None:
    """Moves the stretch's weather to its true days, in a record of variables × days whose first is the maximum."""
    variables, days = slice(1 if stretch.maximum_only else None), slice(stretch.start, stretch.end)
    record[variables, days] = moved(record.T, stretch.lateness).T[variables, days]
