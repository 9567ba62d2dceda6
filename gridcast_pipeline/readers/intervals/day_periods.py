"""Places readings that are given as a date and a period of that day, which may have 23 or 25 hours."""

from dataclasses import replace

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.readers.clocks import DAY_MINUTES, WallClock, written
from gridcast_pipeline.readers.intervals.readings import Readings

# A judgement: no meter gives one value other than zero on so many days running.
DAYS_THAT_SHOW_A_FILLER = 5


def placed(
    readings: Readings, periods: Ints, midnights: Ints, day: Ints, lengths: Ints
) -> tuple[Readings, Ints, Bools, list[str]]:
    """The readings without fillers, their starts in UTC, which of them the clock skips, and what was decided.

    `day` gives each reading's place among `midnights`, and `lengths` each day's interval in minutes.
    """
    series, minutes = readings.series, lengths[day]
    clock = WallClock.covering(series.clock, midnights)
    day_starts = clock.to_utc(midnights)[0]
    day_minutes = clock.to_utc(midnights + DAY_MINUTES)[0] - day_starts
    ends, told = periods * minutes, []
    wall = midnights[day] + ends - minutes
    by_wall, skipped, wait = clock.to_utc(wall)
    if len(fillers := _fillers(readings.values, ends, day_minutes[day], skipped)):
        told.append(f"{readings.values[fillers[0]]:g} fills the periods that a day does not have, and was left out")
        readings = replace(readings, values=readings.values.copy())
        readings.values[fillers] = np.nan
    given = ~np.isnan(readings.values)
    if (beyond := (ends > np.maximum(day_minutes, DAY_MINUTES)[day]) & given).any():
        first = beyond.argmax()
        date = written(midnights[day[first]])[:10]
        message = f"{date} has no period {periods[first]} of {minutes[first]} minutes on the clock {series.clock}."
        remedy = "If the file follows daylight saving, set clock to its IANA zone."
        if len(clock.change_ends):
            remedy = "Check the date and the zone. If the value only fills the cell, empty it or list it in missing."
        raise InputError(Problem(message, remedy, series.file, int(readings.rows[first])))
    starts = by_wall
    for change in np.flatnonzero(day_minutes != DAY_MINUTES):
        own = np.flatnonzero(day == change)
        own = own[np.argsort(periods[own], kind="stable")]
        filled = ends[own][given[own]].max(initial=0)
        # A change-over day with 46 or 50 values counts time as it passes. One with 48 follows the wall clock.
        if filled == day_minutes[change] or filled > DAY_MINUTES:
            counted = day_starts[change] + ends[own] - minutes[own]
            apart = _repeat_held_apart(by_wall[own], wait[own], ends[own] > DAY_MINUTES)
            if apart is not None and 2 * _roughness(readings.values[own], apart) < _roughness(
                readings.values[own], counted
            ):
                told.append("the periods after the 24th hour were read as the hour that the clocks repeat")
                counted = apart
            starts[own], skipped[own] = counted, False
        elif (twice := own[1:][(np.diff(periods[own]) == 0) & (wait[own[1:]] > 0)]).size:
            # The repeated hour has its numbers twice.
            starts[twice] += wait[twice]
        elif (gap := own[skipped[own]]).size and given[gap[-1]]:
            # The interval that ends as the clocks go forward may be numbered by the new time, not the old.
            start = _last_before_change(clock, wall[gap[-1]], minutes[gap[-1]])
            if start is not None and not given[own][(starts[own] == start) & ~skipped[own]].any():
                starts[gap[-1]], skipped[gap[-1]] = start, False
    return readings, starts, skipped, told


def _last_before_change(clock: WallClock, wall: int, minutes: int) -> int | None:
    """The UTC start of the interval that ends at a change, if the one that starts at `wall` ends at its new time."""
    change = np.flatnonzero(clock.change_ends == wall + minutes)
    return int(clock.change_starts[change[0]] - clock.offsets[change[0]] - minutes) if len(change) else None


def _fillers(values: Floats, ends: Ints, day_minutes: Ints, skipped: Bools) -> Ints:
    """The places of values that only fill a table which has room for the longest day."""
    spare = np.flatnonzero(ends > np.minimum(day_minutes, DAY_MINUTES))
    spare = spare[~np.isnan(values[spare])]
    if not len(spare):
        return spare
    impossible = ends[spare] > np.maximum(day_minutes[spare], DAY_MINUTES)
    found, counts = np.unique(values[spare[impossible]], return_counts=True)
    filler = found[counts.argmax()] if counts.max(initial=0) >= DAYS_THAT_SHOW_A_FILLER else 0
    # On a change-over day it could be a reading, if days often end with that value, as PV output does.
    if 2 * np.count_nonzero(values[ends == DAY_MINUTES] == filler) > np.count_nonzero(ends == DAY_MINUTES):
        return np.asarray(spare[impossible & (values[spare] == filler)])
    # A short day that has no reading in the skipped hour follows the wall clock to its end.
    counts_on = (np.nan_to_num(values[skipped], nan=filler) != filler).any()
    return np.asarray(spare[(values[spare] == filler) & ((ends[spare] > DAY_MINUTES) | counts_on)])


def _repeat_held_apart(by_wall: Ints, wait: Ints, extra: Bools) -> Ints | None:
    """The starts of a long day, if its first 24 hours follow the wall clock and the repeated one comes last."""
    repeated = (wait > 0) & ~extra
    if not extra.any() or extra.sum() != repeated.sum():
        return None
    starts = by_wall.copy()
    starts[extra] = (by_wall + wait)[repeated]
    return starts


def _roughness(values: Floats, starts: Ints) -> float:
    return float(np.nansum(np.diff(values[np.argsort(starts)], 2) ** 2))
