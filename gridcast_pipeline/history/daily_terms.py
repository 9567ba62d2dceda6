"""Weather and the calendar as terms of a regression of daily load."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Bools, Floats
from gridcast_pipeline.study.daytypes import christmas_fortnight

RIDGE = 1e-3
"""A judgement: slight enough to leave a term alone that a few days in a hundred show."""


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

        (X'WX + RIDGE × n × I)⁻¹ X'W,  with no penalty on the constant

    The slight penalty on the others gives a term that the sample hardly shows a coefficient near zero.
    """
    weighted = terms.T * (weights / weights.mean())
    penalty = np.diag(np.r_[0, np.full(terms.shape[1] - 1, RIDGE * len(terms))])
    return np.asarray(np.linalg.solve(weighted @ terms + penalty, weighted), dtype=float)
