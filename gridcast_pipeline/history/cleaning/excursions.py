"""Finds load that is far too high or next to nothing, however it begins and ends."""

import numpy as np

from gridcast_pipeline.core.stretches import spans
from gridcast_pipeline.core.traces import SLOTS, Floats
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.cleaning.flags import Finding

CEILING = 4
"""Times the daily peak of one day in ten. A heatwave reaches about twice that."""
LASTING_SLOTS = 14 * SLOTS
LASTING_CEILING = 20
NEAR_ZERO = 0.05
LOW = 0.3
HABIT_DAYS = 3
PASSING_SLOTS = 6
"""How long load may stay near zero on its way to reverse flow and back."""


def impossible(load_mw: Floats) -> list[Finding]:
    """Readings several times the site's high days, however they begin and end."""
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
        low_days = (habits.at_each_time(nearby, np.fmin) < (LOW if brief else 2 * NEAR_ZERO)).sum(axis=0)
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
