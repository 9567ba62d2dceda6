"""Load duration curves of future seasons, and the hours and energy that lie above a level.

Each recent season is rebuilt, half-hour by half-hour, as it would be in the future one:

    demand MW = level + spread × z + lift × (z above 0)² + metered spot loads' swings
                + vehicles and batteries at that month and time − PV at that month and time × that day's sunshine

z is the season's own underlying demand, standardised. `level` gives the forecast energy, and `spread` grows with
underlying demand. So growth stretches the curve, a flat block load raises it, and PV hollows out its sunny hours.
`lift` then gives each year the forecast peak and leaves its energy, as a hot summer differs from a mild one mostly in
its highest hours. The years' sorted curves are averaged rank by rank. `benchmarks/duration_curves.py` scores this.
"""

from dataclasses import dataclass, fields

import numpy as np

from gridcast_pipeline.core.ranking import lowest_places
from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.models.planning.sample import Sample

# The share of the way down to the mean by which a curve's top may be lowered. Beyond it the top would fold over.
MAX_LOWERING = 0.5
NEWTON_STEPS = 2
# Below this, the peak is set by something other than underlying demand, and no lift could move it.
MIN_SLOPE = 0.05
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
    peaky_mw: Floats
    """What spot loads and other blocks draw at the peak beyond their mean."""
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
    """The `count` highest half-hours of each future (rows × count), falling, as shares of the MVA at its peak.

    The work is in proportion to `count`, so a site that is far from its rating costs little.
    """
    places = _candidates(sample, futures, CANDIDATES * count)
    pieces = [slice(start, start + ROWS_AT_ONCE) for start in range(0, len(futures.peak_mw), ROWS_AT_ONCE)]
    return np.concatenate([_curves(sample, futures.take(rows), places, count) for rows in pieces])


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


def _spread_mw(sample: Sample, futures: Futures) -> Floats:
    """In proportion to underlying demand, which a site that exports on balance does not have.

    A new load that is not flat has no known shape, so its swing from mean to peak follows the site's.
    """
    growth = np.maximum(futures.underlying_mw, 0) / sample.mean_mw if sample.mean_mw > 0 else 1.0
    unmetered_mw = np.maximum(futures.peaky_mw - futures.spot_load_mw * sample.swing_at_peak, 0)
    return np.asarray(sample.deviation_mw * growth + unmetered_mw / sample.top_score)


def _layers_mw(sample: Sample, futures: Futures, places: Ints) -> tuple[Floats, Floats, Floats]:
    """At the places (years × points): the scores, demand before any lift, and the part that is PV and batteries."""
    cells, sunshine, swing, scores = (
        each.ravel()[places + each.shape[1] * np.arange(len(each))[:, None]]
        for each in (sample.cells, sample.sunshine, sample.spot_swing, sample.scores)
    )
    level_mw = futures.mean_mw - (futures.pv_mw + futures.battery_mw + futures.other_mw) @ sample.cell_shares
    demand_mw = (futures.other_mw + level_mw[:, None])[:, cells] + _spread_mw(sample, futures)[:, None, None] * scores
    behind_mw = np.zeros(1)
    if futures.pv_mw.any() or futures.battery_mw.any():
        behind_mw = futures.pv_mw[:, cells] * sunshine + futures.battery_mw[:, cells]
        demand_mw += behind_mw
    if futures.spot_load_mw.any():
        demand_mw += futures.spot_load_mw[:, None, None] * swing
    demand_mw[:, places >= sample.counts[:, None]] = -np.inf
    return scores, demand_mw, behind_mw


def _candidates(sample: Sample, futures: Futures, count: int) -> Ints:
    """In each year, the half-hours that come nearest to the peak in any of a few futures with unlike adjustments."""
    years, width = sample.scores.shape
    everywhere = np.broadcast_to(np.arange(width), (years, width))
    if count >= width:
        return everywhere
    swing_mw = np.ptp(futures.pv_mw, axis=1) + np.ptp(futures.other_mw + futures.battery_mw, axis=1)
    _, unlike = np.unique(swing_mw + futures.spot_load_mw, return_index=True)
    probes = futures.take(unlike[np.unique(np.linspace(0, len(unlike) - 1, PROBES).round().astype(int))])
    _, demand_mw, _ = _layers_mw(sample, probes, everywhere)
    demand_mw -= demand_mw.max(axis=2, keepdims=True)
    return lowest_places(-demand_mw.max(axis=0), count)


def _curves(sample: Sample, futures: Futures, places: Ints, count: int) -> Floats:
    scores, demand_mw, behind_mw = _layers_mw(sample, futures, places)
    demand_mva = demand_mw = _at_peak_mw(sample, futures, scores, demand_mw)
    if futures.mvar_per_mw.all():
        demand_mva = apparent_mva(demand_mw, futures.mvar_per_mw[:, None, None] * (demand_mw - behind_mw))
    peak_mva = _typical(np.take_along_axis(demand_mva, demand_mw.argmax(axis=2)[..., None], axis=2))
    demand_mva.sort(axis=2)
    # A year with gaps, or with a leap day, is stretched to the length of a whole season.
    ranks = ((np.arange(count) + 0.5) * sample.counts[:, None] / sample.half_hours).astype(int)
    curves_mva = _typical(demand_mva[:, np.arange(len(ranks))[:, None], -1 - ranks])
    # With PV, a sunnier half-hour may have a little more MVA than the peak, which is the figure that is published.
    return np.minimum(curves_mva / np.where(peak_mva > 0, peak_mva, np.nan), 1)


def _at_peak_mw(sample: Sample, futures: Futures, scores: Floats, demand_mw: Floats) -> Floats:
    """Demand, lifted by Newton's method until each year's highest half-hour is the forecast peak.

    A lift is in proportion to z², less its mean. A fall is half that and half in proportion to z.
    One lift for all years would leave the lone spike of a hot one in their average, and put too little at risk.
    """
    rise = (np.maximum(scores, 0) ** 2 - sample.tail_mean) / sample.top_score**2
    peak_mw = futures.peak_mw[:, None, None]
    lack_mw = peak_mw - demand_mw.max(axis=2, keepdims=True)
    ways = np.where(lack_mw > 0, rise, (rise + scores / sample.top_score) / 2)
    least_mw = -MAX_LOWERING * sample.top_score * _spread_mw(sample, futures)[:, None, None]
    lift_mw, lifted_mw = np.zeros_like(lack_mw), demand_mw
    for _ in range(NEWTON_STEPS):
        slope = np.take_along_axis(ways, lifted_mw.argmax(axis=2, keepdims=True), axis=2)
        step_mw = np.divide(lack_mw, slope, out=np.zeros_like(slope), where=slope > MIN_SLOPE)
        lift_mw = np.maximum(lift_mw + step_mw, least_mw)
        lifted_mw = demand_mw + lift_mw * ways
        lack_mw = peak_mw - lifted_mw.max(axis=2, keepdims=True)
    # Where the lift was held back, or the load is flat, the peak comes before the energy.
    return np.asarray(lifted_mw + lack_mw)
