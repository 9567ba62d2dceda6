"""Finds load that is far too high or next to nothing, however it begins and ends.

The rules are gridcast's own, and every threshold is a judgement: see `faults`.
"""

import numpy as np

from gridcast_pipeline.core.stretches import spans
from gridcast_pipeline.core.traces import SLOTS, Floats
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.cleaning.flags import Finding

# Times the daily peak that one day in ten passes. It leaves a wide margin over a heatwave that doubles that peak.
CEILING = 4
# Two weeks: longer than a heatwave or a test, so a high level that lasts this long may be a new customer.
LASTING_SLOTS = 14 * SLOTS
# Times the same peak. A new customer may be several times the site's load, but hardly twenty times.
LASTING_CEILING = 20
# A share of the site's usual size. Above zero, because a dead feeder's meter often shows a small offset.
NEAR_ZERO = 0.05
# A share of the site's usual size. Load that is already below it can drift to zero without a fault, as under PV.
LOW = 0.3
# Of the 28 nearby days. One or two low days may be faults themselves, and three suggest a routine.
HABIT_DAYS = 3
# How long load may stay near zero on its way to reverse flow and back: three hours, or the top of a PV day.
PASSING_SLOTS = 6


def impossible(load_mw: Floats) -> list[Finding]:
    """Readings several times the site's high days, however they begin and end.

        high  = the 90th percentile of the daily peaks of |load|, in MW
        spike = a stretch with |load| > CEILING × high, in those half-hours that pass half of that limit

    Readings over the limit that are at most 12 hours apart make one stretch. Where such stretches are a habit
    (`habits.often`), `high` becomes their median peak. A stretch counts towards the habit only if it has over three
    distinct values, since real plant varies and an error code does not. One that lasts LASTING_SLOTS, with a median
    between CEILING / 2 and LASTING_CEILING times `high`, is left alone.
    """
    size_mw = np.abs(load_mw)
    peaks_mw = np.fmax.reduce(size_mw.reshape(-1, SLOTS), axis=1)
    high_mw = float(habits.quantile(peaks_mw[peaks_mw > 0], 0.9))
    stretches = spans(size_mw > CEILING * high_mw, bridge=SLOTS // 2)
    # A pump or a stadium is far above its usual load for hours at a time, and many times a year.
    runs_mw = [np.nanmax(size_mw[start:end]) for start, end in stretches if len(np.unique(size_mw[start:end])) > 3]
    if len(runs_mw) >= habits.often(load_mw):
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


def near_zero(load_mw: Floats) -> list[Finding]:
    """Sudden falls to almost nothing, at a time of day when the site is never that low.

        drop-out = a run of half-hours with |load| < NEAR_ZERO × the site's usual size in MW

    A run is left alone if any of these holds:

        it lasts up to 12 hours, and the hour on each side is under LOW × the usual size
        it lasts up to PASSING_SLOTS, and borders on reverse flow
        for over 3/4 of its times of day, HABIT_DAYS nearby days are low too, or no nearby day is known
        it lasts a day or more, and recurs on the same dates in other years

    A nearby day is low under LOW × the usual size for a run of up to PASSING_SLOTS, and under 2 × NEAR_ZERO for a
    longer one.
    """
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
        low_days = (habits.at_each_time(nearby, np.fmin) < (LOW if brief else 2 * NEAR_ZERO)).sum(axis=0)
        if np.mean(low_days >= HABIT_DAYS) > 0.75 or np.isnan(nearby).all():
            continue
        if end - start >= SLOTS and habits.recurs_yearly(dead, known, start, end, habits.YEAR_DAYS * SLOTS):
            continue
        detail = f"falls to {load_mw[start:end].min():,.4g} MW where the load is usually {usual_mw[start]:,.4g}"
        findings.append(Finding(*_with_ramps(load_mw, start, end), "drop_out", detail))
    return findings


def around_dead(load_mw: Floats, read_mw: Floats, stuck: list[Finding]) -> list[Finding]:
    """The fall into each flat line at next to nothing, and the climb out of it. Left in, they would set the minimum."""
    usual_mw = habits.usual_size_mw(load_mw) if stuck else np.empty(0)
    return [
        Finding(*_with_ramps(load_mw, found.start, found.end), "drop_out", "beside a flat line at next to nothing")
        for found in stuck
        if abs(read_mw[found.start]) < NEAR_ZERO * usual_mw[found.start // SLOTS]
    ]


def _with_ramps(load_mw: Floats, start: int, end: int) -> tuple[int, int]:
    """Widen a drop-out over the readings beside it that are well below those of nearby days: supply returns slowly.

        low = under 0.85 × the lower quartile of the same half-hour on nearby days

    It grows by at most an hour before. After, it grows by at most twice its own length, up to 12 hours, because
    supply is lost at once and restored in stages. The 0.85 keeps an ordinary quiet day out.
    """

    def is_low(position: int) -> bool:
        nearby_mw = habits.on_nearby_days(load_mw, position, position + 1, margin=0).ravel()
        return bool(0 <= position < len(load_mw) and load_mw[position] < 0.85 * habits.quantile(nearby_mw, 0.25))

    first, after = start, end
    while first > start - 2 and is_low(first - 1):
        first -= 1
    while after < end + min(max(2 * (end - start), 2), SLOTS // 2) and is_low(after):
        after += 1
    return first, after
