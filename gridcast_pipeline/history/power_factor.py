"""The power factor at a season's peaks, and the reactive power per MW that carries it into a forecast."""

from dataclasses import dataclass

import numpy as np

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.ranking import first_highest
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats, Ints, LoadHistory
from gridcast_pipeline.history.peaks import HIGH_DAYS, RECENT_SEASONS, daily_maximum, past_seasons

# On each high day. A judgement: enough to get past a bad reading, and all still at the top of the day.
HIGH_SLOTS = 3
# Factors this close are one state of the network. A judgement: a capacitor bank moves the factor by about 0.05.
SAME_FACTOR = 0.02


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

    The peak itself comes first. Repaired half-hours are left out, and so is any day on which the site drew no power.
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


def peak_place(load: LoadHistory, places: Ints, tangents: Floats) -> int:
    """Which of the half-hours stands for the peak: the highest whose power factor another day bears out.

    An average would not do, as a capacitor bank that is in on some high days and out on others leaves none near it.
    `tangents` is MVAr per MW. Of two equal peaks, that with more MVA is taken, and if no days agree, the middle factor.
    """
    factors, days = 1 / np.hypot(1, tangents), places // SLOTS
    borne_out = ((np.abs(factors[:, None] - factors) <= SAME_FACTOR) & (days[:, None] != days)).any(axis=1)
    if not borne_out.any():
        return first_highest(-np.abs(factors - np.nanmedian(factors)))
    return int(np.lexsort((factors, -load.metered_mw.ravel()[places], ~borne_out))[0])


def at_peak(load: LoadHistory, place: int, mvar_per_metered_mw: float) -> AtPeaks:
    """From the reactive power in one half-hour.

    power_factor = 1 / √(1 + (MVAr / MW)²)
    mvar_per_mw  = MVAr / (MW + PV MW)
    """
    metered_mw = load.metered_mw.flat[place]
    share = metered_mw / (metered_mw + load.pv_mw.flat[place])
    return AtPeaks(float(1 / np.hypot(1, mvar_per_metered_mw)), float(mvar_per_metered_mw * share))
