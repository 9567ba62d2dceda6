"""The power factor at a season's peaks, and the reactive power per MW that carries it into a forecast."""

from dataclasses import dataclass

import numpy as np

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats, Ints, LoadHistory
from gridcast_pipeline.history.peaks import HIGH_DAYS, RECENT_SEASONS, daily_maximum, past_seasons

# On each high day. A judgement: enough to outvote a bad reading, and all still at the top of the day.
HIGH_SLOTS = 3


@dataclass(frozen=True)
class AtPeaks:
    power_factor: float
    mvar_per_mw: float
    """Per MW of demand before PV."""


def tangent(power_factor: float) -> float:
    """MVAr per MW at a lagging power factor: tan(arccos(factor))."""
    return float(np.sqrt(1 - power_factor**2) / power_factor)


def recent_peaks(load: LoadHistory, season: str, timeline: Timeline) -> dict[int, Ints]:
    """By year, latest first, the highest half-hours of the season's highest days, as positions in a flat matrix.

    Repaired half-hours are left out, and so is any day on which the site drew no power.
    """
    try:
        seasons = past_seasons(load, season, timeline)
    except NoModelError:
        return {}
    metered_mw, found = load.metered_mw, {}
    peaks_mw = daily_maximum(metered_mw)
    for year in sorted(seasons, reverse=True)[:RECENT_SEASONS]:
        days = seasons[year][np.argsort(-peaks_mw[seasons[year]], kind="stable")[:HIGH_DAYS]]
        places = (days[:, None] * SLOTS + np.argsort(-metered_mw[days], axis=1, kind="stable")[:, :HIGH_SLOTS]).ravel()
        if len(places := places[metered_mw.ravel()[places] > 0]):
            found[year] = places
    return found


def at_peaks(load: LoadHistory, places: Ints, tangents: Floats | float) -> AtPeaks:
    """From MVAr per metered MW in some half-hours. Medians keep out a bad reading, or a day without a capacitor bank.

    power_factor = 1 / √(1 + median(MVAr / MW)²)
    mvar_per_mw  = median(MVAr / (MW + PV MW))
    """
    metered_mw = load.metered_mw.ravel()[places]
    per_underlying = tangents * metered_mw / (metered_mw + load.pv_mw.ravel()[places])
    return AtPeaks(float(1 / np.hypot(1, np.nanmedian(tangents))), float(np.nanmedian(per_underlying)))
