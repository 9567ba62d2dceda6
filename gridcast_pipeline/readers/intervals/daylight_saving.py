"""Finds the summers in which stamps follow daylight saving although their clock does not, or the reverse."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridcast_pipeline.core.traces import Bools, Ints
from gridcast_pipeline.readers.clocks import DAY_MINUTES, WallClock
from gridcast_pipeline.readers.intervals.daily_shape import Summer
from gridcast_pipeline.readers.intervals.readings import Readings

Shape = Callable[[Ints, Ints], Summer]
"""Judges the daily shape from the days of some changes, and their directions."""


@dataclass(frozen=True)
class Changes:
    """A zone's changes, and how the readings of one clock are stamped at each."""

    clock: WallClock
    local: Bools
    """An hour is missing in spring, or is there twice in autumn."""
    even: Bools
    """The stamps go on as on any other day."""

    @classmethod
    def seen(cls, pieces: Sequence[Readings], zone: str) -> "Changes":
        spans = np.array([(piece.seconds.min(), piece.seconds.max()) for piece in pieces]) // 60
        clock = WallClock.covering(zone, spans.ravel())
        local, even = np.zeros((2, len(clock.change_ends)), bool)
        for piece, (first, last) in zip(pieces, spans, strict=True):
            if ((clock.change_ends >= first) & (clock.change_starts <= last + DAY_MINUTES)).any():
                wall, empty = _wall(piece), np.isnan(piece.values)
                wall = wall[~empty] if empty.any() else wall
                wall = wall if (wall[1:] >= wall[:-1]).all() else np.sort(wall)
                # The count takes in the hour on each side, so either way of stamping the change gives the same.
                before, on, after = (
                    np.searchsorted(wall, (clock.change_ends + 60 + day) * 60 - 30)
                    - np.searchsorted(wall, (clock.change_starts - 60 + day) * 60 - 30)
                    for day in (-DAY_MINUTES, 0, DAY_MINUTES)
                )
                usual, minutes = np.maximum(before, after), 120 + np.abs(clock.shifts)
                local |= (usual >= 3) & (on * minutes == usual * (minutes - clock.shifts))
                even |= (usual >= 3) & (on == usual)
        return cls(clock, local & ~even, even & ~local)

    @property
    def spring(self) -> Bools:
        return self.clock.shifts > 0

    def in_summers_of(self, marked: Bools) -> Bools:
        """The changes that begin or end a summer which has a marked one."""
        summer = np.cumsum(self.spring)
        return np.isin(summer, summer[marked])

    def local_summers(self) -> Bools:
        """Those that only a local clock explains. Some files drop the repeated hour, so its lack says little."""
        against = self.even & (self.spring | (self.local & ~self.spring).any())
        return self.in_summers_of(self.local) & ~self.in_summers_of(against)

    def even_summers(self) -> Bools:
        return self.in_summers_of(self.even) & ~self.in_summers_of(self.local)

    def judged(self, shape: Shape, which: Bools) -> Summer:
        which = which & (np.abs(self.clock.shifts) == 60)
        days = self.clock.change_starts[which] // DAY_MINUTES
        return shape(days, np.sign(self.clock.shifts[which])) if which.any() else "unsure"

    def years(self, which: Bools) -> str:
        days = (
            self.clock.change_starts[which & (self.local | self.even)].astype("datetime64[m]").astype("datetime64[Y]")
        )
        return str(days[0]) if days[0] == days[-1] else f"{days[0]} to {days[-1]}"

    def relabelled(self, pieces: Sequence[Readings], which: Bools, clock: str) -> Iterator[Readings]:
        """The readings, with those of some summers on another clock. In winter the two clocks agree."""
        others = (self.local | self.even) & ~which
        # From the day before a summer's first change to the day after its last.
        edges = self.clock.change_starts // DAY_MINUTES * DAY_MINUTES + np.where(self.spring, -1, 2) * DAY_MINUTES
        inside = np.append(which[:1] & ~self.spring[:1], which & self.spring)
        for piece in pieces:
            moved = inside[np.searchsorted(edges, piece.seconds // 60, side="right")] | (not others.any())
            parts = (piece.take(moved).relabelled(clock=clock), piece.take(~moved))
            yield from (part for part in parts if len(part.values))


def _wall(piece: Readings) -> Ints:
    """Each reading's time by the wall clock, in seconds."""
    if piece.periods is None:
        return piece.seconds
    minutes = piece.series.minutes or round(DAY_MINUTES / piece.periods.max() / 5) * 5
    return piece.seconds + (piece.periods - 1) * (minutes * 60)
