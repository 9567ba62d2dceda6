"""Fills outages and gaps (NT appendix B).

Which days fill a gap depends on the calendar, the weather and where the gaps are, never on the load. So a spot load
that is filled in the same places as its site gets exactly its own part of the site's fill.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gridcast_pipeline.core.stretches import between_first_and_last, run_lengths, spans
from gridcast_pipeline.core.traces import SLOT_HOURS, SLOTS, Bools, Floats, Ints
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.history.cleaning.similar_days import long_stretch_fill, similar_weather_fill
from gridcast_pipeline.study.cleaning import Cleaning


class Method(IntEnum):
    """What was done to a half-hour. `corrections.csv` gives the name in lower case."""

    NONE = 0
    INTERPOLATED = 1
    COPIED_WEEK = 2
    COPIED_DAY = 3
    SIMILAR_WEATHER = 4
    UNFILLED = 5
    RESTORED = 6
    KEPT = 7
    RESTATED = 8
    REPORTED = 9

    @property
    def label(self) -> str:
        return self.name.lower()


FILLS = (Method.INTERPOLATED, Method.COPIED_WEEK, Method.COPIED_DAY, Method.SIMILAR_WEATHER, Method.UNFILLED)


@dataclass(frozen=True)
class Filled:
    """A trace after filling, and for each half-hour how it was filled."""

    demand_mw: Floats
    method: Ints
    donor_day: Ints
    """The day that was copied, or the most similar one. -1 if there is none."""


def brief_gaps(wanted: Bools, settings: Cleaning) -> Bools:
    """The wanted half-hours whose run is short enough for a straight line."""
    return wanted & (run_lengths(wanted) * SLOT_HOURS < settings.interpolate_under_hours)


def fill(
    load_mw: Floats,
    wanted: Bools,
    brief: Bools,
    needed: Bools,
    grid: Grid,
    settings: Cleaning,
    copied: Bools | None = None,
) -> Filled:
    """Replace the `wanted` half-hours of a trace in MW, the `brief` ones among them by a straight line.

        brief:   load(t) = a + (b − a) × (t − ta) / (tb − ta),  between sound readings a at ta and b at tb
        longer:  load(day, half-hour) = load(donor day, half-hour)

    Both are from NT appendix B, which takes the donor from a week before or after. The wider search of `_donor` is
    gridcast's own, and so is `similar_weather_fill`, which `gap_fill` can choose instead of copying.

    A half-hour with no donor within `donor_weeks` stays empty, unless it is `needed`. Those that are `copied`
    are filled from similar weather whatever `gap_fill` says, and from as far away as their stretch needs.
    """
    sound_mw = np.where(wanted, np.nan, load_mw)
    sound = ~np.isnan(sound_mw)
    filled = Filled(sound_mw.copy(), np.where(wanted, Method.UNFILLED, Method.NONE), np.full(len(grid), -1))
    if not sound.any() or not wanted.any():
        return filled
    line = brief & between_first_and_last(sound)
    for start, end in spans(copied & ~line) if copied is not None else ():
        if similar := long_stretch_fill(sound_mw, start, end, grid, settings.donor_weeks):
            filled.demand_mw[start:end], filled.donor_day[start:end] = similar
            filled.method[start:end] = Method.SIMILAR_WEATHER
    for start, end in spans((filled.method == Method.UNFILLED) & ~line):
        if settings.gap_fill == "similar_weather" and (
            similar := similar_weather_fill(sound_mw, start, end, grid, settings.donor_weeks)
        ):
            filled.demand_mw[start:end], filled.donor_day[start:end] = similar
            filled.method[start:end] = Method.SIMILAR_WEATHER
            continue
        for day, slots in _days_of(start, end):
            piece = slice(day * SLOTS + slots.start, day * SLOTS + slots.stop)
            donor = _donor(sound.reshape(-1, SLOTS)[:, slots], day, grid, settings.donor_weeks, needed[piece])
            if donor is not None:
                filled.donor_day[piece], filled.method[piece] = donor
                filled.demand_mw[piece] = sound_mw.reshape(-1, SLOTS)[donor[0], slots]
    # The last resort, for half-hours that are missing on every day of their kind.
    line |= needed & (filled.method == Method.UNFILLED)
    filled.demand_mw[line] = np.interp(np.flatnonzero(line), np.flatnonzero(sound), sound_mw[sound])
    filled.method[line] = Method.INTERPOLATED
    return filled


def _days_of(start: int, end: int) -> Iterator[tuple[int, slice]]:
    for day in range(start // SLOTS, (end - 1) // SLOTS + 1):
        yield day, slice(max(start - day * SLOTS, 0), min(end - day * SLOTS, SLOTS))


def _donor(sound: Bools, day: int, grid: Grid, weeks: int, needed: Bools) -> tuple[int, Method] | None:
    """The day to copy. `sound` is days × the slots to fill.

        the first of  day − 7, day + 7, day − 14, …, day + 7 × weeks  that is sound and of the same day type

    Failing that, it is the nearest such day on any weekday: within `weeks`, or at any distance if the piece is
    `needed`.
    """
    for week in range(1, weeks + 1):
        for donor in (day - 7 * week, day + 7 * week):
            if 0 <= donor < len(sound) and grid.working[donor] == grid.working[day] and sound[donor].all():
                return donor, Method.COPIED_WEEK
    # A public holiday seldom has another on the same weekday nearby, so it takes the nearest day off.
    reach = len(sound) if needed.any() else 7 * weeks
    near = slice(max(day - reach, 0), day + reach + 1)
    donors = near.start + np.flatnonzero((grid.working[near] == grid.working[day]) & sound[near].all(axis=1))
    return (int(donors[np.abs(donors - day).argmin()]), Method.COPIED_DAY) if len(donors) else None
