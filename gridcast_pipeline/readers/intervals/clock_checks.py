"""Checks the clock of interval data against the data itself, and reads it on another where that is beyond doubt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.readers.clocks import standard_minutes
from gridcast_pipeline.readers.intervals import daily_shape
from gridcast_pipeline.readers.intervals.daily_shape import Days, hours_apart
from gridcast_pipeline.readers.intervals.daylight_saving import Changes, Shape
from gridcast_pipeline.readers.intervals.readings import Readings
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.zones import offset_text
from gridcast_pipeline.study.base import offset_minutes
from gridcast_pipeline.study.sites import Site

TOPIC = "clock"
# Judgements: how far the middle of PV output can lie from noon, and the lowest load from 03:30, on a right clock.
SUN_SLACK_HOURS = 1.5
QUIET_SLACK_HOURS = 2.5


@dataclass(frozen=True)
class ClockCheck:
    kind: str
    subject: str
    site: Site
    clock_minutes: int
    """The study's."""
    notices: Notices

    def trace(
        self, pieces: list[Readings], assemble: Callable[[list[Readings], Notices], pd.DataFrame]
    ) -> tuple[pd.DataFrame, list[Readings]]:
        """The trace, and the readings with the clocks on which it was made."""
        told = Notices(self.notices.site)
        trace = assemble(pieces, told)
        if len(trace):
            days = self._days(trace)
            for check in (self._by_sun, self._by_summers):
                if (mended := check(pieces, days)) is not None:
                    pieces, told = mended, Notices(self.notices.site)
                    trace = assemble(pieces, told)
                    days = self._days(trace)
            if self.kind != "spot_load_history":
                self._tell_shape(pieces, days.first_month, days.months)
        self.notices.items += [notice for notice in told.items if notice not in self.notices.items]
        return trace, pieces

    @property
    def _standard(self) -> int:
        return standard_minutes(self.site.timezone)

    def _days(self, trace: pd.DataFrame) -> Days:
        return Days.of(trace, self._standard - self.clock_minutes)

    def _warn(self, message: str) -> None:
        self.notices.warn(TOPIC, f"In {self.subject}, {message}")

    def _set(self, clock: str) -> str:
        return f'clock = "{clock}" under [[inputs.{self.kind}]]'

    def _likely_clock(self, pieces: Sequence[Readings], late_hours: float, slack_hours: float) -> str | None:
        """UTC or the site's standard time, if readings that seem so late would be in place on it."""
        used = {standard_minutes(piece.series.clock) for piece in pieces}
        for minutes in (self._standard, 0) if len(used) == 1 else ():
            if minutes not in used and abs(hours_apart(late_hours, (minutes - min(used)) / 60)) <= slack_hours:
                return offset_text(minutes) if minutes else "UTC"
        return None

    def _by_sun(self, pieces: list[Readings], days: Days) -> list[Readings] | None:
        day = daily_shape.usual_day(days.months) if self.kind == "pv_output" else None
        if day is None or not np.ptp(day):
            return None
        noon = 12 if self.site.longitude is None else 12 + self._standard / 60 - self.site.longitude / 15
        middle = float(daily_shape.middle_hour(day))
        late_hours = float(hours_apart(middle, noon))
        if abs(late_hours) < 2 * SUN_SLACK_HOURS:
            return None
        seen = f"output is centred on {_time(middle)} standard time, {abs(late_hours):.1f} hours from the sun's noon"
        if (clock := self._likely_clock(pieces, late_hours, SUN_SLACK_HOURS)) is None:
            self._warn(f"{seen}. Check its clock and its sign, and the site's timezone and longitude.")
            return None
        self._warn(
            f"{seen}. It fits the sun on the clock {clock}, so it was read on that. "
            f"Set {self._set(clock)}{_no_z(pieces)}."
        )
        return [piece.relabelled(clock=clock) for piece in pieces]

    def _by_summers(self, pieces: list[Readings], days: Days) -> list[Readings] | None:
        judge = daily_shape.summer_by_sun if self.kind == "pv_output" else daily_shape.summer_by_mornings
        result, changed = [], False
        for clock in sorted({piece.series.clock for piece in pieces}):
            own = [piece for piece in pieces if piece.series.clock == clock]
            if (
                offset_minutes(clock) is None
                and self.kind == "load"
                and daily_shape.quiet_hour(days.months) is not None
            ):
                # It is out by more than daylight saving, which is told later.
                result += own
                continue
            check = self._local_as_fixed if offset_minutes(clock) is not None else self._fixed_as_local
            changes = Changes.seen(own, clock if offset_minutes(clock) is None else self.site.timezone)
            mended = check(own, changes, partial(judge, days)) if len(changes.local) else None
            result += mended or own
            changed |= mended is not None
        return result if changed else None

    def _local_as_fixed(self, pieces: list[Readings], changes: Changes, shape: Shape) -> list[Readings] | None:
        clock, zone, summers = pieces[0].series.clock, self.site.timezone, changes.local_summers()
        files = _files(pieces)
        if summers.any() and changes.judged(shape, summers) != "right":
            seen = (
                f"the stamps of {changes.years(summers)} skip or repeat an hour just as daylight saving does in {zone}"
            )
        elif clock != "UTC" and changes.judged(shape, changes.even) == "late":
            if self.kind == "spot_load_history":
                return None
            if self.kind == "load":
                self._warn(
                    f"the morning rise does not move with daylight saving in {zone}, though it is read on {clock} "
                    f"({files}). If the times are local, every summer is an hour late: set {self._set(zone)}. "
                    "Otherwise check the site's timezone."
                )
                return None
            summers = changes.in_summers_of(changes.even)
            seen = f"output runs an hour behind the sun during daylight saving in {zone}"
        else:
            return None
        if offset_minutes(clock) != self._standard:
            self._warn(f"{seen} ({files}). They seem to be local time, not {clock}. If so, set {self._set(zone)}.")
            return None
        self._warn(f"{seen} ({files}). They were read as local time, not on {clock}. Set {self._set(zone)} for them.")
        return list(changes.relabelled(pieces, summers, zone))

    def _fixed_as_local(self, pieces: list[Readings], changes: Changes, shape: Shape) -> list[Readings] | None:
        zone, summers, files = pieces[0].series.clock, changes.even_summers(), _files(pieces)
        if not summers.any():
            return None
        fixed = offset_text(standard_minutes(zone))
        seen = (
            f"the stamps of {changes.years(summers)} neither skip nor repeat an hour when the clocks change in {zone}"
        )
        if changes.judged(shape, summers) == "early":
            seen = f"{seen}, and on that clock every summer's days come an hour early ({files})"
            # Market time is not the standard time of every region.
            if standard_minutes(zone) == self.clock_minutes:
                self._warn(f"{seen}. They were read on the fixed offset {fixed}. Set {self._set(fixed)} for them.")
                return list(changes.relabelled(pieces, summers, fixed))
            self._warn(f"{seen}. They are on a fixed offset, such as market time. Set it, like {self._set(fixed)}.")
        elif (summers & changes.even & changes.spring).any() and any(piece.periods is None for piece in pieces):
            # A table with a column for each period has the skipped hour whatever its clock. A list of stamps need not.
            self._warn(
                f"{seen} ({files}). If they are on a fixed offset, such as market time, every summer is an hour "
                f"early: set it, like {self._set(fixed)}."
            )
        return None

    def _tell_shape(self, pieces: Sequence[Readings], first_month: int, months: Floats) -> None:
        if moved := daily_shape.moved_months(months):
            first, last = (np.datetime64(first_month + month, "M") for month in moved[:2])
            hours = moved[2]
            cause = "The clock, or whether stamps mark starts or ends," if abs(hours) <= 1 else "The clock"
            self._warn(
                f"the days of {first} to {last} ({_files(pieces, first)}) run {abs(hours) * 60:.0f} minutes "
                f"{'later' if hours > 0 else 'earlier'} than those of a year before ({_files(pieces, first - 12)}). "
                f"{cause} seems to change part-way. Give each part an [[inputs.{self.kind}]] with its own "
                "clock and stamp."
            )
        elif self.kind == "load" and (quiet := daily_shape.quiet_hour(months)) is not None:
            clock = self._likely_clock(pieces, quiet - 3.5, QUIET_SLACK_HOURS)
            fits = clock and f"That fits times on {clock}: if they are, set {self._set(clock)}{_no_z(pieces)}."
            self._warn(
                f"demand has its night-time low at about {_time(quiet)} standard time ({_files(pieces)}). "
                + (fits or "Unless the site works at night, check the input's clock and the site's timezone.")
            )
        elif mirrored := [own for own in pieces if offset_minutes(own.series.clock) == -self._standard != 0]:
            self._warn(
                f"the clock {mirrored[0].series.clock} has the opposite sign to the site's own time "
                f"({_files(mirrored)}). If that is a slip, set {self._set(offset_text(self._standard))}."
            )


def _files(pieces: Sequence[Readings], month: np.datetime64 | None = None) -> str:
    """The names of the files, or of those that cover the middle of a month."""
    if month is not None:
        middle = (month.astype("datetime64[s]") + np.timedelta64(14, "D")).astype(np.int64)
        pieces = [piece for piece in pieces if piece.seconds.min() <= middle <= piece.seconds.max()] or pieces
    return listed((piece.series.file for piece in pieces), most=2)


def _no_z(pieces: Sequence[Readings]) -> str:
    """A stamp's own offset overrules the setting."""
    return ", and delete any Z or offset from the stamps" * any(piece.series.clock == "UTC" for piece in pieces)


def _time(hour: float) -> str:
    return f"{int(hour):02d}:{int(hour % 1 * 60):02d}"
