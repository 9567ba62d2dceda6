"""Finds stretches that are right but for their unit or their sign.

The rules are gridcast's own, and every threshold is a judgement: see `faults`.
"""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.stretches import spans
from gridcast_pipeline.core.traces import SLOTS, Bools, Floats
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.cleaning.flags import Finding
from gridcast_pipeline.history.cleaning.grid import Grid

WEEK = 7 * SLOTS
# Halfway, as a ratio, between one unit and the next.
OTHER_UNIT = 1000**0.5
# Restored load must come this near the weeks beside it. That tells kW from kWh per half-hour, which is half of it.
LEVEL_TOLERANCE = 1.5
# Times the weeks beside it. No site's load grows a hundredfold and comes back.
NO_REAL_RATIO = 100
# Spells of night-time export that are no flipped sign. A few may be faults, but this many suggest a generator.
EXPORT_HABIT = 4
# 21:00 to 04:00 local time, when PV cannot reverse the flow.
NIGHT_SLOTS = np.arange(-6, 8)


def changed_units(load_mw: Floats) -> list[Finding]:
    """Stretches of half a day or more that are a thousand or a million times off the site's usual size.

        candidate = |load| over OTHER_UNIT × the median day's size, or under that size / OTHER_UNIT
        ratio     = its mean |load| / that of the week beside it, as a geometric mean over its two ends
        unit      = the power of 1,000 nearest to the ratio

    The stretch is divided by the unit if the ratio is within a factor of LEVEL_TOLERANCE of it, and it then has the
    shape of the weeks beside it. Otherwise a ratio over NO_REAL_RATIO is a spike, provided that the record has at
    most two candidates and returns to normal afterwards.
    """
    usual_mw, size_mw = habits.median(habits.daily_size_mw(load_mw)), np.abs(load_mw)
    large, small = size_mw > usual_mw * OTHER_UNIT, (size_mw < usual_mw / OTHER_UNIT) & (size_mw > 0)
    normal_mw = np.where(large | small, np.nan, size_mw)
    # Reverse flow passes through zero, so a stretch in a larger unit may dip out of `large` for a while.
    stretches = [*spans(large, bridge=SLOTS // 2), *_across_gaps(small, np.isnan(load_mw) | (load_mw == 0))]
    stretches = [(start, end) for start, end in stretches if (large | small)[start:end].sum() >= SLOTS // 2]
    findings = []
    for start, end in stretches:
        ratio = _ratio_to_neighbours(size_mw, normal_mw, start, end, usual_mw)
        unit = 1000.0 ** np.rint(np.log10(ratio) / 3) if ratio > 0 else 1
        detail = f"readings are {ratio:,.4g} times those beside them"
        fits = unit != 1 and 1 / LEVEL_TOLERANCE < ratio / unit < LEVEL_TOLERANCE
        # A plant that idles at a thousandth of its load does so often, and without its working shape.
        if fits and _same_shape(load_mw / unit, np.where(large | small, np.nan, load_mw), start, end, either_way=True):
            findings.append(Finding(start, end, "changed_unit", f"{detail}; multiplied by {1 / unit:g}", 1 / unit))
            # A reading left in the old unit is now next to nothing, which only a site with reverse flow could be.
            if unit > 1 and not (load_mw[start:end] <= 0).any():
                strays = spans(size_mw[start:end] <= usual_mw * OTHER_UNIT)
                findings += [
                    Finding(start + a, start + b, "drop_out", "out of scale with its stretch") for a, b in strays
                ]
        elif ratio > NO_REAL_RATIO and len(stretches) <= 2 and not np.isnan(normal_mw[end:]).all():
            findings.append(Finding(start, end, "spike", f"{detail}, which no change of unit explains"))
    return findings


def _across_gaps(mask: Bools, silent: Bools) -> list[tuple[int, int]]:
    """Runs of the mask, continued through the silent half-hours between them."""
    where = np.flatnonzero(~silent)
    return [(int(where[start]), int(where[end - 1]) + 1) for start, end in spans(mask[where])]


def _ratio_to_neighbours(size_mw: Floats, normal_mw: Floats, start: int, end: int, usual_mw: float) -> float:
    inside_mw = size_mw[start:end]
    edges = ((inside_mw[:WEEK], normal_mw[max(start - WEEK, 0) : start]), (inside_mw[-WEEK:], normal_mw[end:][:WEEK]))
    means = [(habits.mean(inside), habits.mean(outside)) for inside, outside in edges]
    ratios = [inside / outside for inside, outside in means if inside > 0 and outside > 0]
    return float(np.exp(np.mean(np.log(ratios)))) if ratios else habits.median(inside_mw) / usual_mw


def flipped_signs(load_mw: Floats, grid: Grid) -> list[Finding]:
    """Stretches that export through the night and, turned over, look like the days beside them.

        exporting day = the median load in NIGHT_SLOTS < 0 MW

    A run of such days is cut to the half-hour by `_cut`. It is multiplied by −1 if it lasts half a day and passes
    `_same_shape`. A run under two weeks must also be `_mirrored` at both edges, and is left alone at a site with
    EXPORT_HABIT other runs.
    """
    if not (load_mw < 0).any():
        return []
    night = (NIGHT_SLOTS - grid.local_shift_slots[:, None]) % SLOTS
    night_mw = habits.quantile(np.take_along_axis(load_mw.reshape(-1, SLOTS), night, axis=1), 0.5, axis=1)
    exporting = (pd.Series(night_mw).where(night_mw != 0).ffill().bfill() < 0).to_numpy()
    normal_mw = np.where(np.repeat(exporting, SLOTS), np.nan, load_mw)
    findings = []
    for first_day, after_day in spans(exporting):
        start, end = first_day * SLOTS, after_day * SLOTS
        usual_mw = _profile_beside(normal_mw, start, end)
        start, end = _cut(load_mw, usual_mw, start, 1), _cut(load_mw, usual_mw, end, -1)
        # Over weeks the shape is evidence enough, and a noisy edge should not outvote it.
        mirrored = end - start >= 2 * WEEK or (_mirrored(load_mw, start) and _mirrored(load_mw, end))
        if end - start >= SLOTS // 2 and mirrored and _same_shape(-load_mw, normal_mw, start, end):
            findings.append(Finding(start, end, "flipped_sign", "readings mirror those beside them", -1.0))
    # Where wind or hydro often exports through the night, a few nights will mirror the load by chance.
    generates = len(spans(exporting)) - len(findings) >= EXPORT_HABIT
    return [found for found in findings if not generates or found.end - found.start >= 2 * WEEK]


def _profile(load_mw: Floats, *stretches: tuple[int, int]) -> Floats:
    """The mean of each half-hour of the day over the stretches."""
    where = np.concatenate([np.arange(max(start, 0), min(end, len(load_mw))) for start, end in stretches])
    where = where[~np.isnan(load_mw[where])]
    counts = np.bincount(where % SLOTS, minlength=SLOTS)
    return np.bincount(where % SLOTS, load_mw[where], SLOTS) / np.where(counts > 0, counts, np.nan)


def _profile_beside(normal_mw: Floats, start: int, end: int) -> Floats:
    """The mean day of the weeks on either side, or of the whole record if those are empty."""
    beside_mw = _profile(normal_mw, (start - 2 * WEEK, start), (end, end + 2 * WEEK))
    return _profile(normal_mw, (0, len(normal_mw))) if np.isnan(beside_mw).all() else beside_mw


def _same_shape(restored_mw: Floats, normal_mw: Floats, start: int, end: int, either_way: bool = False) -> bool:
    """Whether the restored stretch has the level and daily shape of the weeks beside it.

    For the mean day x of its first and last two weeks and the mean day y of those beside it, in MW:

        level:  mean |x − y| ≤ (LEVEL_TOLERANCE − 1) × mean |y|
        shape:  cov(x, y) > 0.3 × var(y), unless y's standard deviation is under 5% of mean |y|

    A perfect match has a slope of 1 and an upside-down one of −1, so 0.3 lets a change of season pass. The two days
    must share eight hours. With `either_way`, x may have the opposite sign.
    """
    inside_mw = _profile(restored_mw, (start, min(start + 2 * WEEK, end)), (max(end - 2 * WEEK, start), end))
    beside_mw = _profile_beside(normal_mw, start, end)
    known = ~np.isnan(inside_mw + beside_mw)
    if known.sum() < SLOTS // 3:
        return False
    inside_mw, beside_mw = inside_mw[known], beside_mw[known]
    if either_way and inside_mw @ beside_mw < 0:
        inside_mw = -inside_mw
    size_mw = np.abs(beside_mw).mean()
    if np.abs(inside_mw - beside_mw).mean() > (LEVEL_TOLERANCE - 1) * size_mw:
        return False
    # A generator that exports twice the load mirrors its level, but leaves its shape upside down.
    return bool(beside_mw.std() < 0.05 * size_mw or np.cov(inside_mw, beside_mw)[0, 1] > 0.3 * beside_mw.var())


def _cut(load_mw: Floats, usual_mw: Floats, near: int, direction: int) -> int:
    """The half-hour, within a day of `near`, at which the sign turns over (direction 1) or back (-1).

    the t that maximises  direction × Σ load × usual load,  summed over the half-hours before t
    """
    where = np.arange(max(near - SLOTS, 0), min(near + SLOTS, len(load_mw)))
    agreement = np.nan_to_num(load_mw[where] * usual_mw[where % SLOTS]) * direction
    return int(where[0] + np.append(0, np.cumsum(agreement)).argmax())


def _mirrored(load_mw: Floats, edge: int) -> bool:
    """Whether the load leaps to its mirror image at the edge. Real export begins by passing through zero.

        |before + after| ≤ 0.2 × |before − after|

    That is, the signs are opposite and the sizes are within a factor of 1.5. An edge with no readings passes.
    """
    if not 1 < edge < len(load_mw) - 1 or np.isnan(load_mw[edge - 2 : edge + 2]).any():
        return True
    # The half-hour on either side of the edge may average readings of both signs.
    pairs = (
        (load_mw[edge - 1], load_mw[edge]),
        (load_mw[edge - 2], load_mw[edge]),
        (load_mw[edge - 1], load_mw[edge + 1]),
    )
    return any(abs(before + after) <= 0.2 * abs(before - after) for before, after in pairs)
