"""Finds stretches that someone bridged with a straight line, as a historian does when it loses readings.

The rule is gridcast's own, and every threshold is a judgement: see `faults`.
"""

import numpy as np

from gridcast_pipeline.core.stretches import runs, spans
from gridcast_pipeline.core.traces import SLOT_HOURS, SLOTS, Floats
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.cleaning.flags import Finding

STRAIGHT_LINE = "straight_line"
# The same hours of other days must bend by this many times what rounding could hide.
MIN_BEND = 5.0
# A site with more straight stretches a year than this has a coarse meter or smooth load, and only whole days count.
HABIT_PER_YEAR = 26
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
    if np.count_nonzero(ends + 4 - starts >= least) > HABIT_PER_YEAR * max(len(load_mw) / SLOTS / habits.YEAR_DAYS, 1):
        least = max(least, SLOTS)
    long, findings = ends + 4 - starts >= least, []
    for first, after in zip(starts[long].tolist(), (ends[long] + 4).tolist(), strict=True):
        start, end = (first + edge for edge in _on_one_line(load_mw[first:after], tolerance_mw, readings))
        if end - start < least:
            continue
        nearby_mw = habits.on_nearby_days(load_mw, start, end, margin=0)
        chords_mw = np.linspace(nearby_mw[:, 0], nearby_mw[:, -1], nearby_mw.shape[1], axis=1)
        if float(habits.quantile(np.abs(nearby_mw - chords_mw).max(axis=1), 0.2)) > MIN_BEND * tolerance_mw:
            detail = f"a straight line from {load_mw[start]:,.6g} to {load_mw[end - 1]:,.6g} MW"
            findings.append(Finding(start + 1, end - 1, STRAIGHT_LINE, detail))
    return findings


def _resolution_mw(load_mw: Floats) -> float:
    """The usual gap between the values that occur, and at least what single precision can hold."""
    sample_mw = load_mw[:: len(load_mw) // SAMPLE | 1]
    values_mw = np.unique(sample_mw[~np.isnan(sample_mw)].round(9))
    if len(values_mw) < 2:
        return np.nan
    return max(float(np.median(np.diff(values_mw))), 1e-6 * float(np.median(np.abs(values_mw))))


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
        sloping = abs(slope) * (end - start) > 2 * tolerance_mw
        if end - start >= max(least, len(read_mw) / 2) and sloping and onward[1:-1].all():
            return first + start * step, min(first + end * step, len(load_mw))
    return 0, 0
