"""Works out when each reading's interval starts, in UTC, and how long it is."""

from dataclasses import dataclass, replace

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import Bools, Ints
from gridcast_pipeline.readers.clocks import DAY_MINUTES, WallClock
from gridcast_pipeline.readers.intervals.closing import CLOSING_MIDNIGHT, closing_midnights, is_plain, minute_short
from gridcast_pipeline.readers.intervals.day_periods import placed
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
    decided: tuple[str, ...] = ()
    """What was made of stamps that are written in an unusual way."""


def timed(readings: Readings) -> Timed:
    if readings.periods is not None:
        return _by_period(readings, readings.periods)
    series = readings.series
    steps = np.abs(np.diff(readings.seconds[:1000]))
    if 2 * np.count_nonzero(steps[steps < 45]) > max(int(np.count_nonzero(steps)), 2):
        remedy = "Export averages over a minute or longer, or set max_gap_minutes for this input to have them averaged."
        raise InputError(Problem("Readings are less than a minute apart.", remedy, series.file))
    # Loggers and spreadsheets stamp 00:30 as 00:29:59.
    wall, decided = _closed(readings, (readings.seconds + 30) // 60)
    readings, wall, ordered = _in_wall_order(readings, wall)
    clock = WallClock.covering(series.clock, wall)
    nudge: Ints | int = 0
    if len(clock.change_ends):
        # The minute before a change is on the old clock, so a stamp on that clock is read by way of that minute.
        old = clock.on_old_clock(wall[~np.isnan(readings.values)], usually=series.marks == "end")
        nudge = np.append(old, False)[np.searchsorted(clock.change_ends, wall)].astype(np.int64)
    readings, stamps, skipped = _to_utc(readings, wall, nudge, clock, ordered)
    minutes = _lengths(readings, stamps)
    return Timed(readings, stamps - minutes if series.marks == "end" else stamps, minutes, skipped, decided)


def _closed(readings: Readings, wall: Ints) -> tuple[Ints, tuple[str, ...]]:
    """The stamps with each day's last one at the next midnight, and what was decided."""
    series, decided = readings.series, []
    if is_plain(wall) and (series.marks == "start" or (wall[:1] % DAY_MINUTES).all()):
        return wall, ()
    if (short := minute_short(wall)) is not None:
        closes = short & (wall % DAY_MINUTES == DAY_MINUTES - 1)
        if series.marks == "end":
            # Beside a stamp of 00:00, one of 23:59 is a reading of its own.
            wall = wall + (short & ~np.isin(wall + 1, wall))
            decided.append("a stamp of an interval's last minute, such as 23:59, was read as its end")
        elif closes.any() and not short[~closes].any() and (wall % DAY_MINUTES).all():
            message = "The day closes with 23:59 and has no 00:00, so its stamps mark ends, not starts."
            row = int(readings.rows[closes.argmax()])
            raise InputError(Problem(message, 'Set stamp = "end" for this input.', series.file, row))
    if len(places := closing_midnights(wall, readings.values if series.marks == "end" else None)):
        if series.marks == "start" and 2 * len(places) > np.count_nonzero((wall - wall[places[0]]) % DAY_MINUTES == 0):
            message = "The day closes with 00:00 of its own date, so its stamps mark ends, not starts."
            row = int(readings.rows[places[0]])
            raise InputError(Problem(message, 'Set stamp = "end" for this input.', series.file, row))
        wall = wall.copy()
        wall[places] += DAY_MINUTES
        decided.append(CLOSING_MIDNIGHT)
    return wall, tuple(decided)


def _in_wall_order(readings: Readings, wall: Ints) -> tuple[Readings, Ints, bool]:
    """The readings sorted, and whether the file runs in one direction of time, so that its order means something."""
    forward, backward = int(np.count_nonzero(wall[1:] > wall[:-1])), int(np.count_nonzero(wall[1:] < wall[:-1]))
    if not backward:
        return readings, wall, True
    order = np.argsort(wall, kind="stable")
    if backward > forward:
        order = len(wall) - 1 - np.argsort(wall[::-1], kind="stable")
    return readings.take(order), wall[order], min(forward, backward) < (forward + backward) / 4


def _to_utc(
    readings: Readings, wall: Ints, nudge: Ints | int, clock: WallClock, ordered: bool
) -> tuple[Readings, Ints, Readings]:
    utc, skipped, wait = clock.to_utc(wall - nudge)
    utc += nudge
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
        remedy = "Check them, or set interval_minutes for this input, or max_gap_minutes if it is logged by exception."
        if len(stamps) > 2 * is_new.sum() > 0 and steps.min() >= DAY_MINUTES - 60:
            message += " They are dates with no time of day."
            remedy = 'Name the column that has it, with columns = { time = "its header" } for this input.'
        raise UnknownLengthError(Problem(message, remedy, series.file))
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
    lengths = np.full(len(midnights), series.minutes)
    if not series.minutes:
        listed = np.zeros(len(midnights), np.int64)
        np.maximum.at(listed, day, periods)
        lengths = _period_lengths(readings, listed)
    readings, starts, skipped, decided = placed(readings, periods, midnights, day, lengths)
    kept = np.flatnonzero(~skipped)
    order = kept[np.argsort(starts[kept], kind="stable")]
    decided_once = tuple(dict.fromkeys(decided))
    return Timed(readings.take(order), starts[order], lengths[day][order], readings.take(skipped), decided_once)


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
