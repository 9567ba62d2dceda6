"""Finds spikes and drop-outs by how suddenly they come and go.

Weather moves load far but gradually, and so does PV. A fault arrives at once and takes the load where it does not
go on the days around it.

The rules are gridcast's own, and every threshold is a judgement: see `faults`.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridcast_pipeline.core.stretches import spans
from gridcast_pipeline.core.traces import SLOTS, Floats
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.cleaning.excursions import NEAR_ZERO
from gridcast_pipeline.history.cleaning.flags import Finding

# Times the irregular half-hourly change that one day in twenty passes, at that time and season. For normal noise that
# is about eight standard deviations, which leaves room for the heavy tails of real load.
JUMP = 4
# A season: short enough for the daily ramps to be alike, and long enough for a 95th percentile.
BLOCK_DAYS = 91
# Two hours. A stretch this short has no climb of its own to set the jump against.
BRIEF_SLOTS = 4
# Times the climb of the hours beside a jump. Weather's climb changes little from one hour to the next.
SUDDEN = 3
# Times the peaks of nearby days. A heatwave can pass this too, so a false peak must also be STEEP.
TOWER = 1.3
# The share of its own height that a false peak climbs in an hour: three times a heatwave's, taken as a tenth.
STEEP = 0.3


def sudden(load_mw: Floats, min_share: float) -> list[Finding]:
    """Jumps and towering peaks, less those that are the site's habit.

        habit = `habits.often` or more spikes, each of over three distinct values, within 40% of one's height in MW

    The 40% allows for the site's other load under the plant. No threshold falls below the meter's resolution, which
    is taken as the smallest change of the last year.
    """
    changes_mw = np.abs(np.diff(load_mw[-habits.YEAR_DAYS * SLOTS :]))
    changes_mw = changes_mw[changes_mw > 0]
    resolution_mw = changes_mw.min() if len(changes_mw) > SLOTS else 0.0
    findings = _jumps(load_mw, min_share, resolution_mw)
    rest_mw = load_mw.copy()
    for found in findings:
        rest_mw[found.start : found.end] = np.nan
    findings += _towers(rest_mw, resolution_mw)
    # A pump or a stadium runs to much the same height for hours at a time, several times a year.
    heights_mw = {
        found: load_mw[found.start : found.end].max()
        for found in findings
        if found.reason == "spike" and len(np.unique(load_mw[found.start : found.end])) > 3
    }
    all_mw, often = np.array(list(heights_mw.values())), habits.often(load_mw)
    usual = {found for found, mw in heights_mw.items() if (np.abs(all_mw - mw) < 0.4 * abs(mw)).sum() >= often}
    return [found for found in findings if found not in usual]


def _jumps(load_mw: Floats, min_share: float, resolution_mw: float) -> list[Finding]:
    """Stretches of up to a day that begin with a jump, end with a jump back, and lie outside nearby days' range.

        surprise = the change from the half-hour before − the usual change then, in MW
        limit    = max(JUMP × max(usual surprise, resolution), min_share × the site's usual size)

    A half-hour is an edge if both its change and its surprise pass half of the limit. Each edge is tried with the
    opposite edges of the next 24 hours, and `_excursion` judges the stretch between them.
    """
    change_mw = np.diff(load_mw, prepend=np.nan)
    surprise_mw, usual_mw = _beyond_usual_ramp(change_mw)
    size_mw = np.repeat(habits.usual_size_mw(load_mw), SLOTS)
    limit_mw = np.maximum(JUMP * np.maximum(usual_mw, resolution_mw), min_share * size_mw)
    # A fault that starts part-way through a half-hour spreads its jump over two, so half a jump makes a candidate.
    edges = np.flatnonzero(2 * np.abs(surprise_mw) > limit_mw)
    edges = edges[2 * np.abs(change_mw[edges]) > limit_mw[edges]]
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
    """Each change less the usual one at its time of day and season, and how large that difference usually gets.

        surprise = change − its median at that half-hour, over a block of about BLOCK_DAYS
        usual    = the 95th percentile of |surprise| there, or in the half-hour before or after if that is larger

    Both are in MW. Taking the median out spares what recurs daily, such as a shift start or hot-water switching.
    """
    days = change_mw.reshape(-1, SLOTS)
    blocks = max(len(days) // BLOCK_DAYS, 1)
    sizes = len(days) // blocks + (np.arange(blocks) < len(days) % blocks)
    real = np.arange(sizes[0]) < sizes[:, None]
    surprise_mw = np.full((*real.shape, SLOTS), np.nan)
    surprise_mw[real] = days
    surprise_mw -= habits.quantile(surprise_mw, 0.5, axis=1)[:, None]
    high_mw = habits.quantile(np.abs(surprise_mw), 0.95, axis=1)
    usual_mw = np.fmax.reduce([np.roll(high_mw, shift, axis=1) for shift in (-1, 0, 1)])
    return surprise_mw[real].ravel(), np.repeat(usual_mw, sizes, axis=0).ravel()


def _jump_mw(around_mw: Floats) -> float:
    """The sudden part of the rise into a stretch, which is given with three half-hours on either side of it.

        rise = the higher of its first two readings − the reading before it, in MW
        ramp = the climb over the hour before it, or 0 if load fell

    Up to BRIEF_SLOTS, the jump is the rise less what the ramp would have added. In a longer stretch it is the whole
    rise if that passes SUDDEN × both the ramp and the next hour's climb, and otherwise zero.
    """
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
    """The finding, if the stretch between two opposite jumps is a fault. `sign` is 1 upwards and -1 downwards.

        the smaller jump > max(limit, the larger jump / 3), in MW
        half or more of the readings lie over limit / 4 beyond the reach of nearby days

    The limit grows in proportion where the load on both sides is above the site's usual size. Comparing the two jumps
    asks the load to come back by about as much as it left. The reach is the 96th percentile, which of 28 days is the
    second most extreme. A fall to near zero of up to an hour also counts if its jumps are twice those of nearby days.
    """
    values_mw = load_mw[start:end]
    around_mw = sign * load_mw.take(np.arange(start - 3, end + 3), mode="clip")
    jumps_mw = sorted([_jump_mw(around_mw), _jump_mw(around_mw[::-1])])
    # On a day of extreme weather everything is larger, the wobbles too.
    limit_mw *= max(min(abs(load_mw[start - 1]), abs(load_mw[end])) / size_mw, 1)
    if np.isnan(values_mw).any() or not jumps_mw[0] > max(limit_mw, jumps_mw[1] / 3):
        return None
    nearby_mw = sign * habits.on_nearby_days(load_mw, start, end)
    # The furthest that other days go at each time, bar the most extreme of them, which may be a fault too.
    reach_mw = habits.at_each_time(nearby_mw, np.fmax)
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


def _towers(load_mw: Floats, resolution_mw: float) -> list[Finding]:
    """Peaks well above those of all nearby days, and steep on both sides. They show even where jumps are usual.

        high  = the 96th percentile of the daily peaks from 2 to NEARBY_DAYS days away, in MW
        spike = up to a day above `high`, with peak > TOWER × high, and an hour's rise and fall each > STEEP × peak

    The day before and the day after are left out of `high`, because a fault may run over midnight.
    """
    peaks_mw = np.fmax.reduce(load_mw.reshape(-1, SLOTS), axis=1)
    around_mw = sliding_window_view(
        np.pad(peaks_mw, habits.NEARBY_DAYS, constant_values=np.nan), 2 * habits.NEARBY_DAYS + 1
    )
    others_mw = np.delete(around_mw, habits.NEARBY_DAYS + np.array([-1, 0, 1]), axis=1)
    high_mw = habits.quantile(others_mw, 0.96, axis=1)
    high_mw[(high_mw <= 0) | (np.count_nonzero(~np.isnan(others_mw), axis=1) < habits.NEARBY_DAYS - 1)] = np.nan
    towering = peaks_mw > TOWER * high_mw + resolution_mw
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
