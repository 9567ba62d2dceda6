"""How `combined` explains a site's past growth, in natural logarithms a year:

    growth = Σ elasticity × the driver's whole change + a trend in use + chance

Ten yearly changes cannot pin those down. So the network's median site is fitted first, starting from usual elasticities
and no trend, and each site then starts from the network. `benchmarks/panel.py` shows how each constant here fares on
sixty years of US states.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridcast_pipeline.core.traces import Floats, Ints, robust_deviation

# A year's weight halves in this time.
HALF_LIFE_YEARS = 5
# How far a network's trend in use is expected to lie from none, and a site's from its network's.
NETWORK_TREND_DEVIATION = 0.015
SITE_TREND_DEVIATION = 0.007
# The same for an elasticity, as a share of its usual size.
NETWORK_ELASTICITY_DEVIATION = 0.7
SITE_ELASTICITY_DEVIATION = 0.5
# A trend beyond this many standard errors is no chance, and what is beyond is added to what was expected of it.
CLEAR_ERRORS = 2.5
CLEAR_YEARS = 4
# Good and bad years come in runs, so a year's change is worth less evidence than its scatter suggests.
VARIANCE_INFLATION = 1.5
# Yearly growth scatters by about this much even on a large, steady network. It counts as two years of evidence,
# so that a short history which happens to be smooth is not taken for a certain one.
USUAL_SCATTER = 0.01
USUAL_SCATTER_YEARS = 2
# A change is cut back to this many robust standard deviations from the median, in case a step was not found.
OUTLIER_DEVIATIONS = 3


@dataclass(frozen=True)
class Priors:
    """What is believed of each driver's elasticity before any history is seen."""

    names: list[str]
    mean: Floats
    size: Floats
    """The usual size of the elasticity, to which the doubt about it is in proportion. Zero if the study states it."""
    sign: Floats
    """+1, −1, or 0 if either will do."""


@dataclass(frozen=True)
class Past:
    """A site's yearly changes, without steps and passing shifts."""

    years: Ints
    changes: Floats
    drivers: Floats
    """Years × drivers: each one's change."""
    priors: Priors
    set_aside: Floats | float = 0.0
    """What was taken out of each change for small steps and passing shifts."""


@dataclass(frozen=True)
class Network:
    """What the study's median site shows. The default stands for a site that is on its own."""

    sites: int = 0
    trend: float = 0.0
    weight: float = 0.0
    """The share of that trend which is believed."""
    scatter: float = 0.0
    """The median of the sites' own scatter."""
    whole_scatter: float = 0.0
    """The same with small steps and passing shifts left in, as they will be in the years to come."""
    shifts: dict[str, float] = field(default_factory=dict)
    """By driver, how far its elasticity is from the usual one."""
    shocks: dict[int, float] = field(default_factory=dict)
    """By year, growth that all sites shared and that nothing explains, as in a pandemic."""


@dataclass(frozen=True)
class Growth:
    elasticities: Floats
    own_trend: float
    """The trend in use that the site's own history shows."""
    own_weight: float
    network: Network
    past_rate: float
    """The recent yearly growth that the drivers and the trend account for together."""

    @property
    def trend(self) -> float:
        """own weight × own trend + the rest × the network's believed trend"""
        return self.own_weight * self.own_trend + (1 - self.own_weight) * self.network.weight * self.network.trend


class Line(NamedTuple):
    shifts: Floats
    trend: float
    weight: float


def fit_line(
    years: Ints,
    changes: Floats,
    drivers: Floats,
    deviations: Floats,
    trend_deviation: float,
    usual_scatter: float = USUAL_SCATTER,
) -> Line:
    """The posterior mean of changes = drivers × shifts + trend, with normal priors about zero.

        trend's weight = τ² / (τ² + s²),  τ² = trend_deviation² + max(m² − (CLEAR_ERRORS × s)², 0)

    m is the smaller of the weighted mean change and the median one, and s is that mean's standard error. `trend` is
    given before it is multiplied by its weight.
    """
    if not len(years):
        return Line(np.zeros(len(deviations)), 0.0, 0.0)
    changes = _without_outliers(changes)
    weights = year_weights(years) / (VARIANCE_INFLATION * scatter(changes, usual_scatter) ** 2)
    error_variance, mean = 1 / weights.sum(), np.average(changes, weights=weights)
    # One or two odd years make no trend, however large they are.
    shown = min(abs(mean), abs(np.median(changes))) if len(years) >= CLEAR_YEARS else 0.0
    variance = trend_deviation**2 + max(shown**2 - CLEAR_ERRORS**2 * error_variance, 0)
    scales = np.r_[deviations, np.sqrt(variance)]
    terms = np.column_stack([drivers, np.ones(len(years))]) * scales
    precision = (terms.T * weights) @ terms + np.eye(len(scales))
    shifts = (scales * np.linalg.solve(precision, terms.T @ (weights * changes)))[:-1]
    trend = float(np.average(changes - drivers @ shifts, weights=weights))
    return Line(shifts, trend, variance / (variance + error_variance))


def year_weights(years: Ints) -> Floats:
    return np.asarray(0.5 ** ((years.max(initial=0) - years) / HALF_LIFE_YEARS), dtype=float)


def scatter(changes: Floats, usual: float = USUAL_SCATTER) -> float:
    """The standard deviation of yearly changes, with the usual one counting as two more years."""
    if len(changes) < 2:
        return usual
    changes = _without_outliers(changes)
    squares = np.sum((changes - changes.mean()) ** 2) + USUAL_SCATTER_YEARS * usual**2
    return float(np.sqrt(squares / (len(changes) - 1 + USUAL_SCATTER_YEARS)))


def _without_outliers(changes: Floats) -> Floats:
    middle = np.median(changes)
    limit = OUTLIER_DEVIATIONS * max(robust_deviation(changes - middle), USUAL_SCATTER)
    return np.clip(changes, middle - limit, middle + limit)


def fit_network(sites: Sequence[Past]) -> Network:
    """Fit each year's median, over the sites, of the growth that usual elasticities leave unexplained."""
    sites = [site for site in sites if len(site.years)]
    if len(sites) < 2:
        return Network()
    years = np.unique(np.concatenate([site.years for site in sites]))
    names = sorted({name for site in sites for name in site.priors.names})
    left = np.full((len(sites), len(years)), np.nan)
    drivers, sizes = np.zeros((len(sites), len(years), len(names))), np.zeros((len(sites), len(names)))
    for number, site in enumerate(sites):
        rows = np.searchsorted(years, site.years)
        columns = np.array([names.index(name) for name in site.priors.names], dtype=np.intp)
        left[number, rows] = site.changes - site.drivers @ site.priors.mean
        drivers[number][np.ix_(rows, columns)], sizes[number, columns] = site.drivers, site.priors.size
    typical = np.nanmedian(left, axis=0)
    mean_drivers = drivers.sum(axis=0) / np.isfinite(left).sum(axis=0)[:, None]
    deviations = NETWORK_ELASTICITY_DEVIATION * sizes.mean(axis=0)
    line = fit_line(years, typical, mean_drivers, deviations, NETWORK_TREND_DEVIATION)
    shocks = typical - mean_drivers @ line.shifts - line.weight * line.trend
    # The part of the network's trend that is not believed stays in the shocks, and so is believed at no site.
    return Network(
        len(sites),
        line.trend,
        line.weight,
        float(np.median([scatter(own[np.isfinite(own)]) for own in left])),
        float(np.median([scatter(site.changes + site.set_aside - site.drivers @ site.priors.mean) for site in sites])),
        dict(zip(names, line.shifts.tolist(), strict=True)),
        dict(zip(years.tolist(), shocks.tolist(), strict=True)),
    )


def fit_growth(past: Past, network: Network) -> Growth:
    """Fit how far the site departs from its network, once the years' shared shocks are taken out."""
    priors, shared = past.priors, network.weight * network.trend
    start = priors.mean + (priors.size > 0) * np.array([network.shifts.get(name, 0.0) for name in priors.names])
    shocks = np.array([network.shocks.get(year, 0.0) for year in past.years.tolist()])
    left = past.changes - past.drivers @ start - shared - shocks
    share = SITE_ELASTICITY_DEVIATION if network.sites else NETWORK_ELASTICITY_DEVIATION
    trend_deviation = SITE_TREND_DEVIATION if network.sites else NETWORK_TREND_DEVIATION
    line = fit_line(
        past.years, left, past.drivers, share * priors.size, trend_deviation, network.scatter or USUAL_SCATTER
    )
    elasticities = np.where((start + line.shifts) * priors.sign < 0, 0.0, start + line.shifts)
    driven = np.average(past.drivers @ elasticities, weights=year_weights(past.years)) if len(past.years) else 0.0
    past_rate = float(driven + shared + line.weight * line.trend)
    return Growth(elasticities, shared + line.trend, line.weight, network, past_rate)


def damped_years(ahead: Floats, damping: float) -> Floats:
    """Years' worth of trend that has built up after each horizon.

        d + d² + … + dʰ,  for damping d and horizon h in years

    This is the damped trend of Gardner and McKenzie (1985). With d = 1 the trend never fades.
    """
    return ahead if damping == 1 else damping * (1 - damping**ahead) / (1 - damping)
