"""What a season's weather-corrected peaks add to the growth of energy: a level, a trend and the spread of switching.

All are natural logarithms. The constants were chosen on backtests of 38 substations and 13 regions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.peak.replay import HALF_LIFE_YEARS

# How far the peak's trend against energy is expected to lie from none at a network, and from the network's at a site.
NETWORK_TREND_DEVIATION = 0.002
SITE_TREND_DEVIATION = 0.002
# A trend that four seasons or more show beyond this many standard errors is followed, the more so the further beyond.
CLEAR_ERRORS = 4
CLEAR_SEASONS = 4
# The error of one season's level. It is never taken as less than this, and seasons come in runs, which doubles it.
LEAST_SEASON_ERROR = 0.005
# What is assumed of a site with nothing to go by, and how many changes between seasons the network's figure counts as.
USUAL_WANDER = 0.025
NETWORK_CHANGES = 4
# A region's level moves about this much with no switching at all. Only what is beyond it counts as wander.
STEADY_WANDER = 0.02
# A larger change or departure is cut back to this, as it is a step that was not found.
MAX_CHANGE = 0.15
# A site whose level wanders this much from year to year starts halfway between its latest level and its past seasons'.
HALF_TRUST_WANDER = 0.02
# What the latest level counts as among those seasons, and how many seasons' highest days the fit itself counts as.
LATEST_LEVEL_SEASONS = 0.5
FIT_SEASONS = 2
# Load that is switched in for a week can set the peak, while load that is switched out must stay away all season.
# So switching spreads the peak further up than down. These multiply the wander.
SWITCHING_UP = 2.6
SWITCHING_DOWN = 0.7


class Seasons(NamedTuple):
    """One season's rows of CorrectedSeasons, in order of year."""

    years: Floats
    level: Floats
    switched: Floats
    high_days: Floats
    highest: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame, season: str) -> "Seasons":
        own = rows["season"].to_numpy() == season
        return cls(*(rows[name].to_numpy(dtype=float)[own] for name in ("year", *cls._fields[1:])))

    @property
    def corrected(self) -> Floats:
        """The weather-corrected peak, on today's network."""
        return self.level + self.high_days

    @property
    def wandering(self) -> Floats:
        return self.level + self.switched


class Typical(NamedTuple):
    """A row of NetworkPeaks. The default stands for a group, which is unlike its sites."""

    trend: float = 0.0
    wander: float = USUAL_WANDER
    season_error: float = USUAL_WANDER

    @classmethod
    def of(cls, rows: pd.DataFrame, season: str) -> "Typical":
        return next((cls(*row) for name, *row in tuples(rows, "season", *cls._fields) if name == season), cls())


@dataclass(frozen=True)
class OwnPeak:
    level: float
    trend: float
    """A year, against energy."""
    wander: float
    """The standard deviation of the change in the site's level between seasons, beyond STEADY_WANDER."""


def _squares(values: Floats) -> tuple[float, int]:
    """Of the changes from season to season about their median, with their degrees of freedom."""
    if len(changes := np.diff(values)) < 2:
        return 0.0, 0
    return float(np.sum(np.clip(changes - np.median(changes), -MAX_CHANGE, MAX_CHANGE) ** 2)), len(changes) - 1


def _pooled(values: Floats, typical: float) -> float:
    squares, count = _squares(values)
    return float(np.sqrt((squares + NETWORK_CHANGES * typical**2) / (count + NETWORK_CHANGES)))


def _slope(seasons: Seasons, past_rate: float, typical_error: float) -> tuple[float, float]:
    """The weighted least-squares trend of the corrected peaks less the past growth of energy, and its precision."""
    if len(seasons.years) < 2:
        return 0.0, 0.0
    # The past growth of energy leans on recent years. Unweighted, a boom that is over would pass for the peak's own.
    weights = 0.5 ** ((seasons.years[-1] - seasons.years) / HALF_LIFE_YEARS)
    weighted = weights * (seasons.years - np.average(seasons.years, weights=weights))
    spread = weighted @ (seasons.years - seasons.years[-1])
    variance = _pooled(seasons.corrected, typical_error) ** 2 + 2 * LEAST_SEASON_ERROR**2
    return float(weighted @ seasons.corrected / spread - past_rate), float(spread / variance)


def typical_of(sites: Sequence[tuple[Seasons, float]]) -> Typical:
    """Medians over the sites that have three seasons or more, each given with the past growth of its energy.

    The trend is shrunk as a site's is, towards none.
    """
    sites = [(seasons, past_rate) for seasons, past_rate in sites if len(seasons.years) >= 3]
    if not sites:
        return Typical()
    variances = [[np.divide(*_squares(each)) for each in (site.wandering, site.corrected)] for site, _ in sites]
    wander, error = np.sqrt(np.median(variances, axis=0)).tolist()
    slope, precision = np.median([_slope(*site, error) for site in sites], axis=0)
    return Typical(float(slope * precision / (precision + NETWORK_TREND_DEVIATION**-2)), wander, error)


def own_peak(
    seasons: Seasons, years_on: Floats, start: float, past_rate: float, typical: Typical, switching: bool = True
) -> OwnPeak:
    """`years_on` places each season from the middle of the base year. Energy's level then was start + past_rate × that.

        trend = w × slope + (1 − w) × the network's,  for a slope of z standard errors s
        w = the larger of τ² / (τ² + s²) and 1 − (CLEAR_ERRORS / z)²,  τ = SITE_TREND_DEVIATION
        level = wander² / (wander² + HALF_TRUST_WANDER²) × mean departure + mean of `highest`

    A season's departure is how far its corrected peak lay from those two lines. At a steady site the latest level is
    the best guide, and departures hardly count. Where load is switched back and forth, past seasons are a better one.
    """
    slope, precision = _slope(seasons, past_rate, typical.season_error)
    weight = precision / (precision + SITE_TREND_DEVIATION**-2)
    if len(seasons.years) >= CLEAR_SEASONS and slope:
        weight = max(weight, 1 - CLEAR_ERRORS**2 / (slope**2 * precision))
    trend = weight * slope + (1 - weight) * typical.trend
    wander = float(np.sqrt(max(_pooled(seasons.wandering, typical.wander) ** 2 - STEADY_WANDER**2, 0)))
    recent = np.isfinite(seasons.highest)
    departures = (seasons.corrected + seasons.switched - start - (past_rate + trend) * years_on)[recent]
    departure = np.clip(departures, -MAX_CHANGE, MAX_CHANGE).sum() / (recent.sum() + LATEST_LEVEL_SEASONS)
    highest = np.clip(seasons.highest[recent], -MAX_CHANGE, MAX_CHANGE).sum() / (recent.sum() + FIT_SEASONS)
    trust = wander**2 / (wander**2 + HALF_TRUST_WANDER**2) if switching else 0.0
    return OwnPeak(float(trust * departure + highest), trend, wander)


def season_chance(normal: Floats, scatter: float, wander: float) -> Floats:
    """What a whole season's demand is multiplied by, less one, for each standard normal draw z.

    exp(z × √(scatter² + (k × wander)²)) − 1,  with k = SWITCHING_UP if z > 0 and SWITCHING_DOWN if not
    """
    switching = wander * np.where(normal > 0, SWITCHING_UP, SWITCHING_DOWN)
    return np.asarray(np.expm1(normal * np.hypot(scatter, switching)), dtype=float)
