"""Works out when each reading's interval starts, in UTC, and how long it is."""

from dataclasses import dataclass, replace

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import Bools, Ints
from gridcast_pipeline.readers.clocks import DAY_MINUTES, WallClock, written
from gridcast_pipeline.readers.intervals.readings import Readings

LENGTHS = (1, 2, 3, 5, 6, 10, 15, 20, 30, 60)
PERIODS_PER_DAY = np.array([24, 48, 96, 144, 288, 1440])
# So many equal steps in a row are a new interval length. Fewer are readings that happen to be missing.
STEPS_THAT_SETTLE = 12


class UnknownLengthError(InputError):
    """The stamps are too few or too irregular to show the interval."""


@dataclass(frozen=True)
class Timed:
    """Readings in order of their start."""

    readings: Readings
    starts: Ints
    minutes: Ints
    skipped: Readings
    """Those whose time the clock skipped."""


def timed(readings: Readings) -> Timed:
    if readings.periods is not None:
        return _by_period(readings, readings.periods)
    series = readings.series
    steps = np.abs(np.diff(readings.seconds[:1000]))
    if 2 * np.count_nonzero(steps[steps < 45]) > max(int(np.count_nonzero(steps)), 2):
        remedy = "Export averages over a minute or longer."
        raise InputError(Problem("Readings are less than a minute apart.", remedy, series.file))
    # Loggers and spreadsheets stamp 00:30 as 00:29:59.
    readings, wall, ordered = _in_wall_order(readings, (readings.seconds + 30) // 60)
    clock = WallClock.covering(series.clock, wall)
    # An interval's last minute is on the same side of a clock change as the interval is.
    nudge = int(series.marks == "end" and not clock.ends_are_on_new_clock(wall[~np.isnan(readings.values)]))
    readings, stamps, skipped = _to_utc(readings, wall - nudge, clock, ordered)
    stamps = stamps + nudge
    minutes = _lengths(readings, stamps)
    return Timed(readings, stamps - minutes if series.marks == "end" else stamps, minutes, skipped)


def _in_wall_order(readings: Readings, wall: Ints) -> tuple[Readings, Ints, bool]:
    """The readings sorted, and whether the file runs in one direction of time, so that its order means something."""
    forward, backward = int(np.count_nonzero(wall[1:] > wall[:-1])), int(np.count_nonzero(wall[1:] < wall[:-1]))
    if not backward:
        return readings, wall, True
    order = np.argsort(wall, kind="stable")
    if backward > forward:
        order = len(wall) - 1 - np.argsort(wall[::-1], kind="stable")
    return readings.take(order), wall[order], min(forward, backward) < (forward + backward) / 4


def _to_utc(readings: Readings, wall: Ints, clock: WallClock, ordered: bool) -> tuple[Readings, Ints, Readings]:
    utc, skipped, wait = clock.to_utc(wall)
    if not skipped.any() and not wait.any():
        return readings, utc, readings.take(slice(0))
    values = readings.values.copy()
    for minute in np.unique(wall[wait > 0]):
        same = np.arange(np.searchsorted(wall, minute), np.searchsorted(wall, minute, side="right"))
        utc[same[1::2]] += wait[same[1::2]]
        if not ordered and len(same) > 1:
            # Nothing says which came first. Their mean keeps the energy, whatever the order of the rows.
            values[same] = np.sort(values[same]).mean()
    order = np.flatnonzero(~skipped)[np.argsort(utc[~skipped], kind="stable")]
    return replace(readings, values=values).take(order), utc[order], readings.take(skipped)


def _lengths(readings: Readings, stamps: Ints) -> Ints:
    series = readings.series
    steps = np.diff(stamps)
    is_new = steps > 0
    steps = steps if is_new.all() else steps[is_new]
    if series.minutes:
        if (steps < series.minutes).any():
            row = int(readings.rows[1:][is_new][(steps < series.minutes).argmax()])
            message = f"This reading is less than {series.minutes} minutes after the one before."
            raise InputError(Problem(message, "Mend the stamp, or interval_minutes.", series.file, row))
        return np.full(len(stamps), series.minutes)
    # An interval runs to the next stamp if stamps mark starts, and from the one before if they mark ends.
    forward = slice(None, None, 1 if series.marks == "start" else -1)
    steps = np.append(steps[forward], DAY_MINUTES)
    run_starts = np.append(0, np.flatnonzero(steps[1:] != steps[:-1]) + 1)
    steps, runs = steps[run_starts], np.diff(run_starts, append=len(steps))
    settled = _settled(steps, runs)
    if not settled.any():
        message = f"The stamps of '{series.site}' do not show a regular interval of an hour or less."
        raise UnknownLengthError(Problem(message, "Check them, or set interval_minutes for this input.", series.file))
    lengths = np.repeat(np.minimum(steps, _carried(steps, settled)), runs)[forward]
    return np.asarray((lengths if is_new.all() else lengths[np.append(0, is_new.cumsum())])[: len(stamps)])


def _settled(steps: Ints, runs: Ints) -> Bools:
    """Which steps, each repeated so many times in a row, are the length of an interval rather than of a gap."""
    possible = np.isin(steps, LENGTHS)
    settled = possible & (runs >= STEPS_THAT_SETTLE)
    if settled.any() or 2 * runs[possible].sum() < max(runs.sum() - 1, 1):
        return settled
    return np.asarray(steps == np.bincount(steps[possible], runs[possible]).argmax())


def _carried(values: Ints, known: Bools) -> Ints:
    """Each value replaced by the last known one, or at the start by the first."""
    return np.asarray(values[np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))])


def _by_period(readings: Readings, periods: Ints) -> Timed:
    series = readings.series
    midnights, day = np.unique(readings.seconds // 60, return_inverse=True)
    clock = WallClock.covering(series.clock, midnights)
    day_starts = clock.to_utc(midnights)[0]
    day_minutes = clock.to_utc(midnights + DAY_MINUTES)[0] - day_starts
    listed, filled = np.zeros((2, len(midnights)), np.int64)
    np.maximum.at(listed, day, periods)
    np.maximum.at(filled, day, np.where(np.isnan(readings.values), 0, periods))
    lengths = np.full(len(midnights), series.minutes) if series.minutes else _period_lengths(readings, listed)
    beyond = (periods * lengths[day] > np.maximum(day_minutes, DAY_MINUTES)[day]) & ~np.isnan(readings.values)
    if beyond.any():
        first = beyond.argmax()
        date = written(midnights[day[first]])[:10]
        message = f"{date} has no period {periods[first]} of {lengths[day[first]]} minutes on the clock {series.clock}."
        remedy = "If the file follows daylight saving, set clock to its IANA zone."
        raise InputError(Problem(message, remedy, series.file, int(readings.rows[first])))
    # A change-over day with 46 or 50 values counts time as it passes. One with 48 follows the wall clock.
    counted = ((filled * lengths == day_minutes) | (filled * lengths > DAY_MINUTES))[day]
    since_midnight = (periods - 1) * lengths[day]
    by_wall, skipped, _ = clock.to_utc(midnights[day] + since_midnight)
    starts = np.where(counted, day_starts[day] + since_midnight, by_wall)
    skipped &= ~counted
    kept = np.flatnonzero(~skipped)
    order = kept[np.argsort(starts[kept], kind="stable")]
    return Timed(readings.take(order), starts[order], lengths[day][order], readings.take(skipped))


def _period_lengths(readings: Readings, highest: Ints) -> Ints:
    """Each day's interval, from the number of its periods. A day that stops early takes its neighbours'."""
    fitting = np.minimum(np.searchsorted(PERIODS_PER_DAY * 25 // 24, highest), len(PERIODS_PER_DAY) - 1)
    count = PERIODS_PER_DAY[fitting]
    whole = np.isin(np.abs(highest - count) * 24 / count, (0, 1))
    pair = whole[1:] & whole[:-1] & (count[1:] == count[:-1])
    settled = np.append(pair, False) | np.append(False, pair) if pair.any() else whole
    if not settled.any():
        message = f"No day of '{readings.series.site}' has 24, 48, 96 or 288 periods."
        raise UnknownLengthError(Problem(message, "Set interval_minutes for this input.", readings.series.file))
    usual = _carried(count, settled)
    return np.asarray(DAY_MINUTES // np.where(whole, np.maximum(usual, count), usual))
