"""How `combined` grows a site: a response to the drivers, and a weighted mix of three views of the trend.

Growth is in natural logarithms throughout, so that its parts add up.
"""

from dataclasses import dataclass

import numpy as np

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.study.combined import CombinedEnergy

MEMBERS = ("level held", "long-run trend", "recent trend")
RECENT_HALF_LIFE_YEARS = 2
# How fast belief turns from none to all around the threshold. Slower, and steady growth of 3% would be cut short.
SHARPNESS = 4
# Yearly growth scatters by about this much even on a large, steady network. It counts as two years of evidence,
# so that a short history which happens to be smooth is not taken for a certain one.
USUAL_SCATTER = 0.01
USUAL_SCATTER_YEARS = 2
# A change this many standard deviations from the median is a step, such as a transfer, and not growth.
STEP_DEVIATIONS = 3
MIN_CHANGES_FOR_SCATTER = 3
# So is any change beyond this. A new substation fills up fast, and then stops.
MAX_GROWTH = 0.2
# A step shows in one year's change, or in two if it falls within a year. This many in a row are a turn of the trend.
TURN_YEARS = 3
MAD_TO_DEVIATION = 1.4826


@dataclass(frozen=True)
class Priors:
    """What is believed of each driver's elasticity before the site's history is seen."""

    mean: Floats
    deviation: Floats
    sign: Floats
    """+1, −1, or 0 if either will do."""


@dataclass(frozen=True)
class Trends:
    elasticities: Floats
    rates: Floats
    """Each member's yearly growth while the drivers grow as usual."""
    weights: Floats
    steps: Floats
    """The part of each past change that was set aside as a step."""

    @property
    def rate(self) -> float:
        return float(self.weights @ self.rates)


def fit_trends(changes: Floats, surprises: Floats, ages: Floats, priors: Priors, settings: CombinedEnergy) -> Trends:
    """Fit past yearly changes in energy, given the drivers' unusual changes (years × drivers) and each year's age."""
    if not len(changes):
        return Trends(priors.mean, np.zeros(len(MEMBERS)), np.eye(len(MEMBERS))[0], changes)
    unexplained = changes - surprises @ priors.mean
    steps = _steps(unexplained)
    elasticities = _elasticities(unexplained - steps, surprises, priors)
    own = changes - steps - surprises @ elasticities
    long_run, recent = own.mean(), np.average(own, weights=0.5 ** (ages / RECENT_HALF_LIFE_YEARS))
    # A trend is believed as far as both spans show it, beyond what chance or a passing phase would give.
    agreed = min(abs(long_run), abs(recent)) if long_run * recent > 0 else 0.0
    odds = (agreed / np.sqrt(_variance(own) / len(own) + settings.trend_threshold**2)) ** SHARPNESS
    belief = odds / (1 + odds)
    return Trends(elasticities, np.array([0, long_run, recent]), np.array([1 - belief, belief / 2, belief / 2]), steps)


def _variance(changes: Floats) -> float:
    squares = np.sum((changes - changes.mean()) ** 2) + USUAL_SCATTER_YEARS * USUAL_SCATTER**2
    return float(squares / (len(changes) - 1 + USUAL_SCATTER_YEARS))


def _steps(changes: Floats) -> Floats:
    possible = np.abs(changes) <= MAX_GROWTH
    off = changes - (np.median(changes[possible]) if possible.any() else 0.0)
    limit = MAX_GROWTH
    if possible.sum() >= MIN_CHANGES_FOR_SCATTER:
        limit = STEP_DEVIATIONS * max(MAD_TO_DEVIATION * float(np.median(np.abs(off[possible]))), USUAL_SCATTER)
    # What is kept falls to nothing at twice the limit, so that a small revision of history moves it little.
    kept = np.sign(off) * np.clip(np.minimum(np.abs(off), 2 * limit - np.abs(off)), 0, None)
    for side in (off > limit, off < -limit):
        for first in range(len(off) - TURN_YEARS + 1):
            if side[run := slice(first, first + TURN_YEARS)].all():
                kept[run] = off[run]
    return np.asarray(off - kept * possible, dtype=float)


def _elasticities(unexplained: Floats, surprises: Floats, priors: Priors) -> Floats:
    """The posterior mean of a regression with a free constant and normal priors."""
    scaled = (surprises - surprises.mean(axis=0)) * priors.deviation
    precision = scaled.T @ scaled + _variance(unexplained) * np.eye(len(priors.mean))
    estimates = priors.mean + priors.deviation * np.linalg.solve(precision, scaled.T @ unexplained)
    return np.where(estimates * priors.sign < 0, 0.0, estimates)


def damped_years(ahead: Floats, damping: float) -> Floats:
    """How many years' worth of a trend has built up after each number of years."""
    return ahead if damping == 1 else damping * (1 - damping**ahead) / (1 - damping)
