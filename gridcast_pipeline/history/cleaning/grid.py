"""The half-hours of whole days on which a site's load is repaired."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import SLOT, SLOTS, Bools, Floats, Ints, by_day, half_hours
from gridcast_pipeline.history.weather.daily import on_days
from gridcast_pipeline.study.daytypes import local_shift_slots, working_days
from gridcast_pipeline.study.sites import Site


@dataclass(frozen=True)
class Grid:
    """Consecutive days and what is known of each. Traces on the grid are flat arrays, 48 values a day."""

    days: pd.DatetimeIndex
    working: Bools
    local_shift_slots: Ints
    temperature_c: Floats
    """Days × 2: the maximum and the minimum. NaN where unknown."""

    @classmethod
    def of(cls, days: pd.DatetimeIndex, site: Site, clock_minutes: int, weather: pd.DataFrame) -> "Grid":
        return cls(days, working_days(days, site), local_shift_slots(days, site, clock_minutes), on_days(weather, days))

    def __len__(self) -> int:
        return len(self.days) * SLOTS

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return half_hours(self.days)

    @cached_property
    def weekday(self) -> Ints:
        return self.days.day_of_week.to_numpy(dtype=np.int64)

    def place(self, trace: pd.DataFrame, column: str, absent: float = np.nan) -> Floats:
        """One column of a trace on this grid."""
        return by_day(trace, column, self.days, absent).ravel()

    def overlapping(self, start: datetime, end: datetime) -> slice:
        """The half-hours that the span touches."""
        first, after = (start - self.days[0]) // SLOT, -((self.days[0] - end) // SLOT)
        return slice(min(max(first, 0), len(self)), min(max(after, 0), len(self)))
