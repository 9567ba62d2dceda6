"""POE levels of the simulated extremes, with their error, likely time and make-up."""

from dataclasses import dataclass

import numpy as np

from gridcast_pipeline.peak.simulation.draws import Draws, chunks
from gridcast_pipeline.peak.simulation.extremes import Extreme, Extremes, Member, Network, extremes
from gridcast_pipeline.peak.simulation.layers import PvLayer, Singles
from gridcast_pipeline.poe import POE_LEVELS
from gridcast_pipeline.study.half_hourly import HalfHourly
from gridcast_pipeline.traces import SLOTS, Floats, Ints

# A level is described by the simulated years that come nearest to it.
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
    years = np.argpartition(distances_mw, count, axis=2)[:, :, :count]
    cases = np.broadcast_to(np.arange(len(years))[:, None, None], years.shape)
    months, slots = found.months[cases, years], found.slots[cases, years]
    # The commonest half-hour, unlike the mean, cannot fall between a night-time and a midday minimum.
    slot = (slots[..., None] == np.arange(SLOTS)).sum(axis=2).argmax(axis=2)
    in_slot = slots == slot[..., None]
    month = ((months[..., None] == np.arange(12)) & in_slot[..., None]).sum(axis=2).argmax(axis=2)
    likely = in_slot & (months == month[..., None])
    parts_mw = np.zeros((len(PARTS), *years.shape))
    members_mw = np.zeros((len(network.members), *years.shape), np.float32)
    # The sites' shares are wanted only of a peak, and need all the nearest years.
    wanted = likely | (measure == "peak" and len(network.members) > 1)
    for number in np.unique(months[wanted]):
        here = wanted & (months == number)
        states = network.states[cases[here], number]
        parts_mw[:, here], members_mw[:, here] = _make_up(
            network, draws, measure, number, states, years[here], slots[here]
        )
    parts = dict(zip(PARTS, parts_mw.mean(axis=3, where=likely), strict=True))
    return Levels(levels_mw, errors_mw, month, slot, parts, members_mw.mean(axis=3, where=wanted), months, slots)


def _make_up(
    network: Network, draws: Draws, measure: Extreme, month: int, states: Ints, years: Ints, slots: Ints
) -> tuple[Floats, Floats]:
    """PARTS and each member's demand, on the extreme day of the month in each of the years."""
    days = network.days_of(month)
    sites = [(member, *member.simulator.layers(days, draws, measure == "peak")) for member in network.members]

    def pv_mw(member: Member, pv: PvLayer | None, day: Ints) -> Floats:
        return np.asarray(-member.capacity_mw[states, month] * (pv.at(day, years, slots) if pv else 0.0))

    every_day = np.arange(len(days))[:, None]
    total_mw = np.zeros((len(days), len(years)))
    for member, shape, pv in sites:
        total_mw += member.scale_mw[states] * shape.at(every_day, years, slots) + pv_mw(member, pv, every_day)
    day = total_mw.argmax(axis=0) if measure == "peak" else total_mw.argmin(axis=0)
    parts_mw, members_mw = np.zeros((len(PARTS), len(years))), []
    for member, shape, pv in sites:
        scale_mw, offset_mw, own_pv_mw = (
            member.scale_mw[states],
            member.simulator.shape.offset_mw,
            pv_mw(member, pv, day),
        )
        normal_mw = scale_mw * member.simulator.normal_shape[days[day], slots]
        expected_mw = scale_mw * shape.expected_at(day, years, slots)
        parts_mw += [scale_mw - offset_mw, normal_mw - scale_mw, expected_mw - normal_mw, own_pv_mw]
        members_mw.append(scale_mw * shape.at(day, years, slots) - offset_mw + own_pv_mw)
    return parts_mw, np.array(members_mw)
