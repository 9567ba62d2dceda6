"""Puts all of a site's readings together as one half-hourly trace, and says what had to be decided."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import Ints
from gridcast_pipeline.readers.clocks import DAY_MINUTES, written
from gridcast_pipeline.readers.intervals.channels import Adding
from gridcast_pipeline.readers.intervals.holding import set_apart, time_weighted
from gridcast_pipeline.readers.intervals.merging import (
    NEAR,
    SLOT_MINUTES,
    Clashes,
    Spans,
    half_hours,
    merge_files,
    settle,
)
from gridcast_pipeline.readers.intervals.readings import Readings, Series, joined, with_shared_stamps
from gridcast_pipeline.readers.intervals.registers import without_registers
from gridcast_pipeline.readers.intervals.timing import Timed, UnknownLengthError, timed
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.units import not_real_power

MIN_COVERED_MINUTES = 15
_PER_PRIORITY = 10**10
CLOCK_CHANGE_MONTHS = (3, 4, 10, 11)
DAYLIGHT_SAVING_HINT = (
    "They fall as the end of daylight saving does. If the stamps are in local time, set this input's clock to its "
    "IANA zone, or every summer is an hour out."
)


@dataclass
class Assembly:
    """The making of one trace. `subject` names it in notices."""

    subject: str
    clock_minutes: int
    max_span_years: int
    notices: Notices
    _files: list[str] = field(default_factory=list)
    _clashes: Clashes = field(default_factory=Clashes)

    def trace(self, pieces: Iterable[Readings]) -> pd.DataFrame:
        """`timestamp`, `mw` and `interval_minutes` for each half-hour from the first reading to the last."""
        read = [own for own in with_shared_stamps(_real(joined(pieces))) if not np.isnan(own.values).all()]
        regular, by_exception = set_apart(read)
        files = without_registers(_all_timed(regular), self.subject, self.notices)
        files += time_weighted(by_exception, self.clock_minutes)
        self._tell_skipped(files)
        self._tell_decided(files)
        by_channel: dict[str, list[Spans]] = {}
        for file in files:
            by_channel.setdefault(file.readings.series.channel, []).append(self._half_hours(file))
        channels = {name: merge_files(spans, self._clashes) for name, spans in by_channel.items()}
        self._tell_clashes()
        channels = {name: spans for name, spans in self._covered(channels).items() if len(spans)}
        if not channels:
            return pd.DataFrame({"timestamp": [], "mw": [], "interval_minutes": []})
        self._check_span(list(channels.values()))
        return self._summed(channels, [file.readings.series for file in files])

    def _half_hours(self, file: Timed) -> Spans:
        readings, series = file.readings, file.readings.series
        self._files.append(series.file)
        rank = series.priority * _PER_PRIORITY + (0 if readings.revised is None else readings.revised)
        spans = Spans(
            *np.broadcast_arrays(
                file.starts + self.clock_minutes,
                file.minutes,
                readings.values * (60 / file.minutes) if series.is_energy else readings.values,
                rank,
                len(self._files) - 1,
                readings.rows,
                0,
            )
        )
        empty = np.isnan(spans.mw)
        return half_hours(settle(spans.take(~empty) if empty.any() else spans, self._clashes))

    def _covered(self, channels: dict[str, Spans]) -> dict[str, Spans]:
        minutes = {name: np.bitwise_count(spans.covered) for name, spans in channels.items()}
        short = sum(int((covered < MIN_COVERED_MINUTES).sum()) for covered in minutes.values())
        if partial := sum(int((covered < SLOT_MINUTES).sum()) for covered in minutes.values()):
            self.notices.note(
                "inputs",
                f"In {self.subject}, readings cover only a part of {partial:,} of the half-hours, which take the "
                "average of that part." + (f" Those less than half covered ({short:,}) are gaps." if short else ""),
            )
        if not short:
            return channels
        return {name: spans.take(minutes[name] >= MIN_COVERED_MINUTES) for name, spans in channels.items()}

    def _check_span(self, channels: Sequence[Spans]) -> None:
        first = min(channels, key=lambda spans: spans.starts[0])
        last = max(channels, key=lambda spans: spans.starts[-1])
        begin, middle, end = first.starts[0], first.starts[len(first) // 2], last.starts[-1]
        if end - begin > self.max_span_years * 365.25 * DAY_MINUTES:
            spans, index = (first, 0) if middle - begin > end - middle else (last, -1)
            message = (
                f"The readings of '{self.notices.site}' run from {written(begin)} to {written(end)}, "
                f"and the limit is {self.max_span_years} years."
            )
            remedy = "Mend this date if it is wrong, or raise limits.max_span_years."
            raise InputError(Problem(message, remedy, self._files[spans.file[index]], int(spans.row[index])))

    def _summed(self, channels: dict[str, Spans], series: Sequence[Series]) -> pd.DataFrame:
        begin = min(spans.starts[0] for spans in channels.values())
        end = max(spans.starts[-1] for spans in channels.values())
        starts = np.arange(begin, end + 1, SLOT_MINUTES)
        laid_out, minutes = {}, np.zeros(len(starts), np.int64)
        for name, spans in channels.items():
            slots = (spans.starts - begin) // SLOT_MINUTES
            laid_out[name] = np.full(len(starts), np.nan)
            # Adding zero turns −0 into 0.
            laid_out[name][slots] = spans.mw + 0.0
            minutes[slots] = np.maximum(minutes[slots], spans.minutes)
        adding = Adding({one.channel: one.stream for one in series})
        total_mw = adding.total(
            laid_out, whole_first=not max(series, key=lambda one: (one.priority, not one.channel)).channel
        )
        adding.tell(self.subject, self.notices)
        read = np.flatnonzero(minutes)
        minutes = np.repeat(minutes[read], np.diff(read, append=len(starts)))
        times = (starts * 60_000_000).view("datetime64[us]")
        return pd.DataFrame({"timestamp": times, "mw": total_mw, "interval_minutes": minutes}, copy=False)

    def _tell_decided(self, files: Sequence[Timed]) -> None:
        for decision in dict.fromkeys(decision for file in files for decision in file.decided):
            names = listed(file.readings.series.file for file in files if decision in file.decided)
            self.notices.note("inputs", f"In {self.subject}, {decision}: {names}.")

    def _tell_skipped(self, files: Sequence[Timed]) -> None:
        skipped = [
            file.skipped.take(np.nan_to_num(file.skipped.values) != 0) for file in files if len(file.skipped.rows)
        ]
        if skipped := [readings for readings in skipped if len(readings.rows)]:
            first, count = skipped[0], sum(len(readings.rows) for readings in skipped)
            self.notices.note(
                "inputs",
                f"In {self.subject}, {count:,} of the readings were left out because "
                f"the clock of {first.series.clock} skips their time, as in {first.series.file}, row {first.rows[0]}. "
                "If the files ignore daylight saving, set their clock to a fixed offset.",
            )

    def _tell_clashes(self) -> None:
        advice = "Remove the wrong ones, or give the better source a higher priority."
        for pairs, tell, outcome in (
            (self._clashes.dropped, self.notices.warn, f"They count as gaps. {advice}"),
            (self._clashes.averaged, self.notices.warn, f"They differ by under {NEAR:.0%}, so their mean is used."),
            (self._clashes.overruled, self.notices.note, "The one with higher priority or later revision is used."),
        ):
            if count := sum(len(one) for one, _ in pairs):
                one, other = (Spans.concatenate(side) for side in zip(*pairs, strict=True))
                first = int(one.starts.argmin())
                places = " and ".join(
                    f"{side.mw[first]:.6g} MW ({self._files[side.file[first]]}, row {side.row[first]})"
                    for side in (one, other)
                )
                unsettled = pairs is not self._clashes.overruled
                hint = f" {DAYLIGHT_SAVING_HINT}" if unsettled and _one_hour_a_year(one.starts) else ""
                tell(
                    "duplicates",
                    f"In {self.subject}, {count:,} intervals from {written(one.starts[first])} to "
                    f"{written(one.starts.max())} have conflicting duplicate readings, the first {places}. "
                    f"{outcome}{hint}",
                )


def _real(files: list[Readings]) -> list[Readings]:
    """Real power may be in another file than reactive, so only now is it known that a site has none."""
    real = [readings for readings in files if readings.series.flow == "real"]
    if real or not files:
        return real
    series = files[0].series
    if series.flow == "apparent" and not series.channel:
        raise InputError(not_real_power("MVA or amps", "load", series.file))
    lacking = "no channel of real energy" if series.channel else "no real power"
    message = f"'{series.site}' has {series.flow} power here, but {lacking} in any file."
    raise InputError(Problem(message, "Add its real power, or take the file out of the study.", series.file))


def _one_hour_a_year(starts: Ints) -> bool:
    """Whether the times, in minutes, lie within single hours a year or more apart, in months when clocks go back."""
    starts = np.sort(starts)
    hours = np.split(starts, np.flatnonzero(np.diff(starts) > 300 * DAY_MINUTES) + 1)
    days = pd.DatetimeIndex(starts.astype("datetime64[m]"))
    at_change = days.month.isin(CLOCK_CHANGE_MONTHS) & (days.day_of_week >= 5)
    return bool(at_change.all()) and all(np.ptp(hour) < 60 for hour in hours)


def _all_timed(files: Sequence[Readings]) -> list[Timed]:
    """A file with too few readings to show its interval takes the one that the site's other files have most."""
    done: list[Timed] = []
    unsure: list[Readings] = []
    problems: list[Problem] = []
    for readings in files:
        try:
            done.append(timed(readings))
        except UnknownLengthError as error:
            few = len(readings.seconds) < 3
            unsure += [readings] * few
            problems += () if few else error.problems
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    usual = Counter(int(file.minutes[0]) for file in done if len(file.minutes)).most_common(1)
    minutes = usual[0][0] if usual else 0
    return done + [timed(readings.relabelled(minutes=minutes)) for readings in unsure]
