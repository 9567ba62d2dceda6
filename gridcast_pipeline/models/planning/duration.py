"""Load duration curves of future seasons, and the hours and energy that lie above a level.

Each recent season is rebuilt, half-hour by half-hour, as it would be in the future one:

    demand MW = level + spread × its own standardised underlying demand + its spot loads' swings
                + vehicles and batteries at that month and time − PV at that month and time × that day's sunshine

`level` gives the season its forecast energy and `spread` its forecast peak. So growth stretches the curve, a flat
block load lifts it, and PV hollows out its sunny hours. The years' sorted curves are then averaged rank by rank.
"""

from dataclasses import dataclass, fields

import numpy as np

from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.models.planning.sample import Sample

# Methods whose peak and energy disagree could otherwise flatten the curve, and put every hour at risk. A judgement.
MAX_RESHAPING = 3
NEWTON_STEPS = 3
# The top of a curve is sorted from this many times as many half-hours, as each future ranks them a little differently.
CANDIDATES = 3
ROWS_AT_ONCE = 16
PROBES = 6


@dataclass(frozen=True)
class Futures:
    """One season's forecasts, with a row for each scenario, year and POE level. Profiles are rows × (12 × 48)."""

    peak_mw: Floats
    mean_mw: Floats
    """Over the season."""
    underlying_mw: Floats
    """The year's mean of the demand that keeps today's shape."""
    spot_load_mw: Floats
    """The year's mean of the metered spot loads that go on."""
    pv_mw: Floats
    """A profile, negative by day."""
    battery_mw: Floats
    """A profile."""
    other_mw: Floats
    """The profile of all other adjustments."""
    mvar_per_mw: Floats

    def take(self, rows: Ints | Bools | slice) -> "Futures":
        return Futures(*(getattr(self, field.name)[rows] for field in fields(self)))


def apparent_mva(demand_mw: Floats, reactive_mvar: Floats) -> Floats:
    """√(MW² + MVAr²), negative while real power flows back."""
    return np.where(demand_mw < 0, -1, 1) * np.sqrt(demand_mw**2 + reactive_mvar**2)


def top_of_curves(sample: Sample, futures: Futures, count: int) -> Floats:
    """The `count` highest half-hours of each future (rows × count), falling, as shares of its peak in MVA.

    The work is in proportion to `count`, so a site that is far from its rating costs little.
    """
    places = _candidates(sample, futures, CANDIDATES * count)
    pieces = [slice(start, start + ROWS_AT_ONCE) for start in range(0, len(futures.peak_mw), ROWS_AT_ONCE)]
    curves_mva = np.concatenate([_curves_mva(sample, futures.take(rows), places, count) for rows in pieces])
    return np.asarray(curves_mva / np.where(curves_mva[:, :1] > 0, curves_mva[:, :1], np.nan))


def above(curves: Floats, levels: Floats) -> tuple[Ints, Floats]:
    """For each row, how many points of its curve are above its level, and the sum of their excess."""
    excess = np.maximum(curves - levels[:, None], 0)
    return (excess > 0).sum(axis=1), excess.sum(axis=1)


def _typical(values: Floats) -> Floats:
    """The mean over years (axis 1). Of four or more, the highest and lowest are left out: switching may be in them."""
    years = values.shape[1]
    if years < 4:
        return np.asarray(values.mean(axis=1))
    return np.asarray((values.sum(axis=1) - values.max(axis=1) - values.min(axis=1)) / (years - 2))


def _usual_spread_mw(sample: Sample, futures: Futures) -> Floats:
    """The spread if underlying demand grew in proportion. A site that exports on balance has no such proportion."""
    growth = np.maximum(futures.underlying_mw, 0) / sample.mean_mw if sample.mean_mw > 0 else 1.0
    return np.broadcast_to(sample.deviation_mw * growth, futures.peak_mw.shape)


def _layers_mw(sample: Sample, futures: Futures, places: Ints) -> tuple[Floats, Floats, Floats]:
    """The scores at the places (years × points), and there the rest of demand and its part that is PV and batteries."""
    cells, sunshine, swing, scores = (
        np.take_along_axis(each, places, axis=1)
        for each in (sample.cells, sample.sunshine, sample.spot_swing, sample.scores)
    )
    behind_mw = futures.pv_mw[:, cells] * sunshine + futures.battery_mw[:, cells]
    rest_mw = behind_mw + futures.other_mw[:, cells] + futures.spot_load_mw[:, None, None] * swing
    level_mw = futures.mean_mw - (futures.pv_mw + futures.battery_mw + futures.other_mw) @ sample.cell_shares
    rest_mw += level_mw[:, None, None]
    rest_mw[:, places >= sample.counts[:, None]] = -np.inf
    return scores, rest_mw, behind_mw


def _candidates(sample: Sample, futures: Futures, count: int) -> Ints:
    """In each year, the half-hours that come nearest to the peak in any of a few futures, from first to last."""
    years, width = sample.scores.shape
    everywhere = np.broadcast_to(np.arange(width), (years, width))
    if count >= width:
        return everywhere
    order = np.argsort(futures.pv_mw.sum(axis=1) - np.ptp(futures.other_mw + futures.battery_mw, axis=1), kind="stable")
    probes = futures.take(order[np.unique(np.linspace(0, len(order) - 1, PROBES).round().astype(int))])
    scores, demand_mw, _ = _layers_mw(sample, probes, everywhere)
    demand_mw += _usual_spread_mw(sample, probes)[:, None, None] * scores
    demand_mw -= demand_mw.max(axis=2, keepdims=True)
    return np.argpartition(-demand_mw.max(axis=0), count, axis=1)[:, :count]


def _curves_mva(sample: Sample, futures: Futures, places: Ints, count: int) -> Floats:
    scores, rest_mw, behind_mw = _layers_mw(sample, futures, places)
    demand_mw = rest_mw + _spread_mw(sample, futures, scores, rest_mw)[:, None, None] * scores
    # Where the spread was held back, the peak comes before the energy.
    demand_mw += (futures.peak_mw - _typical(demand_mw.max(axis=2)))[:, None, None]
    if futures.mvar_per_mw.any():
        with np.errstate(invalid="ignore"):
            signed = apparent_mva(demand_mw, futures.mvar_per_mw[:, None, None] * (demand_mw - behind_mw))
        demand_mw = np.where(np.isfinite(demand_mw), signed, -np.inf)
    demand_mw.sort(axis=2)
    # A year with gaps, or with a leap day, is stretched to the length of a whole season.
    ranks = ((np.arange(count) + 0.5) * sample.counts[:, None] / sample.half_hours).astype(int)
    return _typical(np.take_along_axis(demand_mw[..., ::-1], ranks[None], axis=2))


def _spread_mw(sample: Sample, futures: Futures, scores: Floats, rest_mw: Floats) -> Floats:
    """The spread at which the typical year's highest half-hour is the forecast peak, by Newton's method.

    A large new load with a low load factor may widen it until underlying demand would be nil in the quietest hours.
    """
    spread_mw = usual_mw = _usual_spread_mw(sample, futures)
    before_pv_mw = futures.mean_mw - futures.pv_mw @ sample.cell_shares
    widest_mw = np.maximum(MAX_RESHAPING * usual_mw, before_pv_mw / max(-sample.scores.min(), 1))
    for _ in range(NEWTON_STEPS):
        demand_mw = rest_mw + spread_mw[:, None, None] * scores
        highest = demand_mw.argmax(axis=2)
        slope = _typical(scores[np.arange(len(scores)), highest])
        lack_mw = futures.peak_mw - _typical(np.take_along_axis(demand_mw, highest[..., None], axis=2)[..., 0])
        step_mw = np.divide(lack_mw, slope, out=np.zeros(len(slope)), where=slope > 0)
        spread_mw = np.clip(spread_mw + step_mw, usual_mw / MAX_RESHAPING, widest_mw)
    return spread_mw
