"""Faults that one station's record shows by itself. The rules are gridcast's own.

A record is an array of VARIABLES × consecutive days.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridcast_pipeline.core.stretches import run_lengths, runs, spans
from gridcast_pipeline.core.traces import Bools, Floats
from gridcast_pipeline.history.weather.climate import Calendar, Climate

MAXIMUM, MINIMUM, EVENING, SOLAR = range(4)
NAMES = ("the maximum", "the minimum", "the 6 pm temperature", "solar exposure")
# A judgement: whole-degree readings repeat by chance for a few days, but a zero hardly does for a week.
MIN_ZERO_DAYS = 7
# Zeros are blanks wherever they fall if there are more than this many, plus twice the other readings this near to zero.
CHANCE_ZEROS, NEAR_ZERO_C = 3, 2.5
MIN_STUCK_DAYS = 4
# A judgement: fog can hold a day within a degree, but not day after day within half of one. A stretch of over a year
# is a daily mean that was given in both columns.
NO_RANGE_C, NO_RANGE_DAYS = 0.5, range(3, 366)
# A run is stuck if a day starts one as long with less than this chance: once in some thousands of years.
STUCK_CHANCE = 1e-7
# A day's maximum and minimum may be taken over different hours, so they can cross a little. A judgement: swapped
# columns cross by the whole daily range, which is usually more.
TOLERATED_CROSSING_C = 3.0
# As `Climate.rarity`: over seven standard deviations of a normal spread. The rarest day of 31 Australian and US
# stations, in up to 50 years of each, is at 3.6.
IMPOSSIBLE = 4.5
UNUSUAL = 2.0
# Where hot days lie far out, that limit is beyond any weather. So days are also wrong if they all pass a usual year's
# extreme, and both days beside them, by this much. A judgement: spells that break records so build over days.
# Polar air comes faster, and its extremes differ more from year to year.
LONE_RECORD_C = {MAXIMUM: 9.0, MINIMUM: 13.0}
YEAR_DAYS = 365


class Flag(NamedTuple):
    """Faulty days of some variables."""

    variables: tuple[int, ...]
    start: int
    end: int
    reason: str
    seen: str


def apply(record: Floats, flag: Flag) -> None:
    """Swaps back what was swapped, and blanks anything else."""
    days = slice(flag.start, flag.end)
    if flag.reason == "swapped":
        pair = record[[MAXIMUM, MINIMUM], days]
        record[[MAXIMUM, MINIMUM], days] = np.where(pair[0] < pair[1], pair[::-1], pair)
    else:
        record[list(flag.variables), days] = np.nan


def own_faults(read: Floats, calendar: Calendar) -> tuple[Floats, list[Flag]]:
    """The record with its faults applied, and the faults. Each rule sees it as those before left it."""
    record, flags = read.copy(), []
    for rule in (_zeros, _no_range, _stuck, _swapped_runs, _against_climate, _lone_records):
        for flag in list(rule(record, calendar)):
            apply(record, flag)
            flags.append(flag)
    return record, flags


def _zeros(record: Floats, _: Calendar) -> Iterator[Flag]:
    """blank = maximum and minimum both exactly 0 °C, or either for MIN_ZERO_DAYS running or far beyond chance"""
    zero = record[[MAXIMUM, MINIMUM]] == 0
    both = zero.all(axis=0)
    for start, end in spans(both):
        yield Flag((MAXIMUM, MINIMUM), start, end, "drop_out", "zeros stand in place of temperatures")
    for one in (MAXIMUM, MINIMUM):
        long = run_lengths(zero[one]) >= MIN_ZERO_DAYS
        near = np.count_nonzero((np.abs(record[one]) <= NEAR_ZERO_C) & ~zero[one])
        often = np.count_nonzero(zero[one] & ~both & ~long) > CHANCE_ZEROS + 2 * near
        for start, end in spans((zero[one] if often else long) & ~both):
            yield Flag((one,), start, end, "drop_out", f"zeros stand in place of {NAMES[one]}")
    # Even the darkest day has some light, short of a polar winter.
    for start, end in spans(record[SOLAR] == 0):
        if not np.nanmin(np.append(record[SOLAR, max(start - 3, 0) : start], np.inf)) < 0.5:
            yield Flag((SOLAR,), start, end, "drop_out", "zeros stand in place of solar exposure")


def _no_range(record: Floats, _: Calendar) -> Iterator[Flag]:
    """Days on end whose maximum is their minimum: a dead sensor, even one that flickers, or a copied column."""
    level = np.abs(record[MAXIMUM] - record[MINIMUM]) <= NO_RANGE_C
    for start, end in spans(level, bridge=1):
        if np.count_nonzero(level[start:end]) in NO_RANGE_DAYS and level[start:end].mean() > 0.8:
            seen = f"the maximum and the minimum are the same, at first {record[MAXIMUM, start]:g} °C"
            yield Flag((MAXIMUM, MINIMUM), start, end, "flat_line", seen)


def _stuck(record: Floats, _: Calendar) -> Iterator[Flag]:
    """One value for MIN_STUCK_DAYS or more, where that is beyond chance.

        chance = p ^ (days − 1),  for p the share of days that repeat the day before

    p is the larger of the whole record's and that of the 45 days on each side, as whole degrees repeat often in a
    steady season. The first day of a run stands.
    """
    same, known = record[:, 1:] == record[:, :-1], ~np.isnan(record[:, 1:])
    both = same[MAXIMUM] & same[MINIMUM]
    found = np.zeros_like(same)
    for variables in ((MAXIMUM, MINIMUM), (MAXIMUM,), (MINIMUM,), (EVENING,), (SOLAR,)):
        first = variables[0]
        repeats = both if len(variables) > 1 else same[first]
        starts, ends = runs(repeats)
        long = ends - starts >= MIN_STUCK_DAYS - 1
        if not long.any() or repeats.sum() > 0.9 * known[first].sum():
            continue
        ordinary = known[first] & (run_lengths(repeats) < 10)
        for start, end in zip(starts[long].tolist(), ends[long].tolist(), strict=True):
            around = np.r_[max(start - 45, 0) : start, end : min(end + 45, len(repeats))]
            share = max(_share(repeats, ordinary), _share(repeats[around], ordinary[around]))
            if share ** (end - start) < STUCK_CHANCE and not found[first, start:end].all():
                found[list(variables), start:end] = True
                values = " and ".join(f"{NAMES[one]} is stuck at {record[one, end]:g}" for one in variables)
                yield Flag(variables, start + 1, end + 1, "flat_line", values)


def _share(happens: Bools, among: Bools) -> float:
    return float(((happens & among).sum() + 1) / (among.sum() + 2))


def _swapped(start: int, end: int) -> Flag:
    return Flag((MAXIMUM, MINIMUM), start, end, "swapped", "the maximum and the minimum are swapped")


def _swapped_runs(record: Floats, calendar: Calendar) -> Iterator[Flag]:
    """Three days or more on which the two cross, and rise and fall like weather. A failed sensor crosses too."""
    crossing_c = record[MINIMUM] - record[MAXIMUM]
    stretches = [
        (start, end)
        for start, end in spans(crossing_c > 0, bridge=3)
        if np.count_nonzero(crossing_c[start:end] > TOLERATED_CROSSING_C) >= 3
    ]
    if stretches:
        ordered_c = np.maximum(record[MAXIMUM], record[MINIMUM]), np.minimum(record[MAXIMUM], record[MINIMUM])
        rarity = np.fmax(*(Climate.of(own_c, calendar).rarity(own_c) for own_c in ordered_c))
        yield from (_swapped(*days) for days in stretches if np.mean(rarity[slice(*days)] > UNUSUAL) < 0.5)


def _against_climate(record: Floats, calendar: Calendar) -> Iterator[Flag]:
    """Values that are IMPOSSIBLE for the time of year, with the UNUSUAL ones that adjoin them; and days that cross.

    A day that crosses was swapped if that makes both values ordinary. Otherwise the rarer of the two is wrong.
    """
    measured = [one for one in (MAXIMUM, MINIMUM, EVENING) if one != EVENING or not np.isnan(record[one]).all()]
    climates = {one: Climate.of(record[one], calendar) for one in measured}
    rarity = {one: climates[one].rarity(record[one]) for one in measured}
    wrong = {one: np.zeros(record.shape[1], dtype=bool) for one in measured}
    crossed = record[MINIMUM] - record[MAXIMUM] > TOLERATED_CROSSING_C
    turned = np.fmax(climates[MAXIMUM].rarity(record[MINIMUM]), climates[MINIMUM].rarity(record[MAXIMUM]))
    swapped = crossed & ~(turned > UNUSUAL) & ~(np.fmin(rarity[MAXIMUM], rarity[MINIMUM]) < turned / 2)
    yield from (_swapped(start, end) for start, end in spans(swapped))
    for one in measured:
        own = np.where(swapped, 0, rarity[one])
        if (own > IMPOSSIBLE).any():
            for start, end in spans(own > UNUSUAL):
                wrong[one][start:end] = own[start:end].max() > IMPOSSIBLE
    # A reading that is impossible as one of the two is no better as the other.
    failed = (wrong[MAXIMUM] | wrong[MINIMUM]) & (np.abs(record[MAXIMUM] - record[MINIMUM]) <= NO_RANGE_C)
    wrong[MAXIMUM] |= failed
    wrong[MINIMUM] |= failed
    crossed &= ~(swapped | wrong[MAXIMUM] | wrong[MINIMUM])
    for one, other in ((MAXIMUM, MINIMUM), (MINIMUM, MAXIMUM)):
        for start, end in spans(crossed & ~(rarity[one] < rarity[other])):
            seen = f"{NAMES[one]} of {record[one, start]:g} °C crosses {NAMES[other]} of {record[other, start]:g} °C"
            yield Flag((one,), start, end, "spike", seen)
    for one in measured:
        for start, end in spans(wrong[one]):
            day = start + int(rarity[one][start:end].argmax())
            seen = f"{NAMES[one]} reads {record[one, day]:g} °C where {climates[one].normal_c[day]:z.0f} °C is normal"
            yield Flag((one,), start, end, "outside_climate", seen)


def _lone_records(record: Floats, _: Calendar) -> Iterator[Flag]:
    """A usual year's extreme is the median over three or more years, which one faulty spell does not move."""
    for one, sign in ((MAXIMUM, 1), (MINIMUM, -1)):
        values_c = sign * record[one]
        years_c = values_c[len(values_c) % YEAR_DAYS :].reshape(-1, YEAR_DAYS)
        years_c = years_c[np.isnan(years_c).mean(axis=1) < 0.1]
        if len(years_c) < 3:
            continue
        padded_c = np.pad(values_c, 1, constant_values=np.nan)
        for start, end in spans(values_c > np.median(np.nanmax(years_c, axis=1)) + LONE_RECORD_C[one]):
            if not values_c[start:end].min() <= np.fmax(padded_c[start], padded_c[end + 1]) + LONE_RECORD_C[one]:
                seen = f"{NAMES[one]} reads {record[one, start]:g} °C, far beyond the station's other extremes"
                yield Flag((one,), start, end, "outside_climate", seen)
