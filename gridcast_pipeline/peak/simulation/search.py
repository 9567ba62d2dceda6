"""Finds each simulated year's lowest signed demand in many cases at once, working out few of the half-hours.

In any case, signed demand is at least `size × shape + capacity × PV + floor`, where shape and PV are averages over the
sites. To beat a year's lowest so far in some case, a half-hour's shape must lie under the highest of the cases' lines
in PV. That limit is convex, so the chord between no PV and the most PV lies above it, and one line serves all cases.
"""

from dataclasses import dataclass

import numpy as np

from gridcast_pipeline.peak.simulation.layers import Singles
from gridcast_pipeline.traces import Bools, Ints

# Loosens each bound by more than single precision can err.
ROUNDING = 1e-4
# With more candidates a year than this, it pays to try the likeliest and screen again.
FEW_A_YEAR = 8
MAX_PROBES = 3
# Floors that differ through the day by less than this share of the size are not worth a line for each half-hour.
FLAT = 0.005
# Candidates are worked out this many at a time, which bounds the memory.
CANDIDATES = 4096


@dataclass(frozen=True)
class Lowest:
    """The lowest signed demand found so far, and the number of its half-hour (years × cases)."""

    mw: Singles
    times: Ints


class Search:
    """Over some days and half-hours in which signed demand is a weighted sum of layers, plus adjustments."""

    def __init__(self, weights_mw: Singles, is_pv: Bools, limits: Singles, added_mw: Singles, times: Ints) -> None:
        """Weights are cases × layers, and `added_mw` cases × half-hours. `times` are days × half-hours.

        `limits` (layers × half-hours) are the values of each layer that make signed demand lowest.
        """
        self._weights_mw, self._added_mw, self._times = weights_mw.T.copy(), added_mw.T.copy(), times
        self._sign = np.float32(-1 if (weights_mw[:, ~is_pv] < 0).any() else 1)
        self._shape_shares, size_mw = _common_part(weights_mw * ~is_pv)
        self._pv_shares, capacity_mw = _common_part(weights_mw * is_pv)
        # Sites grow at different rates. What the averages leave over is taken at its limit.
        left_mw = np.abs(weights_mw) - np.outer(size_mw, self._shape_shares) - np.outer(capacity_mw, self._pv_shares)
        floor_mw = added_mw + (np.sign(weights_mw) * left_mw) @ limits
        floor_mw -= ROUNDING * (np.abs(weights_mw).sum(axis=1) + np.abs(added_mw).max(axis=1))[:, None]
        if (np.ptp(floor_mw, axis=1) <= FLAT * size_mw).all():
            floor_mw = floor_mw.min(axis=1, keepdims=True)
        self._size_mw, self._floor_mw, self._capacity_mw = size_mw[:, None], floor_mw, capacity_mw[:, None]
        self._screens = bool((size_mw > ROUNDING * np.abs(weights_mw).sum(axis=1)).all())

    def lower(self, values: Singles, lowest: Lowest) -> None:
        """Update `lowest` from the layers' values (layers × days × years × half-hours)."""
        _, days, years, slots = values.shape
        if not self._screens:
            # Where a site has no load left, there is no line.
            self._try_all(values, np.arange(days * years * slots), lowest)
            return
        starts = np.arange(years) * slots
        if np.isinf(lowest.mw).any():
            self._try_one_a_year(values, starts, lowest)
        shape = _average(values, self._shape_shares)
        shape = shape if self._sign > 0 else -shape
        pv = _average(values, self._pv_shares) if self._pv_shares.any() else None
        most_pv = 0.0 if pv is None else float(pv.max())
        for probes in range(MAX_PROBES + 1):
            by_year = np.divide(lowest.mw.T, self._size_mw, order="C")
            limit = self._limit(by_year, 0.0, slots)
            if pv is not None and most_pv:
                limit = _line(limit, (self._limit(by_year, most_pv, slots) - limit) / most_pv, pv)
            under = shape <= limit
            if probes == MAX_PROBES or np.count_nonzero(under) <= FEW_A_YEAR * years:
                break
            margin = (shape - limit).reshape(days, -1)
            columns = starts + margin.min(axis=0).reshape(years, slots).argmin(axis=1)
            self._try_one_a_year(values, margin[:, columns].argmin(axis=0) * years * slots + columns, lowest)
        self._try_all(values, np.flatnonzero(under), lowest)

    def _limit(self, lowest_per_size: Singles, pv: float, slots: int) -> Singles:
        """The highest signed shape that could beat some case's lowest, at this PV per MW (years × half-hours)."""
        by_slot = (self._sign * self._capacity_mw * pv - self._floor_mw) / self._size_mw
        limit = (lowest_per_size[:, None] + by_slot[:, :, None]).max(axis=0).T
        return np.repeat(limit, slots // limit.shape[1], axis=1)

    def _work_out(self, values: Singles, places: Ints) -> tuple[Singles, Ints, Ints]:
        """Signed demand (places × cases), year and time, at places in a flattened days × years × half-hours."""
        days, years, slots = np.unravel_index(places, values.shape[1:])
        demand_mw = np.dot(values.reshape(len(values), -1).take(places, axis=1).T, self._weights_mw)
        demand_mw += self._added_mw.take(slots, axis=0)
        return demand_mw, years, self._times[days, slots]

    def _try_one_a_year(self, values: Singles, places: Ints, lowest: Lowest) -> None:
        demand_mw, _, times = self._work_out(values, places)
        np.copyto(lowest.times, times[:, None], where=demand_mw < lowest.mw)
        np.minimum(lowest.mw, demand_mw, out=lowest.mw)

    def _try_all(self, values: Singles, places: Ints, lowest: Lowest) -> None:
        for start in range(0, len(places), CANDIDATES):
            demand_mw, years, times = self._work_out(values, places[start : start + CANDIDATES])
            # In reverse, so that the earliest is written last and wins a tie.
            lower = np.flatnonzero(demand_mw < lowest.mw.take(years, axis=0))[::-1].copy()
            rows, lower_mw = lower // demand_mw.shape[1], demand_mw.take(lower)
            cells = lower + (years.take(rows) - rows) * demand_mw.shape[1]
            np.minimum.at(lowest.mw.reshape(-1), cells, lower_mw)
            won = np.flatnonzero(lower_mw == lowest.mw.take(cells))
            lowest.times.reshape(-1)[cells.take(won)] = times.take(rows.take(won))


def _common_part(weights_mw: Singles) -> tuple[Singles, Singles]:
    """The layers' average shares of the weight, and the largest multiple of those shares that each case holds."""
    sizes_mw = np.abs(weights_mw)
    if not (used := sizes_mw.any(axis=0)).any():
        return sizes_mw[0], sizes_mw[:, 0]
    shares = sizes_mw.sum(axis=0) / sizes_mw.sum(axis=0).sum()
    return shares, (sizes_mw[:, used] / shares[used]).min(axis=1)


def _average(values: Singles, shares: Singles) -> Singles:
    if np.count_nonzero(shares) == 1:
        return np.asarray(values[shares.argmax()])
    return np.asarray(np.tensordot(shares, values, 1), np.float32)


def _line(start: Singles, slope: Singles, pv: Singles) -> Singles:
    line = slope * pv
    line += start
    return line
