"""The highest or lowest half-hour of each simulated year, for every scenario and period in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Literal

import numpy as np

from gridcast_pipeline.peak.simulation.draws import Draws
from gridcast_pipeline.peak.simulation.layers import Layer, ShapeLayer, Singles
from gridcast_pipeline.peak.simulation.simulator import Simulator
from gridcast_pipeline.traces import SLOTS, Floats, Ints

Extreme = Literal["peak", "minimum"]
# Years × half-hours are worked this many at a time, so that the arrays stay in the processor's cache.
BATCH_VALUES = 2000
# Lowers each bound by more than single precision can err.
ROUNDING = 1e-4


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
        return np.maximum(self.level_mw + self.simulator.shape.offset_mw, 0)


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
        return sum(member.simulator.shape.offset_mw for member in self.members)

    def days_of(self, month: int) -> Ints:
        """The simulated days of a month, counted from 0."""
        return np.flatnonzero(self.members[0].simulator.months == month)


@dataclass(frozen=True)
class Extremes:
    """Cases × simulated years."""

    demand_mw: Singles
    months: Ints
    """From 0."""
    slots: Ints


def extremes(network: Network, draws: Draws, measure: Extreme) -> Extremes:
    """Exact, though most half-hours are never worked out: a bound shows that they cannot hold any year's extreme."""
    # A peak is the lowest value of the negative, so one search serves both.
    sign = -1 if measure == "peak" else 1
    size = (len(network.states), draws.count)
    lowest, months, slots = np.full(size, np.inf, np.float32), np.zeros(size, np.int64), np.zeros(size, np.int64)
    for number in _likeliest_first(network, sign):
        month = _Month(network, number, sign, draws)
        cases = month.cases
        bounds_mw = month.bounds_mw()
        # The likeliest half-hours go first, and what they find rules out most of the others.
        first = np.isin(np.arange(SLOTS), bounds_mw.min(axis=1).argmin(axis=1))
        # Those without sun are searched apart, as they need no PV.
        for offered in (first & month.sunny, first & ~month.sunny, ~first & month.sunny, ~first & ~month.sunny):
            possible = (offered & (bounds_mw <= lowest[cases].max(axis=1)[:, None, None])).any(axis=0)
            if possible.any():
                found_mw, found_slots = month.lowest(*(np.flatnonzero(possible.any(axis=axis)) for axis in (1, 0)))
                lower = found_mw < lowest[cases]
                lowest[cases] = np.minimum(found_mw, lowest[cases])
                months[cases] = np.where(lower, number, months[cases])
                slots[cases] = np.where(lower, found_slots, slots[cases])
    return Extremes(sign * lowest, months, slots)


def _likeliest_first(network: Network, sign: int) -> list[int]:
    """The months that any case has, by their extreme at normal weather. The order affects only the speed."""
    normal_mw = sum(
        member.scale_mw.mean() * member.simulator.normal_shape - member.capacity_mw.mean() * member.simulator.pv_ceiling
        for member in network.members
    )
    by_day_mw = (sign * np.asarray(normal_mw)).min(axis=1)
    wanted = [month for month in range(12) if (network.states[:, month] >= 0).any()]
    return sorted(wanted, key=lambda month: by_day_mw[network.days_of(month)].min())


class _Month:
    """Signed demand in one month: in each state, a weighted sum of layers, which are the sites' shapes and PV."""

    def __init__(self, network: Network, month: int, sign: int, draws: Draws) -> None:
        self.cases = np.flatnonzero(network.states[:, month] >= 0)
        states, self._state_of_case = np.unique(network.states[self.cases, month], return_inverse=True)
        self._added_mw = (sign * (network.adjustments_mw[self.cases, month] - network.offset_mw)).astype(np.float32)
        self._count = draws.count
        self._layers: list[Layer] = []
        weights_mw, days = [], network.days_of(month)
        for member in network.members:
            shape, pv = member.simulator.layers(days, draws, saturated=sign < 0)
            self._layers.append(shape)
            weights_mw.append(member.scale_mw[states])
            if pv:
                self._layers.append(pv)
                weights_mw.append(-member.capacity_mw[states, month])
        self.sunny = np.any([member.simulator.pv_ceiling[days].any(axis=0) for member in network.members], axis=0)
        self._weights_mw = (sign * np.column_stack(weights_mw)).astype(np.float32)

    def bounds_mw(self) -> Singles:
        """What no simulated year can fall below (cases × days × 48)."""
        lows, highs = np.array([layer.limits() for layer in self._layers]).transpose(1, 0, 2, 3)
        weights_mw = self._weights_mw
        bounds_mw = np.tensordot(np.maximum(weights_mw, 0), lows, 1) + np.tensordot(np.minimum(weights_mw, 0), highs, 1)
        bounds_mw -= ROUNDING * np.abs(weights_mw).sum(axis=1)[:, None, None]
        return np.asarray(bounds_mw[self._state_of_case] + self._added_mw[:, None], dtype=np.float32)

    def lowest(self, days: Ints, slots: Ints) -> tuple[Singles, Ints]:
        """Each case's lowest value in each year among these days and half-hours, and its half-hour."""
        sunny = self.sunny[slots].any()
        needed = [sunny or isinstance(layer, ShapeLayer) for layer in self._layers]
        layers = [layer.only(days, slots) for layer in compress(self._layers, needed)]
        weights_mw = self._weights_mw[:, needed]
        added_mw = self._added_mw[:, None, slots]
        size = (len(self.cases), self._count)
        found_mw, found = np.empty(size, np.float32), np.empty(size, np.int64)
        batch = BATCH_VALUES // len(slots)
        for start in range(0, self._count, batch):
            years = slice(start, min(start + batch, self._count))
            values = np.empty((len(layers), len(days), years.stop - start, len(slots)), np.float32)
            for number, layer in enumerate(layers):
                layer.fill(years, values[number])
            # Adjustments are the same on every day of a month, so the days are reduced before they are added.
            by_slot_mw = _lowest_day(weights_mw, values.reshape(len(layers), len(days), -1))
            demand_mw = by_slot_mw.reshape(len(by_slot_mw), -1, len(slots))[self._state_of_case]
            demand_mw += added_mw
            found[:, years] = best = demand_mw.argmin(axis=2)
            found_mw[:, years] = demand_mw.take(np.arange(best.size).reshape(best.shape) * len(slots) + best)
        return found_mw, slots[found]


def _lowest_day(weights_mw: Singles, values: Singles) -> Singles:
    """States × values, from layers × days × values."""
    if len(values) == 1:
        # One site without PV has its extreme on the same day in every state.
        extreme = values[0].max(axis=0) if weights_mw.min() < 0 else values[0].min(axis=0)
        return np.asarray(weights_mw * extreme)
    lowest_mw: Singles = weights_mw @ values[:, 0]
    day_mw = np.empty_like(lowest_mw)
    for day in range(1, values.shape[1]):
        np.minimum(lowest_mw, np.matmul(weights_mw, values[:, day], out=day_mw), out=lowest_mw)
    return lowest_mw
