"""The day that a stamp names, in data that has one row a day."""

from collections.abc import Callable

import numpy as np

from gridcast_pipeline.core.traces import Ints
from gridcast_pipeline.readers.clocks import WallClock
from gridcast_pipeline.readers.dates import DAY, NO_TIME, Times

HOUR = 3600


def days_named(times: Times, clock: Callable[[], str]) -> Ints:
    """The midnight that begins each day, from wall times. `clock` gives the local one, and is asked only if needed.

    A local stamp names its own date, and 24:00 the date that it closes. So do 00:00 and 23:59 in UTC, which is how
    programs write a bare date. Any other time in UTC is moved to the local clock: 2024-06-30T14:00Z is 1 July in
    Brisbane.
    """
    known = times.seconds != NO_TIME
    seconds = times.seconds - (0 if times.closing is None else times.closing & known)
    within = (times.seconds % DAY != 0) & (times.seconds % DAY < DAY - 60)
    if times.offsets is not None and (in_utc := known & (times.offsets == 0) & within).any():
        minutes = seconds[in_utc] // 60
        wall = WallClock.covering(clock(), minutes)
        local = seconds[in_utc] + 60 * wall.offsets[np.searchsorted(wall.instants, minutes, side="right")]
        # Midnight in summer is 23:00 or 23:30 on a clock without daylight saving.
        seconds[in_utc] = local + HOUR * (local % 1800 == 0)
    return np.where(known, seconds // DAY * DAY, NO_TIME)
