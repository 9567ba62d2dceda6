"""Restates a stretch in which the analyst says that load was switched in or out for a time."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from gridcast_pipeline.core.traces import SLOTS, Floats
from gridcast_pipeline.history.cleaning.filling import Filled, Method
from gridcast_pipeline.history.cleaning.flags import SWITCHING, Flags
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.history.cleaning.levels import daily_level_mw
from gridcast_pipeline.history.cleaning.steps import QUARTER_DAYS, level_between
from gridcast_pipeline.study.cleaning import Stretch

# Fewer days than two of each weekday do not show a level, so a shorter stretch is filled like a gap. A judgement.
BRIEF = timedelta(days=14)
MIN_DAYS = 7
# What is left of a site below this share has the shape of other customers, so it is raised and not scaled. A judgement.
MIN_SCALED_SHARE = 0.2


def is_brief(stretch: Stretch) -> bool:
    return stretch.end - stretch.start <= BRIEF


def switch_back(filled: Filled, flags: Flags, stretches: Sequence[Stretch], grid: Grid) -> None:
    """Bring each stretch to the level around it, in place. Its weather and its shape stay its own.

        restated MW = MW × usual level / the stretch's level

    Levels are medians of the daily level. The usual one is the mean of the quarter before and the quarter after, or
    the one of them that has readings. A stretch with neither is left as it is.
    """
    level_mw = daily_level_mw(filled.demand_mw, grid)[0]
    spans = [grid.overlapping(stretch.start, stretch.end) for stretch in stretches]
    days = [(span.start // SLOTS, -(-span.stop // SLOTS)) for span in spans]
    outside_mw = level_mw.copy()
    for first, last in days:
        outside_mw[first:last] = np.nan
    for stretch, span, (first, last) in zip(stretches, spans, days, strict=True):
        own_mw, usual_mw = level_between(level_mw, first, last, MIN_DAYS), _usual_mw(outside_mw, first, last)
        if np.isnan(own_mw + usual_mw):
            continue
        if own_mw > MIN_SCALED_SHARE * usual_mw > 0:
            filled.demand_mw[span] *= usual_mw / own_mw
        else:
            filled.demand_mw[span] += usual_mw - own_mw
        # A half-hour that was filled keeps that as its reason.
        stood = (flags.number[span] == 0) | (filled.method[span] == Method.KEPT)
        read = span.start + np.flatnonzero(stood & ~np.isnan(filled.demand_mw[span]))
        flags.add(read, SWITCHING, f"the level of {own_mw:,.1f} MW is restated as {usual_mw:,.1f} MW; {stretch.reason}")
        filled.method[read] = Method.RESTATED


def _usual_mw(level_mw: Floats, first: int, last: int) -> float:
    sides = ((first - QUARTER_DAYS, first), (last, last + QUARTER_DAYS))
    known_mw = [mw for side in sides if not np.isnan(mw := level_between(level_mw, *side, MIN_DAYS))]
    return float(np.mean(known_mw)) if known_mw else np.nan
