"""The highest or lowest half-hour of each simulated year, for every scenario and period in one pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from gridcast_pipeline.peak.simulation.draws import Draws
from gridcast_pipeline.peak.simulation.simulator import Simulator, Singles, Window
from gridcast_pipeline.traces import SLOTS, Floats, Ints

Extreme = Literal["peak", "minimum"]
# Years are worked this many at a time, so that the arrays stay in the processor's cache.
BATCH = 50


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
        return np.flatnonzero(self.members[0].simulator.days.month == month + 1)


@dataclass(frozen=True)
class Extremes:
    """Cases × simulated years."""

    demand_mw: Singles
    months: Ints
    """From 0."""
    slots: Ints


def extremes(network: Network, draws: Draws, measure: Extreme) -> Extremes:
    # A peak is the lowest value of the negative, so one search serves both.
    sign = -1 if measure == "peak" else 1
    size = (len(network.states), draws.count)
    lowest, months, slots = np.full(size, np.inf, np.float32), np.zeros(size, np.int64), np.zeros(size, np.int64)
    for month in range(12):
        cases = np.flatnonzero(network.states[:, month] >= 0)
        if not len(cases):
            continue
        states, state_of_case = np.unique(network.states[cases, month], return_inverse=True)
        added_mw = (sign * (network.adjustments_mw[cases, month, None] - network.offset_mw)).astype(np.float32)
        month_slots = np.empty((len(cases), draws.count), np.int64)
        month_mw = np.empty((len(cases), draws.count), np.float32)
        # Adjustments are the same on every day of a month, so the days are reduced before they are added.
        for years, by_slot_mw in _lowest_day(network, month, states, sign, draws):
            demand_mw = by_slot_mw[state_of_case]
            demand_mw += added_mw
            month_slots[:, years] = slot = demand_mw.argmin(axis=2)
            month_mw[:, years] = demand_mw.take(np.arange(slot.size).reshape(slot.shape) * SLOTS + slot)
        lower = month_mw < lowest[cases]
        lowest[cases] = np.minimum(month_mw, lowest[cases])
        months[cases] = np.where(lower, month, months[cases])
        slots[cases] = np.where(lower, month_slots, slots[cases])
    return Extremes(sign * lowest, months, slots)


def _lowest_day(network: Network, month: int, states: Ints, sign: int, draws: Draws) -> Iterator[tuple[slice, Singles]]:
    """For each batch of years, the month's lowest signed demand less PV in each half-hour (states × years × 48)."""
    days = network.days_of(month)
    windows = [member.simulator.window(days, draws) for member in network.members]
    layers = [(Window.shape, window) for window in windows]
    weights = [member.scale_mw[states] for member in network.members]
    for member, window in zip(network.members, windows, strict=True):
        if window.pv:
            layers.append((Window.pv_per_mw, window))
            weights.append(-member.capacity_mw[states, month])
    signed = (sign * np.column_stack(weights)).astype(np.float32)
    values = np.empty(0, np.float32)
    for start in range(0, draws.count, BATCH):
        years = slice(start, min(start + BATCH, draws.count))
        size = (len(layers), len(days), years.stop - start, SLOTS)
        values = values if values.shape == size else np.empty(size, np.float32)
        for (fill, window), out in zip(layers, values, strict=True):
            fill(window, years, out)
        if len(layers) == 1:
            # One site without PV has its extreme on the same day in every state.
            yield years, signed[:, :, None] * (values[0].min(axis=0) if sign > 0 else values[0].max(axis=0))
            continue
        flat = values.reshape(len(layers), len(days), -1)
        lowest_mw = signed @ flat[:, 0]
        day_mw = np.empty_like(lowest_mw)
        for day in range(1, len(days)):
            np.minimum(lowest_mw, np.matmul(signed, flat[:, day], out=day_mw), out=lowest_mw)
        yield years, lowest_mw.reshape(len(states), -1, SLOTS)
