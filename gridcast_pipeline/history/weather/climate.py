"""What is usual at a station for the time of year, measured so that its faults do not move it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Floats, Ints

# In the three months around a month: one year's worth, with a few gaps.
MIN_DAYS = 75
TAIL_SHARE = 0.05
# So that a steady tropical season, or a generated one, does not make every change an extreme. A judgement.
MIN_TAIL_C = 3.0
# A day this many interquartile ranges from normal has no part in the tails. Otherwise a sensor that fails on more than
# one day in twenty would set its own limit. A judgement: over five standard deviations of a normal spread.
FENCE = 4.0


@dataclass(frozen=True)
class Calendar:
    """Consecutive days, with what is needed of them again and again."""

    days: pd.DatetimeIndex
    in_month: list[Ints]
    month: Ints
    day_of_year: Ints

    @classmethod
    def of(cls, days: pd.DatetimeIndex) -> Self:
        month = days.month.to_numpy(dtype=np.int64) - 1
        in_month = [np.flatnonzero(month == number) for number in range(12)]
        return cls(days, in_month, month, days.day_of_year.to_numpy(dtype=np.int64))

    def known_by_month(self, values: Floats) -> list[Floats]:
        return [own[~np.isnan(own)] for own in (values[rows] for rows in self.in_month)]

    def normal(self, values: Floats) -> Floats:
        """For each day, the line through the medians of the calendar months."""
        medians = {n: np.median(own) for n, own in enumerate(self.known_by_month(values)) if len(own)}
        if not medians:
            return np.full(len(values), np.nan)
        middles = (np.array(list(medians)) + 0.5) * 365.25 / 12
        return np.interp(np.arange(367), middles, list(medians.values()), period=365.25)[self.day_of_year]


@dataclass(frozen=True)
class Climate:
    """For each day: the normal, and how far above and below it one day in twenty lies at that time of year."""

    normal_c: Floats
    above_c: Floats
    below_c: Floats

    @classmethod
    def of(cls, values_c: Floats, calendar: Calendar) -> Self:
        normal_c = calendar.normal(values_c)
        by_month, tails_c = calendar.known_by_month(values_c - normal_c), np.full((12, 2), np.nan)
        for month in range(12):
            around = np.sort(np.concatenate([by_month[(month + step) % 12] for step in (-1, 0, 1)]))
            if len(around) >= MIN_DAYS:
                spread_c = max(around[len(around) * 3 // 4] - around[len(around) // 4], MIN_TAIL_C)
                around = around[np.abs(around) <= FENCE * spread_c + abs(around[len(around) // 2])]
                rank = int(TAIL_SHARE * len(around))
                tails_c[month] = around[-1 - rank], -around[rank]
        above_c, below_c = np.maximum(tails_c, MIN_TAIL_C)[calendar.month].T
        return cls(normal_c, above_c, below_c)

    def rarity(self, values_c: Floats) -> Floats:
        """The departure from normal over that of one day in twenty on the same side. NaN in an unknown climate.

        Each side has its own measure, as a coast's hot days lie much further out than its cool ones.
        """
        departure_c = values_c - self.normal_c
        return np.where(departure_c > 0, departure_c / self.above_c, -departure_c / self.below_c)
