"""A site's level day by day, once weather and the calendar are taken out. It shows what a yearly sum hides.

    log mean load = weather + calendar + steps + a smooth level + passing shifts + chance

Levels are natural logarithms, measured from the mean of the base year.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Period
from gridcast_pipeline.core.traces import Floats, Ints, LoadHistory, robust_deviation
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.daily_terms import calendar_terms, hinges, ridge_solver
from gridcast_pipeline.history.level_steps import (
    LASTING_DAYS,
    Ruling,
    Step,
    decided_steps,
    found_change,
    found_steps,
    step_path,
    switched_path,
)

KNOT_PERCENTILES = (10, 30, 50, 70, 90)
FIT_WINDOW_DAYS = 61
PASSES = 5
# Errors are cut back to this many robust standard deviations, so that a passing shift is not fitted as a season.
FIT_DEVIATIONS = 2
# The response to weather drifts, and the latest matters most. A judgement.
HALF_LIFE_YEARS = 2
# The seasons must have come round twice before a small change of level can be told from them.
SEASONS_SEEN_DAYS = 600
HABIT_YEARS = 5
SHIFT_WINDOW_DAYS = 15
# A passing shift is this many robust standard deviations from the lasting level, and at least this large.
SHIFT_DEVIATIONS = 4
MIN_SHIFT = 0.03
# Backtests of real substations hardly differ from 5 to 15%. Without two years of seasons, the larger is needed.
MIN_STEP = 0.08
MIN_STEP_UNSEASONED = 0.15
# The latest level is read from four months. Two suit substations a little better, and regions a good deal worse.
LATEST_DAYS = 122
DECIDED_PASSES = 3


@dataclass(frozen=True)
class DailyLevel:
    """Each array has a value for each of the days."""

    days: pd.DatetimeIndex
    observed: Floats
    """Load with weather and the calendar taken out. NaN on a day without load or weather."""
    lasting: Floats
    """The level that holds for a quarter or more, steps included."""
    yearly: Floats
    """The same, but smoothed over a whole year between steps, so that one season's own ups and downs are not in it."""
    passing: Floats
    """How far a passing shift takes the day from `lasting`. Zero on most days."""
    steps: list[Step]
    latest: float
    """The level of the last four months, without passing shifts. NaN if history is too short to tell."""
    ruled: tuple[float, ...] = ()
    """For each ruling, the change that it made a step or no step. NaN if it found none."""

    @property
    def stepped(self) -> Floats:
        """The sum of the steps so far."""
        return step_path(self.steps, len(self.days))

    @property
    def switched(self) -> Floats:
        """The sum so far of the small steps, if the site has had them both ways. They are then ordinary switching."""
        return switched_path(self.steps, len(self.days))


def daily_level(load: LoadHistory, felt_c: Floats, base_year: Period, rulings: Sequence[Ruling] = ()) -> DailyLevel:
    """`felt_c` is as `Temperatures` gives it for each day.

    To confirm a step that was found leaves its size and dates alone. Any other step that is ruled real is measured
    first, and all else is read from the load without it.
    """
    level = _daily_level(load, felt_c, base_year, rulings, [])
    added = [ruling for ruling in rulings if ruling.real and not any(map(ruling.confirms, level.steps))]
    return _daily_level(load, felt_c, base_year, rulings, added) if added else level


def _daily_level(
    load: LoadHistory, felt_c: Floats, base_year: Period, rulings: Sequence[Ruling], added: Sequence[Ruling]
) -> DailyLevel:
    mean_mw, count = load.underlying_mw.mean(axis=1), len(load.days)
    known = (mean_mw > 0) & np.isfinite(felt_c).all(axis=1)
    measured = known & (load.measured.mean(axis=1) > 0.5)
    rows = np.flatnonzero(measured)
    in_base = known & (load.days >= base_year.start) & (load.days < base_year.end)
    if min(len(rows), in_base.sum()) <= 2 * LASTING_DAYS:
        flat = np.zeros(count)
        return DailyLevel(load.days, flat + np.nan, flat, flat, flat, [], np.nan, (np.nan,) * len(rulings))
    seasoned = len(rows) >= SEASONS_SEEN_DAYS
    log_mw = np.log(np.where(known, mean_mw, np.nan))
    observed, decided = _without_weather(load, log_mw, felt_c, rows, seasoned), np.zeros(count)
    real: dict[Ruling, Step] = {}
    # The first fit takes a part of a late step for the season, so the two are found in turn.
    for _ in range(DECIDED_PASSES if added else 0):
        real = decided_steps(np.where(measured, observed + decided, np.nan), added)
        decided = step_path(list(real.values()), count)
        observed = _without_weather(load, log_mw - decided, felt_c, rows, seasoned)
    observed -= _habit(observed) if seasoned else 0.0
    observed -= np.log(np.exp((observed + decided)[in_base]).mean())

    def on_days(values: Floats) -> Floats:
        return np.interp(np.arange(count), rows, values)

    lasting = _running_median(observed[rows], 2 * LASTING_DAYS + 1, whole=True)
    nearby = _running_median(observed[rows], SHIFT_WINDOW_DAYS)
    least = MIN_STEP if seasoned else MIN_STEP_UNSEASONED
    limit = max(SHIFT_DEVIATIONS * robust_deviation(nearby - lasting), MIN_SHIFT if seasoned else MIN_STEP)
    lasting = _without_ended_shift(lasting, np.median(observed[rows[-SHIFT_WINDOW_DAYS:]]), limit)
    passing = np.zeros(count)
    passing[rows] = np.where(np.abs(nearby - lasting) > limit, observed[rows] - lasting, 0.0)
    found = found_steps(np.where(measured, observed, np.nan), on_days(lasting), least)
    ruled = tuple(real[r].change if r in real else found_change(r, found) for r in rulings)
    found = [step for step in found if not any(r.covers(step) for r in rulings if r in real or not r.real)]
    stepped = step_path(found, count)
    yearly = on_days(_running_median((observed - stepped - passing)[rows], 365)) + stepped
    settled = rows[np.abs(nearby - lasting[-1]) <= limit]
    latest = float(np.median(observed[settled[-LATEST_DAYS:]])) if len(settled) else lasting[-1]
    latest += decided[-1]
    latest = latest if seasoned or real or abs(latest) > MIN_STEP else np.nan
    found = [step._replace(decided=any(ruling.confirms(step) for ruling in rulings)) for step in found]
    found = sorted([*found, *real.values()])
    return DailyLevel(
        load.days, observed + decided, on_days(lasting) + decided, yearly + decided, passing, found, latest, ruled
    )


def _without_weather(load: LoadHistory, log_mw: Floats, felt_c: Floats, rows: Ints, seasoned: bool) -> Floats:
    """Fit weather and the calendar, take a running median of what is left as the level, and repeat."""
    mean_c, range_c, before_c = felt_c.T
    knots_c = np.percentile(mean_c[rows], KNOT_PERCENTILES)
    terms = np.column_stack(
        [
            calendar_terms(load.days, load.working, harmonics=3 if seasoned else 0),
            hinges(mean_c, knots_c),
            hinges(before_c, knots_c[1::2]),
            range_c,
            range_c * (mean_c > knots_c[2]),
        ]
    )
    solver = ridge_solver(terms[rows], 0.5 ** ((rows[-1] - rows) / 365.25 / HALF_LIFE_YEARS))
    # Only a whole year's median leaves the seasons to the calendar terms.
    window_days, left, fitted = 365 if seasoned else FIT_WINDOW_DAYS, log_mw, np.zeros(len(rows))
    for done in range(PASSES):
        errors = left[rows] - _running_median(left[rows], window_days)
        limit = FIT_DEVIATIONS * robust_deviation(errors) if done else np.inf
        coefficients = solver @ (fitted + np.clip(errors, -limit, limit))
        left, fitted = log_mw - terms @ coefficients, terms[rows] @ coefficients
    return np.asarray(left, dtype=float)


def _habit(observed: Floats) -> Floats:
    """How far each date usually stands from the year around it, as in holidays that the calendar terms miss.

    It is the median of three to five years. That measures a small habit roughly, so only half of one counts.
    """
    off = _running_median(observed, SHIFT_WINDOW_DAYS) - _running_median(observed, 365)
    years = np.r_[np.full(HABIT_YEARS * 365, np.nan), off][-HABIT_YEARS * 365 :].reshape(HABIT_YEARS, 365)
    habit = np.where(np.isfinite(years).sum(axis=0) >= 3, habits.quantile(years, 0.5), 0.0)
    habit *= 1 - 0.5 * MIN_STEP**2 / (habit**2 + MIN_STEP**2)
    return np.resize(habit[::-1], len(observed))[::-1]


def _running_median(values: Floats, days: int, whole: bool = False) -> Floats:
    """Centred. With `whole`, the ends take the nearest whole window, so that a few last days cannot decide them."""
    medians = pd.Series(values).rolling(days, center=True, min_periods=days if whole else 1).median()
    return (medians.ffill().bfill() if whole else medians).to_numpy()


def _without_ended_shift(lasting: Floats, now: float, limit: float) -> Floats:
    """A shift of over a quarter that has just ended still decides the last running median. Put the level back."""
    recent = lasting[-3 * LASTING_DAYS :]
    alike = np.flatnonzero(np.abs(recent - now) <= limit)
    if not len(alike) or abs(lasting[-1] - now) <= max(limit, MIN_STEP):
        return lasting
    left_at = len(lasting) - len(recent) + alike[-1] + 1
    before = np.median(lasting[:left_at][-LASTING_DAYS:])
    return np.where(np.arange(len(lasting)) < left_at, lasting, before) if abs(before - now) <= limit else lasting
