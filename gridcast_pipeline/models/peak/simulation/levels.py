"""POE levels of the simulated extremes, with their error, likely time and make-up."""

from dataclasses import dataclass

import numpy as np

from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.ranking import lowest_places
from gridcast_pipeline.core.traces import SLOTS, Bools, Floats, Ints
from gridcast_pipeline.models.peak.simulation.draws import Draws, chunks
from gridcast_pipeline.models.peak.simulation.extremes import Extreme, Extremes, Member, Network, extremes
from gridcast_pipeline.models.peak.simulation.layers import Singles
from gridcast_pipeline.study.peak import HalfHourly

# A level is described by the simulated years that come nearest to it. A judgement: 60 of 1,000 lie within about three
# percentiles of it, and are enough to show a commonest half-hour. The level itself does not depend on it, but its time
# and its split into baseline and adjustments do.
NEAREST_YEARS = 60
PARTS = ("level", "calendar", "weather", "pv")


@dataclass(frozen=True)
class Levels:
    """Cases × POE levels."""

    demand_mw: Floats
    error_mw: Floats
    months: Ints
    """From 0."""
    slots: Ints
    parts_mw: dict[str, Floats]
    """Each of PARTS at the likely time."""
    members_mw: Floats
    """Members × cases × levels: each site's underlying demand less PV when the sum has its extreme."""
    near_months: Ints
    """Cases × levels × nearest years: when those years have their extreme."""
    near_slots: Ints


def simulate_levels(network: Network, measure: Extreme, seed: int, settings: HalfHourly) -> Levels:
    """Each case's POE levels in MW: the (100 − POE)th percentiles of its simulated extremes.

    All the simulated years set a level. Its time and make-up are read from the first chunk alone.
    """
    outcomes_mw = np.empty((len(network.states), settings.simulations), np.float32)
    remaining = chunks(seed, settings)
    draws = next(remaining)
    first = extremes(network, draws, measure)
    outcomes_mw[:, : draws.count], done = first.demand_mw, draws.count
    for more in remaining:
        outcomes_mw[:, done : done + more.count] = extremes(network, more, measure).demand_mw
        done += more.count
    return _describe(network, draws, first, measure, *levels_and_errors(outcomes_mw))


def levels_and_errors(outcomes_mw: Singles) -> tuple[Floats, Floats]:
    """Each row's POE levels and their standard errors. Sorts the rows in place, as a copy may be large.

        level = Q(s),  error = (Q(s + d) − Q(s − d)) / 2,  with s = 1 − POE / 100 and d = √(s × (1 − s) / n)

    Q is the quantile of the n outcomes, in MW.

    The share of draws below a level is binomial, so the error is half the span of one deviation either side.
    """
    outcomes_mw.sort(axis=1)
    count = outcomes_mw.shape[1]

    def quantiles(shares: Floats) -> Floats:
        below, fraction = np.divmod(shares * (count - 1), 1)
        lower, upper = (outcomes_mw[:, below.astype(int) + step].astype(float) for step in (0, 1))
        return np.asarray(lower + fraction * (upper - lower))

    shares = 1 - np.array(POE_LEVELS) / 100
    deviation = np.sqrt(shares * (1 - shares) / count)
    return quantiles(shares), (quantiles(shares + deviation) - quantiles(shares - deviation)) / 2


def _describe(
    network: Network, draws: Draws, found: Extremes, measure: Extreme, levels_mw: Floats, errors_mw: Floats
) -> Levels:
    distances_mw = np.abs(found.demand_mw[:, None] - levels_mw[:, :, None])
    count = min(NEAREST_YEARS, draws.count // 10)
    years = lowest_places(distances_mw, count)
    cases = np.broadcast_to(np.arange(len(years))[:, None, None], years.shape)
    days, slots = found.days[cases, years], found.slots[cases, years]
    months = network.months[days]
    # The commonest half-hour, unlike the mean, cannot fall between a night-time and a midday minimum.
    slot = _commonest(slots, SLOTS, np.ones(slots.shape, bool))
    month = _commonest(months, 12, slots == slot[..., None])
    likely = (slots == slot[..., None]) & (months == month[..., None])
    parts_mw = np.zeros((len(PARTS), *years.shape))
    members_mw = np.zeros((len(network.members), *years.shape))
    # The sites' shares are wanted only of a peak, and need all the nearest years.
    wanted = likely | (measure == "peak" and len(network.members) > 1)
    states, when = network.states[cases, months][wanted], (days[wanted], years[wanted], slots[wanted])
    for member, own_mw in zip(network.members, members_mw, strict=True):
        own_parts_mw, own_mw[wanted] = _make_up(member, draws, states, *when)
        parts_mw[:, wanted] += own_parts_mw
    parts = dict(zip(PARTS, parts_mw.mean(axis=3, where=likely), strict=True))
    return Levels(levels_mw, errors_mw, month, slot, parts, members_mw.mean(axis=3, where=wanted), months, slots)


def _commonest(values: Ints, kinds: int, counted: Bools) -> Ints:
    """The commonest of the counted values along the last axis. They run from 0 to below `kinds`."""
    size = values.shape[:-1]
    bins = values + kinds * np.arange(np.prod(size)).reshape(*size, 1)
    return np.asarray(np.bincount(bins[counted], minlength=kinds * np.prod(size)).reshape(*size, kinds).argmax(axis=-1))


def _make_up(member: Member, draws: Draws, states: Ints, days: Ints, years: Ints, slots: Ints) -> tuple[Floats, Floats]:
    """A site's PARTS and its demand, in single half-hours.

        calendar MW = scale × (shape averaged over weather − 1)
        weather MW = scale × (shape in the drawn weather, without its residual − shape averaged over weather)

    The scale is the site's average level plus its offset.
    """
    simulator = member.simulator
    drawn, rows = np.unique(days * draws.count + years, return_inverse=True)
    shape, pv = simulator.layers(drawn // draws.count, draws, drawn % draws.count)
    where = rows, np.array(0), slots
    scale_mw, offset_mw = member.scale_mw[states], simulator.offset_mw
    pv_mw = -member.capacity_mw[states, simulator.months[days]] * (pv.at(*where) if pv else 0.0)
    normal_mw, expected_mw = scale_mw * simulator.normal_shape[days, slots], scale_mw * shape.expected_at(*where)
    parts_mw = np.array([scale_mw - offset_mw, normal_mw - scale_mw, expected_mw - normal_mw, pv_mw])
    return parts_mw, scale_mw * shape.at(*where) - offset_mw + pv_mw
