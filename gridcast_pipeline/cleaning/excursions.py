"""Finds spikes and drop-outs.

Weather moves load far but gradually, and so does PV. A fault arrives at once and takes the load where it does not
go on the days around it.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridcast_pipeline.cleaning import habits
from gridcast_pipeline.cleaning.flags import Finding
from gridcast_pipeline.cleaning.stretches import spans
from gridcast_pipeline.traces import SLOTS, Floats

CEILING = 4
"""Times the daily peak of one day in ten. A heatwave reaches about twice that."""
LASTING_SLOTS = 14 * SLOTS
LASTING_CEILING = 20
HABIT_PER_YEAR = 4
NEAR_ZERO = 0.05
LOW = 0.3
HABIT_DAYS = 3
PASSING_SLOTS = 6
"""How long load may stay near zero on its way to reverse flow and back."""
TOWER = 1.3
STEEP = 0.3
"""The share of its own height that a false peak climbs in an hour. A heatwave climbs about a tenth."""
BLOCK_DAYS = 91
BRIEF_SLOTS = 4
SUDDEN = 3
JUMP = 4
"""Times the change from one half-hour to the next that is passed on one day in twenty, at that time and season."""


def impossible(load_mw: Floats) -> list[Finding]:
    """Readings several times the site's high days, however they begin and end."""
    size_mw = np.abs(load_mw)
    peaks_mw = np.fmax.reduce(size_mw.reshape(-1, SLOTS), axis=1)
    high_mw = float(habits.quantile(peaks_mw[peaks_mw > 0], 0.9))
    stretches = spans(size_mw > CEILING * high_mw, bridge=SLOTS // 2)
    # A pump or a stadium is far above its usual load for hours at a time, and many times a year.
    runs_mw = [np.nanmax(size_mw[start:end]) for start, end in stretches if len(np.unique(size_mw[start:end])) > 3]
    if len(runs_mw) >= HABIT_PER_YEAR * max(len(peaks_mw) / habits.YEAR_DAYS, 1):
        high_mw = float(np.median(runs_mw))
        stretches = spans(size_mw > CEILING * high_mw, bridge=SLOTS // 2)
    findings = []
    for start, end in stretches:
        level_mw = habits.median(size_mw[start:end])
        if end - start >= LASTING_SLOTS and CEILING * high_mw / 2 < level_mw < LASTING_CEILING * high_mw:
            continue  # A large new customer. It is reported as a step.
        for first, after in spans(size_mw[start:end] > CEILING * high_mw / 2):
            part_mw = load_mw[start + first : start + after]
            detail = f"reaches {part_mw[np.abs(part_mw).argmax()]:,.6g} MW where a high day peaks at {high_mw:,.4g}"
            findings.append(Finding(start + first, start + after, "spike", detail))
    return findings


def towers(load_mw: Floats) -> list[Finding]:
    """Peaks well above those of all nearby days, and steep on both sides. They show even where jumps are usual."""
    peaks_mw = np.fmax.reduce(load_mw.reshape(-1, SLOTS), axis=1)
    around_mw = sliding_window_view(
        np.pad(peaks_mw, habits.NEARBY_DAYS, constant_values=np.nan), 2 * habits.NEARBY_DAYS + 1
    )
    others_mw = np.delete(around_mw, habits.NEARBY_DAYS + np.array([-1, 0, 1]), axis=1)
    high_mw = habits.quantile(others_mw, 0.96, axis=1)
    high_mw[(high_mw <= 0) | (np.count_nonzero(~np.isnan(others_mw), axis=1) < habits.NEARBY_DAYS - 1)] = np.nan
    # A site that runs only now and then is judged by those runs.
    towering = peaks_mw > TOWER * high_mw
    if towering.sum() > 3 * HABIT_PER_YEAR * max(len(peaks_mw) / habits.YEAR_DAYS, 1):
        return []
    findings = []
    for start, end in spans(load_mw > np.repeat(high_mw, SLOTS)):
        day = start // SLOTS
        if not towering[day : day + 2].any() or end - start > SLOTS or start < 2:
            continue
        around = load_mw[start - 2 : end + 2]
        hourly_mw, peak_mw = np.nan_to_num(around[2:] - around[:-2]), load_mw[start:end].max()
        if peak_mw > TOWER * high_mw[day] and min(hourly_mw.max(), -hourly_mw.min()) > STEEP * peak_mw:
            detail = f"peaks at {peak_mw:,.5g} MW where nearby days reach {high_mw[day]:,.4g}"
            findings.append(Finding(start, end, "spike", detail))
    return findings


def _at_each_time(nearby: Floats, extreme: np.ufunc) -> Floats:
    """Each nearby day's extreme around each half-hour of a stretch."""
    extremes: Floats = extreme.reduce(sliding_window_view(nearby, 2 * habits.NEARBY_SLOTS + 1, axis=1), axis=2)
    return extremes


def near_zero(load_mw: Floats) -> list[Finding]:
    """Sudden falls to almost nothing, at a time of day when the site is never that low."""
    usual_mw = np.repeat(habits.usual_size_mw(load_mw), SLOTS)
    share = load_mw / usual_mw
    dead, known = np.abs(share) < NEAR_ZERO, ~np.isnan(share)
    findings = []
    for start, end in spans(dead):
        brief = end - start <= PASSING_SLOTS
        # Two half-hours out, because the one between may be part on and part off.
        edges = share.take([start - 2, start - 1, end, end + 1], mode="clip")
        gradual = end - start <= SLOTS // 2 and (np.abs(edges) < LOW).all()
        if gradual or (brief and (edges < -NEAR_ZERO).any()):
            continue
        nearby = habits.on_nearby_days(share, start, end)
        low_days = (_at_each_time(nearby, np.fmin) < (LOW if brief else 2 * NEAR_ZERO)).sum(axis=0)
        if np.mean(low_days >= HABIT_DAYS) > 0.75 or np.isnan(nearby).all():
            continue
        if end - start >= SLOTS and habits.recurs_yearly(dead, known, start, end, habits.YEAR_DAYS * SLOTS):
            continue
        detail = f"falls to {load_mw[start:end].min():,.4g} MW where the load is usually {usual_mw[start]:,.4g}"
        findings.append(Finding(*_with_ramps(load_mw, start, end), "drop_out", detail))
    return findings


def _with_ramps(load_mw: Floats, start: int, end: int) -> tuple[int, int]:
    """Widen a drop-out over the readings beside it that are well below those of nearby days: supply returns slowly."""

    def is_low(position: int) -> bool:
        nearby_mw = habits.on_nearby_days(load_mw, position, position + 1, margin=0).ravel()
        return bool(0 <= position < len(load_mw) and load_mw[position] < 0.85 * habits.quantile(nearby_mw, 0.25))

    first, after = start, end
    while first > start - 2 and is_low(first - 1):
        first -= 1
    while after < end + min(max(2 * (end - start), 2), SLOTS // 2) and is_low(after):
        after += 1
    return first, after


def jumps(load_mw: Floats, min_share: float) -> list[Finding]:
    """Stretches of up to a day that begin with a jump, end with a jump back, and lie outside nearby days' range."""
    change_mw = np.diff(load_mw, prepend=np.nan)
    surprise_mw, usual_mw = _beyond_usual_ramp(change_mw)
    size_mw = np.repeat(habits.usual_size_mw(load_mw), SLOTS)
    limit_mw = np.maximum(JUMP * usual_mw, min_share * size_mw)
    # A fault that starts part-way through a half-hour spreads its jump over two, so half a jump makes a candidate.
    edges = np.flatnonzero((np.abs(surprise_mw) > limit_mw / 2) & (np.abs(change_mw) > limit_mw / 2))
    findings: list[Finding] = []
    for number, start in enumerate(edges.tolist()):
        if findings and start <= findings[-1].end:
            continue
        sign = np.sign(surprise_mw[start])
        later = edges[number + 1 : np.searchsorted(edges, start + SLOTS, side="right")]
        for end in later[surprise_mw[later] * sign < 0].tolist():
            end += bool(end + 1 in later and surprise_mw[end + 1] * sign < 0 and _still_out(load_mw, start, end, sign))
            limit = float(max(limit_mw[start], limit_mw[end]))
            if found := _excursion(load_mw, change_mw, start, end, sign, limit, size_mw[start]):
                findings.append(found)
                break
    return findings


def _still_out(load_mw: Floats, start: int, end: int, sign: float) -> bool:
    """Whether the reading after `end` is the nearer to the one before the stretch."""
    return bool(sign * (load_mw[end] + load_mw[end + 1] - 2 * load_mw[start - 1]) > 0)


def _beyond_usual_ramp(change_mw: Floats) -> tuple[Floats, Floats]:
    """Each change less the usual one at its time of day and season, and how large that difference usually gets."""
    days = change_mw.reshape(-1, SLOTS)
    surprises, usuals = [], []
    for block in np.array_split(days, max(len(days) // BLOCK_DAYS, 1)):
        surprise_mw = block - habits.quantile(block, 0.5)
        high_mw = np.pad(habits.quantile(np.abs(surprise_mw), 0.95), 1, mode="wrap")
        surprises.append(surprise_mw)
        usuals.append(np.broadcast_to(np.fmax.reduce(sliding_window_view(high_mw, 3), axis=1), block.shape))
    return np.concatenate(surprises).ravel(), np.concatenate(usuals).ravel()


def _jump_mw(around_mw: Floats) -> float:
    """The sudden part of the rise into a stretch, which is given with three half-hours on either side of it."""
    before_mw, inside_mw = around_mw[:3], around_mw[3:-3]
    ramp_mw = np.fmax(before_mw[2] - before_mw[0], 0)
    rise_mw = inside_mw[:2].max() - before_mw[2]
    if len(inside_mw) <= BRIEF_SLOTS:
        return float(rise_mw - ramp_mw * min(len(inside_mw), 2) / 2)
    # A hot day climbs steeply for hours. A jump dwarfs the climb of the hour before it and the hour after.
    return float(rise_mw) if rise_mw > SUDDEN * max(ramp_mw, inside_mw[3] - inside_mw[1]) else 0.0


def _excursion(
    load_mw: Floats, change_mw: Floats, start: int, end: int, sign: float, limit_mw: float, size_mw: float
) -> Finding | None:
    """The finding, if the stretch between two opposite jumps is a fault. `sign` is 1 upwards and -1 downwards."""
    values_mw = load_mw[start:end]
    around_mw = sign * load_mw.take(np.arange(start - 3, end + 3), mode="clip")
    jumps_mw = sorted([_jump_mw(around_mw), _jump_mw(around_mw[::-1])])
    # On a day of extreme weather everything is larger, the wobbles too.
    limit_mw *= max(min(abs(load_mw[start - 1]), abs(load_mw[end])) / size_mw, 1)
    if np.isnan(values_mw).any() or not jumps_mw[0] > max(limit_mw, jumps_mw[1] / 3):
        return None
    nearby_mw = sign * habits.on_nearby_days(load_mw, start, end)
    # The furthest that other days go at each time, bar the most extreme of them, which may be a fault too.
    reach_mw = _at_each_time(nearby_mw, np.fmax)
    beyond_mw = sign * values_mw - habits.quantile(reach_mw, 0.96)
    outside = bool(np.mean(beyond_mw > limit_mw / 4) >= 0.5)
    if not outside and sign < 0 and end - start <= 2 and np.abs(values_mw).min() < NEAR_ZERO * size_mw:
        # Where reverse flow makes zero an ordinary value, only the suddenness gives a drop-out away.
        nearby_jumps_mw = np.fmax.reduce(np.abs(habits.on_nearby_days(change_mw, start, end, margin=8)), axis=1)
        outside = bool(jumps_mw[0] > 2 * habits.quantile(nearby_jumps_mw, 0.96))
    if not outside:
        return None
    extreme_mw = sign * np.max(sign * values_mw)
    detail = f"jumps from {load_mw[start - 1]:,.5g} MW to {extreme_mw:,.5g} and back to {load_mw[end]:,.5g}"
    return Finding(start, end, "spike" if sign > 0 else "drop_out", detail)
