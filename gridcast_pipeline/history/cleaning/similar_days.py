"""Fills a gap from nearby days of similar weather, brought to the level of the gap's edges.

The method is gridcast's own. Each constant is a judgement. benchmarks/gap_fill.py measures the fill as a whole
against copying a week, and docs/methods/outages.md has the result.
"""

import numpy as np

from gridcast_pipeline.core.traces import SLOTS, Floats, Ints
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.history.cleaning.habits import YEAR_DAYS

# Enough to average out one day's noise, and about half of the days off within the default four weeks each way.
DONORS = 8
# What a degree of minimum temperature counts for, in degrees of maximum. Less, as most load is used by day.
MINIMUM_WEIGHT = 0.6
# The same for the day before's maximum, which acts only through the heat that buildings store.
DAY_BEFORE_WEIGHT = 0.4
# A week apart counts as about one degree, for the drift of daylight and of level.
DEGREES_PER_DAY_APART = 0.15
# A Saturday and a Sunday or holiday differ in shape, so one stands for the other only if its weather is much nearer.
DEGREES_FOR_OTHER_DAY_OFF = 3.0
# (2 °C)². Where the donors' temperatures spread less than that, most of their slope is taken for noise.
RIDGE_C2 = 4.0
# A mismatch at an edge is partly a passing cloud, which is gone in hours. It fades to 1/e in six.
EDGE_FADE_SLOTS = 12
# The rest is a lasting difference in level. Nothing says which part is the larger, so half is carried across.
LEVEL_SHARE = 0.5
# The fewest days that show how one year's level differs from another's: one of each weekday.
MIN_LEVEL_DAYS = 7


def similar_weather_fill(sound_mw: Floats, start: int, end: int, grid: Grid, weeks: int) -> tuple[Floats, Ints] | None:
    """Values for the gap and the most similar day to each, or None if any of its days lacks weather or donors.

        fill = the blend of similar days (`_blend`) + a shift to meet the readings on both sides (`_to_edges`), in MW

    The blend is also made for the 24 hours on each side, where its miss can be seen.
    """
    first, after = max(start - SLOTS, 0), min(end + SLOTS, len(grid))
    estimate_mw = np.full(after - first, np.nan)
    nearest = np.zeros(after - first, dtype=np.int64)
    for day in range(first // SLOTS, (after - 1) // SLOTS + 1):
        piece = np.arange(max(day * SLOTS, first), min((day + 1) * SLOTS, after))
        if blend := _blend(sound_mw, piece, day, grid, day + np.arange(-7 * weeks, 7 * weeks + 1)):
            estimate_mw[piece - first], nearest[piece - first] = blend
    gap = slice(start - first, end - first)
    if np.isnan(estimate_mw[gap]).any():
        return None
    miss_mw = sound_mw[first:after] - estimate_mw
    return estimate_mw[gap] + _to_edges(miss_mw[: gap.start][::-1], miss_mw[gap.stop :], end - start), nearest[gap]


def long_stretch_fill(sound_mw: Floats, start: int, end: int, grid: Grid, weeks: int) -> tuple[Floats, Ints] | None:
    """As `similar_weather_fill`, which it is for up to `weeks`, but for a stretch of any length.

        beside     = the blend of similar days within `weeks` of either end of the stretch
        other year = the blend of similar days within `weeks` of the same date a year before, or a year after,
                     + its mean miss at that time of day in the `weeks` on each side, joined by a straight line
        fill       = the mean of those of the three that can be made, in MW

    The days beside the stretch have its level but not its season, and other years have its season but not its level.
    """
    reach = 7 * weeks
    if end - start <= reach * SLOTS and (near := similar_weather_fill(sound_mw, start, end, grid, weeks)):
        return near
    first, after = start // SLOTS, (end - 1) // SLOTS + 1
    days = np.arange(max(first - reach, 0), min(after + reach, len(grid.days)))
    inside = (days >= first) & (days < after)
    estimates_mw, nearest = [], np.full(len(days), -1)
    for offset in (0, -YEAR_DAYS, YEAR_DAYS):
        estimate_mw = np.full((len(days), SLOTS), np.nan)
        for row in range(len(days)) if offset else np.flatnonzero(inside):
            day = int(days[row])
            donors = day + offset + np.arange(-reach, reach + 1) if offset else days
            if blend := _blend(sound_mw, day * SLOTS + np.arange(SLOTS), day, grid, donors, offset):
                estimate_mw[row] = blend[0]
                nearest[row] = blend[1] if nearest[row] < 0 else nearest[row]
        if offset:
            miss_mw = sound_mw.reshape(-1, SLOTS)[days] - estimate_mw
            seen = ~np.isnan(miss_mw).any(axis=1)
            sides = [side for side in (seen & (days < first), seen & (days >= after)) if side.sum() >= MIN_LEVEL_DAYS]
            if not sides:
                continue
            middles = [days[side].mean() for side in sides]
            shares = np.column_stack([np.interp(days, middles, unit) for unit in np.eye(len(sides))])
            estimate_mw += shares @ np.array([miss_mw[side].mean(axis=0) for side in sides])
        estimates_mw.append(estimate_mw.ravel())
    stretch = slice(start - days[0] * SLOTS, end - days[0] * SLOTS)
    made_mw = np.array(estimates_mw)[:, stretch]
    if np.isnan(made_mw).all(axis=0).any():
        return None
    return np.nanmean(made_mw, axis=0), np.repeat(nearest, SLOTS)[stretch]


def _blend(
    sound_mw: Floats, piece: Ints, day: int, grid: Grid, days: Ints, offset: int = 0
) -> tuple[Floats, int] | None:
    """A weighted mean of the same local times on the most similar days.

        distance² = Δmax² + (MINIMUM_WEIGHT × Δmin)² + (DAY_BEFORE_WEIGHT × Δ the day before's max)²
                    + (DEGREES_PER_DAY_APART × days apart)² + DEGREES_FOR_OTHER_DAY_OFF², in °C²

    The last term applies only between days off of which just one is a Saturday. The DONORS nearest days of the same
    type among `days` are blended, and days apart are counted from `day` + `offset`.
    Returns the blend in MW, and the nearest day.
    """
    days = days[(days >= 0) & (days < len(grid.days))]
    days = days[(grid.working[days] == grid.working[day]) & (days != day)]
    shift = (days - day) * SLOTS + grid.local_shift_slots[day] - grid.local_shift_slots[days]
    donors_mw = sound_mw[np.clip(piece + shift[:, None], 0, len(grid) - 1)]
    temperature_c = grid.temperature_c
    day_before_c = temperature_c[np.maximum(days - 1, 0), 0] - temperature_c[max(day - 1, 0), 0]
    apart_c = np.column_stack(
        [
            (temperature_c[days] - temperature_c[day]) * [1, MINIMUM_WEIGHT],
            np.nan_to_num(day_before_c) * DAY_BEFORE_WEIGHT,
            (days - day - offset) * DEGREES_PER_DAY_APART,
        ]
    )
    other_day_off = ~grid.working[day] & ((grid.weekday[days] == 5) != (grid.weekday[day] == 5))
    distance_c2 = (apart_c**2).sum(axis=1) + other_day_off * DEGREES_FOR_OTHER_DAY_OFF**2
    usable = np.flatnonzero(~np.isnan(distance_c2) & ~np.isnan(donors_mw).any(axis=1))
    if not len(usable):
        return None
    chosen = usable[np.argsort(distance_c2[usable], kind="stable")[:DONORS]]
    return _weights(apart_c[chosen], distance_c2[chosen]) @ donors_mw[chosen], int(days[chosen[0]])


def _weights(apart_c: Floats, distance_c2: Floats) -> Floats:
    """Weights of a local linear fit. They sum to one, and reach towards a day hotter or colder than all its donors.

        c = 1 / (1 + distance²), scaled to sum to one
        weight = c × (1 − (x − m)ᵀ (S + RIDGE_C2 × I)⁻¹ m)

    x is a donor's differences from the day in °C, and m and S are their mean and covariance under c. This is a
    weighted ridge regression of load on x, read at x = 0.
    """
    closeness = 1 / (1 + distance_c2)
    closeness /= closeness.sum()
    mean_c = closeness @ apart_c
    centred_c = apart_c - mean_c
    spread_c2 = centred_c.T @ (centred_c * closeness[:, None]) + RIDGE_C2 * np.eye(apart_c.shape[1])
    weights: Floats = closeness * (1 - centred_c @ np.linalg.solve(spread_c2, mean_c))
    return weights


def _to_edges(miss_before_mw: Floats, miss_after_mw: Floats, length: int) -> Floats:
    """What to add so that the fill meets both edges. Each side's misses are in order of distance from the gap.

        shift(k) = level + a × exp(−k / F) + b × exp(−(length + 1 − k) / F),  in MW, for half-hour k = 1 … length
        level    = LEVEL_SHARE × the mean miss on both sides

    F is EDGE_FADE_SLOTS, and a and b make the shift equal the miss at the reading next to each edge. It is added,
    not multiplied, so that it also works for load near or below zero.
    """
    sides = (miss_before_mw, miss_after_mw)
    known_mw = np.concatenate(sides)
    known_mw = known_mw[~np.isnan(known_mw)]
    level_mw = LEVEL_SHARE * known_mw.mean() if len(known_mw) else 0.0
    edges_mw = np.nan_to_num([side[0] - level_mw if len(side) else 0.0 for side in sides])
    steps = np.arange(1, length + 1)
    fade = np.exp(-np.column_stack([steps, steps[::-1]]) / EDGE_FADE_SLOTS)
    across = np.exp(-(length + 1) / EDGE_FADE_SLOTS)
    shift_mw: Floats = level_mw + fade @ np.linalg.solve([[1, across], [across, 1]], edges_mw)
    return shift_mw
