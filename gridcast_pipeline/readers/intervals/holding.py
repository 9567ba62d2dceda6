"""Averages readings that were logged by exception, whenever the value moved, over the time that each stood."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import Floats, Ints
from gridcast_pipeline.readers.clocks import WallClock
from gridcast_pipeline.readers.intervals.readings import Readings, Series
from gridcast_pipeline.readers.intervals.timing import Timed

# A historian commonly logs a steady value at least hourly, so a longer silence is a lost link. A judgement.
MAX_GAP_MINUTES = 60
SLOT_SECONDS = 1800
# Fewer readings than this cannot show that they are irregular.
FEWEST = 6
# A logger on a fixed cycle is late or early by no more than this.
JITTER_SECONDS = 5
# Judgements. Lost readings unsettle fewer of a file's steps than this, and stray ones put fewer off its grid.
STRAY_SHARE = 0.1
# Of a load's changes from one reading to the next, the 5th percentile is a tenth of the median if they are normal.
DEADBAND_RATIO = 0.25
FEWEST_CHANGES = 50


def is_irregular(readings: Readings) -> bool:
    """Whether the readings were logged by exception, at any moment or at the scans of a fixed cycle."""
    series, seconds = readings.series, readings.seconds
    if readings.periods is not None or series.minutes:
        return False
    if series.max_gap_minutes:
        return True
    if np.count_nonzero(np.diff(seconds, 2)) < STRAY_SHARE * len(seconds):
        return False
    seconds, firsts = np.unique(seconds, return_index=True)
    if len(seconds) <= FEWEST:
        return False
    minutes = (seconds + 30) // 60
    # Energy cannot be held, so it is taken for regular wherever it might be.
    if not _on_grid(minutes, 5):
        return _uneven_share(seconds) > (0.5 if series.is_energy else STRAY_SHARE)
    if series.is_energy:
        return False
    mostly_uneven = len(minutes) > FEWEST_CHANGES and _uneven_share(minutes * 60) > 0.5
    return (mostly_uneven and not _on_grid(minutes, 30)) or _shows_deadband(minutes, readings.values[firsts])


def _on_grid(minutes: Ints, length: int) -> bool:
    return bool(np.bincount(minutes % length).max() >= (1 - STRAY_SHARE) * len(minutes))


def _uneven_share(seconds: Ints) -> float:
    """The share of steps that differ from the one before."""
    steps = np.diff(seconds)
    return float(np.mean(np.abs(np.diff(steps)) > np.minimum(JITTER_SECONDS, steps[1:] / 5)))


def _shows_deadband(minutes: Ints, values: Floats) -> bool:
    """Whether scans were left out because the value had not moved, and not because they were lost.

    If so, small changes are absent, and the value moves no further over a silence than over one scan.
    """
    steps, changes = np.diff(minutes), np.abs(np.diff(values))
    known = ~np.isnan(changes) & (steps > 0)
    steps, changes = steps[known], changes[known]
    if len(steps) < FEWEST_CHANGES:
        return False
    single = steps <= np.quantile(steps, STRAY_SHARE)
    if single.sum() < FEWEST_CHANGES or (~single).mean() < STRAY_SHARE / 2:
        return False
    least, usual = np.quantile(changes[single], (0.05, 0.5))
    return bool(least > DEADBAND_RATIO * usual and np.median(changes[~single]) < 1.25 * usual)


def set_apart(files: Sequence[Readings]) -> tuple[list[Readings], list[Readings]]:
    """The regular files, and those logged by exception. A very short file is of the same sort as its neighbours."""
    irregular = [is_irregular(readings) for readings in files]
    if any(irregular):
        short = [own.periods is None and not own.series.minutes and len(own.rows) <= FEWEST for own in files]
        irregular = [one or other for one, other in zip(irregular, short, strict=True)]
    pairs = list(zip(files, irregular, strict=True))
    return [own for own, held in pairs if not held], [own for own, held in pairs if held]


def time_weighted(files: Sequence[Readings], clock_minutes: int) -> Iterator[Timed]:
    """Half-hourly averages on the study's clock. A value is carried on from one file into the next."""
    alike: dict[Series, list[Readings]] = {}
    for readings in files:
        if readings.series.is_energy:
            message = "Readings of energy at irregular times do not say how long each took."
            raise InputError(Problem(message, "Export half-hourly averages, or power.", readings.series.file))
        alike.setdefault(replace(readings.series, file=""), []).append(readings)
    for series, own in alike.items():
        yield from _half_hours(series, [_in_utc(readings) for readings in own], clock_minutes * 60)


def _in_utc(readings: Readings) -> Readings:
    """The second turn of a repeated hour is where the stamps go back, in a file that otherwise runs one way."""
    empty = np.isnan(readings.values)
    # In a table of several sites, most of a site's cells are empty only because another site's value moved.
    readings = readings.take(~empty) if empty.mean() > 1 / 3 else readings
    if 2 * np.count_nonzero(np.diff(readings.seconds) < 0) > len(readings.seconds):
        readings = readings.take(slice(None, None, -1))
    wall = readings.seconds // 60
    utc, skipped, wait = WallClock.covering(readings.series.clock, wall).to_utc(wall)
    for day in np.unique(wall[wait > 0] // 1440):
        repeated = np.flatnonzero((wait > 0) & (wall // 1440 == day))
        if len(back := np.flatnonzero(np.diff(readings.seconds[repeated]) < 0)) == 1:
            utc[repeated[back[0] + 1 :]] += wait[repeated[0]]
    return replace(readings, seconds=readings.seconds + (utc - wall) * 60).take(~skipped)


def _half_hours(series: Series, files: list[Readings], offset_seconds: int) -> Iterator[Timed]:
    """average = Σ value × seconds that it stood in the half-hour / Σ those seconds

    A value stands until the next reading, or since the last one if stamps mark ends, but no longer than the limit. An
    empty reading ends it. A half-hour in which values stood for less than half of the time is a gap.
    """
    sign = 1 if series.marks == "start" else -1
    seconds = sign * (np.concatenate([own.seconds for own in files]) + offset_seconds)
    values, rows = np.concatenate([own.values for own in files]), np.concatenate([own.rows for own in files])
    file = np.repeat(np.arange(len(files)), [len(own.rows) for own in files])
    if not len(seconds):
        return
    order = np.lexsort((values, seconds))
    times, firsts, counts = np.unique(seconds[order], return_index=True, return_counts=True)
    mw = np.add.reduceat(values[order], firsts) / counts
    limit = (series.max_gap_minutes or MAX_GAP_MINUTES) * 60
    stood = np.minimum(np.diff(times, append=(times[-1] // SLOT_SECONDS + 1) * SLOT_SECONDS), limit) * ~np.isnan(mw)
    starts = np.arange(times[0] // SLOT_SECONDS, times[-1] // SLOT_SECONDS + 1) * SLOT_SECONDS
    covered = _integral(times, stood, np.ones(len(mw)), starts)
    kept = covered >= SLOT_SECONDS / 2
    averages = _integral(times, stood, np.nan_to_num(mw), starts)[kept] / covered[kept]
    starts = starts[kept]
    source = order[firsts][np.searchsorted(times, starts + SLOT_SECONDS) - 1]
    utc = (starts if sign > 0 else -starts - SLOT_SECONDS) - offset_seconds
    way = "until the next" if sign > 0 else "since the last"
    told = f"readings were weighted by time, each standing {way} for at most {limit // 60} minutes (max_gap_minutes)"
    for number, own in enumerate(files):
        if len(its := np.flatnonzero(file[source] == number)[::sign]):
            # Running sums blur the last digits, which would hide a frozen value from the cleaning.
            readings = Readings(own.series, utc[its], averages[its].round(7), rows[source][its])
            yield Timed(
                readings, utc[its] // 60, np.full(len(its), SLOT_SECONDS // 60), readings.take(slice(0)), (told,)
            )


def _integral(times: Ints, stood: Ints, values: Floats, starts: Ints) -> Floats:
    """Value × seconds within each half-hour."""
    edges = np.append(starts, starts[-1] + SLOT_SECONDS)
    last = np.maximum(np.searchsorted(times, edges, side="right") - 1, 0)
    before = np.append(0, np.cumsum(values * stood))[last]
    return np.asarray(np.diff(before + values[last] * np.clip(edges - times[last], 0, stood[last])))
