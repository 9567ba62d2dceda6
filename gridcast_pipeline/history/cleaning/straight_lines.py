"""Finds stretches that someone bridged with a straight line, as a historian does when it loses readings.

The rule is gridcast's own, and every threshold is a judgement: see `faults`.
"""

from collections.abc import Iterator

import numpy as np

from gridcast_pipeline.core.stretches import runs, spans
from gridcast_pipeline.core.traces import SLOT_HOURS, SLOTS, Floats
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.cleaning.flags import Finding

STRAIGHT_LINE = "straight_line"
# The same hours of other days must bend by this many times what rounding could hide.
MIN_BEND = 5.0
# A site with more straight stretches a year than this, and this share of its other readings in line by chance, has a
# coarse meter or smooth load. Only whole days count there.
HABIT_PER_YEAR, HABIT_SHARE = 26, 0.2
# About this many readings are enough to show the meter's resolution.
SAMPLE = 20_000


def straight(load_mw: Floats, hours: float) -> list[Finding]:
    """Stretches of `hours` or more that lie on a sloping line, where the same hours of nearby days do not.

        on the line = within 2 × the meter's resolution of it, which allows for rounding and then averaging

    Readings are compared an hour apart, so that hourly data, which repeats in each half-hour, passes too. The two ends
    of a line are real readings, and stand. A level line is a stuck reading.
    """
    tolerance_mw = 2 * _resolution_mw(load_mw)
    starts, ends = runs(np.abs(load_mw[4:] - 2 * load_mw[2:-2] + load_mw[:-4]) <= 2 * tolerance_mw)
    least = readings = round(hours / SLOT_HOURS)
    long, sizes = ends + 4 - starts >= least, ends - starts
    often = long.sum() > HABIT_PER_YEAR * max(len(load_mw) / SLOTS / habits.YEAR_DAYS, 1)
    if often and sizes[~long].sum() >= HABIT_SHARE * (np.count_nonzero(~np.isnan(load_mw)) - sizes[long].sum()):
        least = max(least, SLOTS)
    long, lines = ends + 4 - starts >= least, []
    for first, after in zip(starts[long].tolist(), (ends[long] + 4).tolist(), strict=True):
        lines += [
            (start, end) for start, end in _lines(load_mw, first, after, tolerance_mw, readings) if end - start >= least
        ]
    findings, days_mw = [], load_mw[: len(load_mw) // SLOTS * SLOTS].reshape(-1, SLOTS)
    for start, end in lines:
        bend_mw = _bend_mw(habits.on_nearby_days(load_mw, start, end, margin=0), 0.2)
        # The days near a whole day's line may be lines too, so the site's usual day will do in their place.
        if end - start >= SLOTS and not bend_mw > MIN_BEND * tolerance_mw:
            bend_mw = _bend_mw(days_mw, 0.5)
        if bend_mw > MIN_BEND * tolerance_mw:
            detail = f"a straight line from {load_mw[start]:,.6g} to {load_mw[end - 1]:,.6g} MW"
            findings.append(Finding(start + 1, end - 1, STRAIGHT_LINE, detail))
    return findings


def _bend_mw(stretches_mw: Floats, share: float) -> float:
    """A quantile of how far each row strays from the line between its ends."""
    chords_mw = np.linspace(stretches_mw[:, 0], stretches_mw[:, -1], stretches_mw.shape[1], axis=1)
    return float(habits.quantile(np.abs(stretches_mw - chords_mw).max(axis=1), share))


def _resolution_mw(load_mw: Floats) -> float:
    """The usual gap between the values that occur, and at least what single precision can hold."""
    sample_mw = load_mw[:: len(load_mw) // SAMPLE | 1]
    values_mw = np.unique(sample_mw[~np.isnan(sample_mw)].round(9))
    if len(values_mw) < 2:
        return np.nan
    return max(float(np.median(np.diff(values_mw))), 1e-6 * float(np.median(np.abs(values_mw))))


def _lines(load_mw: Floats, first: int, after: int, tolerance_mw: float, least: int) -> Iterator[tuple[int, int]]:
    """Days without a sharp bend may be lines that meet, so they are split where they are furthest from their chord."""
    own_mw = load_mw[first:after]
    start, end = _on_one_line(own_mw, tolerance_mw, least)
    bend = int(np.abs(own_mw - np.linspace(own_mw[0], own_mw[-1], len(own_mw))).argmax())
    if len(own_mw) - (end - start) > SLOTS and SLOTS <= bend < len(own_mw) - SLOTS:
        yield from _lines(load_mw, first, first + bend + 1, tolerance_mw, least)
        yield from _lines(load_mw, first + bend, after, tolerance_mw, least)
    else:
        yield first + start, first + end


def _on_one_line(load_mw: Floats, tolerance_mw: float, least: int) -> tuple[int, int]:
    """The run on the line that fits the middle of the stretch, whose ends may curve away gently.

    It needs `least` readings, so hourly data needs twice the time. Rounding never turns a line back on itself.
    """
    if np.isnan(load_mw).any():
        return 0, 0
    same = load_mw[1:] == load_mw[:-1]
    step = 2 if same[::2].all() or same[1::2].all() else 1
    first = int(step == 2 and not same[::2].all())
    read_mw = load_mw[first::step]
    places, middle = np.arange(len(read_mw)), slice(len(read_mw) // 6, len(read_mw) - len(read_mw) // 6)
    slope, level = np.polyfit(places[middle], read_mw[middle], 1)
    for start, end in spans(np.abs(read_mw - level - slope * places) <= tolerance_mw):
        onward = np.diff(read_mw[start:end]) * slope >= 0
        # A meter with a dead band moves in a step or two, which is no line.
        sloping = abs(slope) * (end - start) > 2 * tolerance_mw and len(np.unique(read_mw[start:end])) > 4
        if end - start >= max(least, len(read_mw) / 2) and sloping and onward[1:-1].all():
            return first + start * step, min(first + end * step, len(load_mw))
    return 0, 0
