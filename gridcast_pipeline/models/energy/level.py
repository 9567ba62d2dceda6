"""A site's level day by day, once weather and the calendar are taken out. It shows what a yearly sum hides."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Bools, Floats, Ints, LoadHistory
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.load_summary import LatestLevels
from gridcast_pipeline.study.daytypes import christmas_fortnight

YEARS = 5
WINDOW_DAYS = 61
KNOT_PERCENTILES = (10, 30, 50, 70, 90)
PASSES = 4
# The seasons must have come round twice before a change of level can be told from them.
MIN_DAYS = 600
RIDGE = 1e-3
# The share of a small late change that lasts. One well beyond CLEAR_CHANGE is no accident of the fit, and all lasts.
LASTING_SHARE = 0.75
CLEAR_CHANGE = 0.03
LATE_TERM = "change already seen by the end of history"


@dataclass(frozen=True)
class Level:
    """A row of LatestLevels."""

    log_ratio: float = 0.0
    years_on: float = 0.0

    @classmethod
    def of(cls, table: Callable[[Schema], pd.DataFrame], target: str) -> "Level":
        rows = tuples(table(LatestLevels), "target", "log_ratio", "years_on")
        return next(cls(*values) for name, *values in rows if name == target)

    def late_change(self, yearly_growth: float) -> float:
        """How far the latest level is from where the trend would have it, as far as that is believed."""
        change = self.log_ratio - yearly_growth * self.years_on
        return change * (LASTING_SHARE + (1 - LASTING_SHARE) * change**2 / (change**2 + CLEAR_CHANGE**2))


@dataclass(frozen=True)
class Temperatures:
    dates: pd.DatetimeIndex
    felt_c: Floats
    """For every day: the mean, the range, and the mean of the days before, which buildings remember."""

    @classmethod
    def of(cls, weather: pd.DataFrame) -> "Temperatures":
        """From SiteWeather, indexed by date."""
        high_c, low_c = weather["tmax_c"].to_numpy(), weather["tmin_c"].to_numpy()
        mean_c = (high_c + low_c) / 2
        before_c = pd.Series(mean_c).ewm(alpha=0.5, ignore_na=True).mean().shift(1).to_numpy()
        felt_c = np.column_stack([mean_c, high_c - low_c, np.where(np.isnan(before_c), mean_c, before_c)])
        return cls(pd.DatetimeIndex(weather.index), felt_c)

    def on(self, days: pd.DatetimeIndex) -> Floats:
        """NaN on a day without weather."""
        return np.vstack([self.felt_c, np.full(3, np.nan)])[self.dates.get_indexer(days)]


def hinges(values: Floats, knots: Floats) -> Floats:
    """The columns of a line that may bend at each knot."""
    return np.column_stack([values, np.maximum(values[:, None] - knots, 0)])


def calendar_terms(days: pd.DatetimeIndex, working: Bools, harmonics: int) -> Floats:
    # Sines are slow, and there are only 366 days to take them of.
    angles = np.outer(np.arange(367) * 2 * np.pi / 365.25, np.arange(1, harmonics + 1))
    waves = np.hstack([np.sin(angles), np.cos(angles)]).take(days.day_of_year, axis=0)
    weekday = days.day_of_week.to_numpy()
    flags = [~working, weekday == 5, working & (weekday == 4), working & christmas_fortnight(days)]
    return np.column_stack([np.ones(len(days)), *flags, waves])


def ridge_solver(terms: Floats, weights: Floats) -> Floats:
    """The matrix that turns observations into coefficients. The first term is the constant.

    The slight penalty on the others gives a term that the sample hardly shows a coefficient near zero.
    """
    weighted = terms.T * (weights / weights.mean())
    penalty = np.diag(np.r_[0, np.full(terms.shape[1] - 1, RIDGE * len(terms))])
    return np.asarray(np.linalg.solve(weighted @ terms + penalty, weighted), dtype=float)


def site_level(
    load: LoadHistory, felt_c: Floats, timeline: Timeline, base_year: int, years: int
) -> tuple[Floats, Level]:
    """Each day's level over that of the base year, which is 1 where it is unknown, and the latest level.

    Fit weather and calendar, take a running median of what is left, and repeat.
    """
    day_years = timeline.years_of(load.days)
    mean_mw = load.underlying_mw.mean(axis=1)
    usable = (mean_mw > 0) & np.isfinite(felt_c).all(axis=1)
    usable &= day_years >= min([base_year, *np.unique(day_years[usable])[-years:]])
    rows = np.flatnonzero(usable)
    in_base = day_years[rows] == base_year
    if len(rows) < MIN_DAYS or in_base.sum() < MIN_DAYS / 2:
        return np.ones(len(load.days)), Level()
    mean_c, range_c, before_c = felt_c[rows].T
    knots_c = np.percentile(mean_c, KNOT_PERCENTILES)
    terms = np.column_stack(
        [
            calendar_terms(load.days[rows], load.working[rows], harmonics=3),
            hinges(mean_c, knots_c),
            hinges(before_c, knots_c[1::2]),
            range_c,
            range_c * (mean_c > knots_c[2]),
        ]
    )
    solver, observed = ridge_solver(terms, np.ones(len(rows))), np.log(mean_mw[rows])
    level = pd.Series(observed).rolling(365, center=True, min_periods=1).mean().to_numpy()
    for _ in range(PASSES):
        left = observed - terms @ (solver @ (observed - level))
        level = pd.Series(left).rolling(WINDOW_DAYS, center=True, min_periods=1).median().to_numpy()
    base = np.log(np.exp(left[in_base]).mean())
    middle = load.days[rows[-WINDOW_DAYS // 2]]
    return np.exp(np.interp(np.arange(len(load.days)), rows, level - base)), Level(
        float(np.median(left[-WINDOW_DAYS:]) - base - _habit(rows, left)),
        (middle - timeline.year(base_year).midpoint).days / 365.25,
    )


def _habit(rows: Ints, left: Floats) -> float:
    """How far the last days of history have stood from the year around them, in earlier years.

    The calendar terms are too smooth to catch all of that. A few years measure it roughly, so half of it counts.
    """
    gaps = []
    for end in rows[-1] - np.rint(365.25 * np.arange(1, YEARS)):
        away = np.abs(rows - (end - WINDOW_DAYS // 2))
        same, around = away <= WINDOW_DAYS // 2, away <= 365 // 2
        if same.sum() >= WINDOW_DAYS / 2 and around.sum() >= MIN_DAYS / 2:
            gaps.append(np.median(left[same]) - left[around].mean())
    return float(np.median(gaps)) / 2 if len(gaps) > 1 else 0.0
