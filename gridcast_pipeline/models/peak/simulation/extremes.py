"""The highest or lowest half-hour of each simulated year, for every scenario and period in one pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from gridcast_pipeline.core.traces import SLOTS, Floats, Ints
from gridcast_pipeline.models.peak.simulation.draws import Draws
from gridcast_pipeline.models.peak.simulation.layers import YEARS_ABREAST, Layer, PvLayer, Singles, band_ends
from gridcast_pipeline.models.peak.simulation.search import ROUNDING, Lowest, Search, Window
from gridcast_pipeline.models.peak.simulation.simulator import Simulator

Extreme = Literal["peak", "minimum"]
# Years are worked a batch at a time, so that the arrays stay in the processor's cache. This is 6 MB in single
# precision, a judgement that affects only the speed.
BATCH_VALUES = 1_500_000


@dataclass(frozen=True)
class Member:
    """A site, with its size in each state. A state is one reporting year of one scenario."""

    name: str
    simulator: Simulator
    level_mw: Floats
    """Average underlying demand, by state."""
    capacity_mw: Floats
    """Installed PV, states × 12 months."""

    @property
    def scale_mw(self) -> Floats:
        """What the shape is multiplied by."""
        return np.maximum(self.level_mw + self.simulator.offset_mw, 0)


@dataclass(frozen=True)
class Network:
    """Sites whose demand is added up half-hour by half-hour, and the cases whose extremes are wanted."""

    members: Sequence[Member]
    states: Ints
    """Cases × 12 months: the state that the month is in, or -1 if it is outside the case's period."""
    adjustments_mw: Floats
    """Cases × 12 × 48: every adjustment but PV."""

    @cached_property
    def offset_mw(self) -> float:
        return sum(member.simulator.offset_mw for member in self.members)

    @property
    def months(self) -> Ints:
        """The month of each simulated day, from 0."""
        return self.members[0].simulator.months


@dataclass(frozen=True)
class Extremes:
    """Cases × simulated years."""

    demand_mw: Singles
    days: Ints
    """Positions in the simulated days."""
    slots: Ints


def extremes(network: Network, draws: Draws, measure: Extreme) -> Extremes:
    """Exact, though most half-hours are never worked out: a bound shows that they cannot hold any year's extreme.

        demand MW = Σ over the sites of ((level + offset) × shape − offset − PV capacity × output per MW) + adjustments

    PV is taken off before the extreme is found (ACT 3.3.5), so it can move the time of the peak.
    """
    # A peak is the lowest value of the negative, so one search serves both.
    sign = -1 if measure == "peak" else 1
    size = (len(network.states), draws.count)
    lowest_mw, times = np.full(size, np.inf, np.float32), np.zeros(size, np.int64)
    for month in _likeliest_first(network, sign):
        cases = np.flatnonzero(network.states[:, month] >= 0)
        lowest = Lowest(lowest_mw[cases].T.copy(), times[cases].T.copy())
        _search_month(network, month, cases, sign, draws, lowest)
        lowest_mw[cases], times[cases] = lowest.mw.T, lowest.times.T
    return Extremes(sign * lowest_mw, *np.divmod(times, SLOTS))


def _likeliest_first(network: Network, sign: int) -> list[int]:
    """The months that any case has, by their extreme at normal weather. The order affects only the speed."""
    normal_mw = sum(
        member.scale_mw.mean() * member.simulator.normal_shape - member.capacity_mw.mean() * member.simulator.pv_ceiling
        for member in network.members
    )
    by_day_mw = (sign * np.asarray(normal_mw)).min(axis=1)
    wanted = [month for month in range(12) if (network.states[:, month] >= 0).any()]
    return sorted(wanted, key=lambda month: by_day_mw[network.months == month].min())


def _search_month(network: Network, month: int, cases: Ints, sign: int, draws: Draws, lowest: Lowest) -> None:
    """In each case, signed demand is a weighted sum of layers, which are the sites' shapes and PV."""
    states, days = network.states[cases, month], np.flatnonzero(network.months == month)
    layers: list[Layer] = []
    sizes_mw = []
    for member in network.members:
        shape, pv = member.simulator.layers(days, draws)
        layers += [shape, pv] if pv else [shape]
        sizes_mw += [member.scale_mw[states], -member.capacity_mw[states, month]] if pv else [member.scale_mw[states]]
    weights_mw = (sign * np.column_stack(sizes_mw)).astype(np.float32)
    added_mw = (sign * (network.adjustments_mw[cases, month] - network.offset_mw)).astype(np.float32)
    is_pv = np.array([isinstance(layer, PvLayer) for layer in layers])
    highest = is_pv == (sign > 0)
    bounds = [layer.bound(high) for layer, high in zip(layers, highest, strict=True)]
    limits = np.array([bound.limit(high) for bound, high in zip(bounds, highest, strict=True)])
    # What no simulated year can fall below (cases × days × bands).
    least_mw = np.tensordot(weights_mw, limits, 1) + band_ends(added_mw, highest=False)[:, None]
    least_mw -= ROUNDING * np.abs(weights_mw).sum(axis=1)[:, None, None]
    possible = (least_mw <= lowest.mw.max(axis=0)[:, None, None]).any(axis=0)
    rows, bands = np.flatnonzero(possible.any(axis=1)), np.flatnonzero(possible.any(axis=0))
    if len(rows):
        limits = np.where(highest[:, None], limits.max(axis=1), limits.min(axis=1))
        search = Search(layers, weights_mw, added_mw, limits, Window(days, rows, bands))
        for years, values in _batches([bound.only(rows, bands) for bound in bounds], draws.count):
            search.lower(values, years.start, Lowest(lowest.mw[years], lowest.times[years]))


def _batches(layers: Sequence[Layer], count: int) -> Iterator[tuple[slice, Singles]]:
    """Some of the years, and their values (layers × days × years × bands)."""
    _, days, bands = layers[0].dated.shape
    batch = YEARS_ABREAST * (BATCH_VALUES // (YEARS_ABREAST * len(layers) * days * bands) + 1)
    for start in range(0, count, batch):
        years = slice(start, min(start + batch, count))
        values = np.empty((len(layers), days, years.stop - start, bands), np.float32)
        for layer, out in zip(layers, values, strict=True):
            layer.fill(years, out)
        yield years, values
