"""Turns times on a wall clock into UTC. Times are in minutes since 1970."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from gridcast_pipeline.core.traces import Bools, Ints
from gridcast_pipeline.core.utc_offsets import SPAN_MINUTES, changes_over, offset_at
from gridcast_pipeline.study.base import offset_minutes

DAY_MINUTES = 1440
_NEVER = 2**60


def written(minute: int) -> str:
    """The time as a message shows it."""
    return str(np.datetime64(int(minute), "m")).replace("T", " ")


@dataclass(frozen=True)
class WallClock:
    """A clock over some years: its offsets from UTC, and the stretches of wall time that a change skips or repeats."""

    offsets: Ints
    change_starts: Ints
    change_ends: Ints

    @classmethod
    def covering(cls, clock: str, wall: Ints) -> "WallClock":
        fixed = offset_minutes(clock)
        if fixed is not None or not len(wall):
            return cls(np.array([fixed or 0]), np.empty(0, np.int64), np.empty(0, np.int64))
        spans = range(int(wall.min()) // SPAN_MINUTES - 1, int(wall.max()) // SPAN_MINUTES + 2)
        instants, offsets = changes_over(clock, spans)
        before, after = instants + offsets[:-1], instants + offsets[1:]
        return cls(offsets, np.minimum(before, after), np.maximum(before, after))

    @property
    def shifts(self) -> Ints:
        """By how much each change moves the clock forward."""
        return np.diff(self.offsets)

    @property
    def instants(self) -> Ints:
        """When each change happens, in UTC."""
        return self.change_starts - np.minimum(self.offsets[:-1], self.offsets[1:])

    def to_utc(self, wall: Ints) -> tuple[Ints, Bools, Ints]:
        """The times in UTC, which of them never happened, and for repeated times the wait until their second turn."""
        if not len(self.change_ends):
            return wall - self.offsets[0], np.zeros(len(wall), bool), np.zeros(len(wall), np.int64)
        change = np.searchsorted(self.change_ends, wall, side="right")
        shift = np.where(wall >= np.append(self.change_starts, _NEVER)[change], np.append(self.shifts, 0)[change], 0)
        return wall - self.offsets[change], shift > 0, np.maximum(-shift, 0)

    def on_old_clock(self, wall: Ints, *, usually: bool) -> Bools:
        """For each change, whether its instant is stamped with the time before it. `wall` is sorted.

        A file may do one thing in spring and the other in autumn. Where it shows neither, `usually` holds.
        """

        def count(times: Ints) -> Ints:
            return np.searchsorted(wall, times, side="right") - np.searchsorted(wall, times)

        at_start, at_end = count(self.change_starts), count(self.change_ends)
        old = np.where(self.shifts > 0, np.sign(at_start) - np.sign(at_end), (at_end > 1) * np.sign(at_end - at_start))
        old -= (self.shifts < 0) & (at_start > np.maximum(at_end, 1))
        return np.asarray(np.where(old == 0, usually, old > 0))


@cache
def standard_minutes(clock: str) -> int:
    """Minutes by which a clock is ahead of UTC outside daylight saving, by the rules of 2020."""
    fixed = offset_minutes(clock)
    january, july = (int(np.datetime64(day, "m").astype(np.int64)) for day in ("2020-01-15", "2020-07-15"))
    return min(offset_at(clock, january), offset_at(clock, july)) if fixed is None else fixed
