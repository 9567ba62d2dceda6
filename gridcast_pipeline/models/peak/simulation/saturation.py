"""How far the log model overstates the highest days, measured on the days that it was fitted to.

Logarithms make heat, the calendar and chance multiply one another. Real load does not: once most air-conditioners or
heaters run flat out, more of any of them adds little. Such days are too few to move a least-squares fit.

So an excess over a knee is divided by 1 + bend × excess / knee. Past the highest fitted day nothing shows that demand
bends further, and the divisor stays as it was there.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import SLOTS, Floats, Ints

# The knee is the level that this share of days passes. A judgement: it leaves about 36 days in half of a four-year fit.
# The form was chosen on the networks that benchmarks/half_hourly_accuracy.py scores.
HIGH_SHARE = 0.05
# The bends that are tried, from none. A judgement: the largest halves an excess of an eighth of the knee.
BENDS = np.linspace(0, 8, 81)
# How many other days' residuals each day is replayed with: all that it can draw from four years and three shifts.
REPLAYS = 12


class Saturation(NamedTuple):
    """Each by month and half-hour (12 × 48)."""

    knee_mw: Floats
    rise_per_mw: Floats
    """What each MW above the knee adds to the divisor: bend / knee."""
    greatest_rise: Floats
    """What the highest fitted day adds to it."""


def fit_saturation(expected_mw: Floats, chance: Floats, donors: Ints, months: Ints, tmax_c: Floats) -> Saturation:
    """One bend for the warmer six months and one for the colder, each with a knee for every half-hour.

    Each fitted day's demand is `expected_mw` × `chance` (days × 48). `donors` (days × REPLAYS) are the days whose
    chance it may draw in a simulation, and `months` count from 0.
    """
    monthly_c = pd.Series(tmax_c).groupby(months).mean().reindex(range(12))
    warm = (monthly_c > monthly_c.median()).to_numpy()
    found = np.zeros((3, 12, SLOTS))
    # Cooling and heating saturate apart.
    for half in (warm, ~warm):
        if (days := half[months]).any():
            replayed_mw = expected_mw[days, None] * chance[donors[days]]
            found[:, half] = _matching(expected_mw[days] * chance[days], replayed_mw)[:, None]
    return Saturation(*found)


def _matching(actual_mw: Floats, replayed_mw: Floats) -> Floats:
    """The fields of Saturation (3 × 48) that bring the highest replayed days nearest the real ones, rank by rank."""
    count = int(np.ceil(HIGH_SHARE * len(actual_mw)))
    highest_mw = np.sort(replayed_mw.reshape(-1, SLOTS).T)[:, -count * REPLAYS :]
    knees_mw = highest_mw[:, :1]
    # Each real day stands against the mean of as many replayed days as there are replays.
    modelled_mw = highest_mw.reshape(SLOTS, count, REPLAYS).mean(axis=2) - knees_mw
    reached_mw = np.sort(actual_mw.T)[:, -count:] - knees_mw
    bent_mw = modelled_mw / (1 + BENDS[:, None, None] * modelled_mw / knees_mw)
    rise_per_mw = BENDS[np.square(bent_mw - reached_mw).sum(axis=(1, 2)).argmin()] / knees_mw[:, 0]
    return np.array([knees_mw[:, 0], rise_per_mw, rise_per_mw * modelled_mw[:, -1]])
