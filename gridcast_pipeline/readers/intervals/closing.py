"""Mends the ways in which the end of a day is written other than as the next day's 00:00. Times are in minutes."""

import numpy as np

from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.readers.clocks import DAY_MINUTES

# A judgement: a midnight after a reading this late in the same day closes that day.
LATE_MINUTES = 21 * 60
MIN_MIDNIGHTS = 20
CLOSING_MIDNIGHT = "each 00:00 closes the day whose date it bears, so it was read as 24:00"


def is_plain(wall: Ints) -> bool:
    """The fast way to know that stamps run forward on round minutes."""
    steps = np.diff(wall)
    steps = np.append(steps[:1], steps[steps != steps[:1]])
    return not (wall[:1] % 5).any() and not (steps % 5).any() and bool((steps >= 0).all())


def minute_short(wall: Ints) -> Bools | None:
    """Which stamps are an interval's last minute, like 23:59 or 00:29, among stamps that are otherwise round."""
    past = wall % 5
    if not past.any():
        return None
    short = past == 4
    return short if np.array_equal(short, past > 0) else None


def closing_midnights(wall: Ints, values: Floats | None) -> Ints:
    """The places of the stamps of 00:00 that close the day whose date they bear. Without values, only order tells."""
    steps = np.diff(wall)
    backward = np.flatnonzero(steps < 0)
    if 2 * len(backward) > np.count_nonzero(steps):
        places = len(wall) - 1 - _by_order(wall[::-1], np.flatnonzero(steps[::-1] > 0))
    else:
        places = _by_order(wall, backward)
    # Sorted or shuffled, such a record opens at midnight and stops short of one.
    if len(places) or values is None or not len(wall) or wall.min() % DAY_MINUTES or not wall.max() % DAY_MINUTES:
        return places
    return _by_values(wall, values)


def _by_order(wall: Ints, backward: Ints) -> Ints:
    """The time goes back from late in a day to its 00:00, and that day does not then begin again."""
    places = backward + 1
    back = wall[backward] - wall[places]
    onward = wall[np.minimum(places + 1, len(wall) - 1)] - wall[places]
    places = places[(back >= LATE_MINUTES) & (back < DAY_MINUTES) & ((onward <= 0) | (onward >= DAY_MINUTES))]
    if not len(places):
        return places
    # In shuffled rows this happens by chance. Stamps that had an offset are in UTC, where midnight has another time.
    of_day = wall[places] % DAY_MINUTES
    if len(np.unique(of_day)) > 2 or (of_day.any() and len(places) < 3):
        return places[:0]
    daily = 2 * len(places) > np.count_nonzero(wall % DAY_MINUTES == of_day[0])
    return places if daily or len(places) == len(backward) else places[:0]


def _by_values(wall: Ints, values: Floats) -> Ints:
    """Each midnight's value lies nearer to the readings round the next midnight than to those round its own."""
    midnights = np.flatnonzero(wall % DAY_MINUTES == 0)
    if len(midnights) < MIN_MIDNIGHTS:
        return midnights[:0]
    order = np.argsort(wall, kind="stable")
    at = np.flatnonzero(wall[order] % DAY_MINUTES == 0)[1:]
    around = (values[order[at - 1]] + values[order[np.minimum(at + 1, len(wall) - 1)]]) / 2
    misses = np.array([values[order[at[:-1]]] - around[:-1], values[order[at[:-1]]] - around[1:]])
    misses = misses[:, (np.diff(wall[order[at]]) == DAY_MINUTES) & ~np.isnan(misses).any(axis=0)]
    if (count := misses.shape[1]) < MIN_MIDNIGHTS:
        return midnights[:0]
    own, later = np.abs(misses - np.median(misses, axis=1, keepdims=True))
    # A sign test at four standard errors. Where the dates are right, the later midnight wins less than half the time.
    return midnights if (later < own).sum() > count / 2 + 2 * count**0.5 else midnights[:0]
