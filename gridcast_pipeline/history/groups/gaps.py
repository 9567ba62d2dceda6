"""Estimates a site's load from that of the other sites in its group. Matrices are days × 48."""

import numpy as np

from gridcast_pipeline.core.stretches import spans
from gridcast_pipeline.core.traces import SLOTS, Bools, Floats, Ints

# A gap is judged from as many days on each side as it is long, within these limits. A judgement: four weeks outvote an
# odd day, and a year shows every season.
FLANK_DAYS = (28, 365)
# A month has offsets of its own from this many days, which is one of each weekday.
MIN_MONTH_DAYS = 7


def following(site_mw: Floats, others_mw: Floats, months: Ints, fitted: Ints, wanted: Ints) -> Floats:
    """The site's load on the `wanted` days, were it to follow the others as it did on the `fitted` days.

        load(t) = share × others(t) + offset(month, half-hour), in MW
        share   = Σ |site| / Σ |others|
        offset  = the mean of site − share × others, over the fitted days of that month, or else over all of them

    The rule is gridcast's own. The others bring the day's weather and type, and the offset the site's own shape. Unlike
    a ratio for each half-hour, it stays finite where PV takes load through zero.
    """
    size_mw = np.abs(others_mw[fitted]).sum()
    share = np.abs(site_mw[fitted]).sum() / size_mw if size_mw else 0.0
    left_mw = site_mw[fitted] - share * others_mw[fitted]
    estimate_mw: Floats = share * others_mw[wanted]
    for month in np.unique(months[wanted]):
        alike = months[fitted] == month
        estimate_mw[months[wanted] == month] += (left_mw[alike] if alike.sum() >= MIN_MONTH_DAYS else left_mw).mean(0)
    return estimate_mw


def estimate_gaps(site_mw: Floats, gaps: Bools, others_mw: Floats, months: Ints, eras: Ints) -> Floats:
    """The site's load with its gaps estimated. They stay NaN where the others' load is.

        load(t) = (1 − w) × `following` the days before + w × `following` the days after

    w rises in a straight line from 0 to 1 across the gap. `eras` numbers each day by the large openings and closures
    before it. The site's share changes at those, so a side is fitted within one era, and speaks for that era alone
    unless the other side cannot speak for it either.
    """
    filled_mw = site_mw.copy()
    shared = np.flatnonzero(np.isfinite(site_mw + others_mw).all(axis=1))
    for start, end in spans(np.asarray(gaps.any(axis=1))):
        days, length = np.arange(start, end), int(np.clip(end - start, *FLANK_DAYS))
        progress = (days - start + 0.5) / len(days)
        sides = ((shared[shared < start][::-1], 1 - progress), (shared[shared >= end], progress))
        estimates_mw, nearness, in_era = [], [], []
        for side, near in sides:
            if len(side):
                fitted = side[eras[side] == eras[side[0]]][:length]
                estimates_mw.append(following(site_mw, others_mw, months, fitted, days))
                # A side with a few days must not outweigh one with many.
                nearness.append(near * min(len(fitted) / FLANK_DAYS[0], 1))
                in_era.append(eras[days] == eras[side[0]])
        if estimates_mw:
            weights = np.array(nearness) * (np.array(in_era) | ~np.any(in_era, axis=0))
            blended_mw = np.average(estimates_mw, axis=0, weights=np.repeat(weights[..., None], SLOTS, axis=2))
            filled_mw[days] = np.where(gaps[days], blended_mw, site_mw[days])
    return filled_mw
