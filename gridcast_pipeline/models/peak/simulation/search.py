"""Finds each simulated year's lowest signed demand in many cases at once, working out few of the half-hours.

In any case, signed demand is at least `size × shape + capacity × PV + floor`, where shape and PV are averages over the
sites. To beat a year's lowest so far in some case, a half-hour's shape must lie under the highest of the cases' lines
in PV. That limit is convex, so the chord between no PV and the most PV lies above it, and one line serves all cases.
The line is tried first on a bound for each band of half-hours, and only the bands that meet it are opened.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridcast_pipeline.core.traces import SLOTS, Ints
from gridcast_pipeline.models.peak.simulation.layers import BAND, Layer, PvLayer, Singles, band_ends

# Loosens each bound by more than single precision can err, which is about 1e-7 in each operation.
ROUNDING = 1e-4
# With more candidates a year than this, it pays to try the likeliest and screen again. This and the three constants
# below are judgements that trade one kind of work for another. They change the time and memory that
# benchmarks/half_hourly_speed.py measures, but not the extreme that is found.
FEW_A_YEAR = 12
MAX_PROBES = 3
# Floors that differ through the day by less than this share of the size are not worth a line for each band.
FLAT = 0.005
# Bands are opened this many at a time, which bounds the memory.
CANDIDATES = 4096


@dataclass(frozen=True)
class Lowest:
    """The lowest signed demand found so far, and the number of its half-hour (years × cases)."""

    mw: Singles
    times: Ints


@dataclass(frozen=True)
class Window:
    """The part of a month that may hold an extreme."""

    days: Ints
    """The whole month, as positions in the simulated days."""
    rows: Ints
    """Positions in `days`."""
    bands: Ints


@dataclass(frozen=True)
class _Line:
    """The highest signed shape that could beat some case's lowest is `start + slope × PV` (years × bands)."""

    start: Singles
    slope: Singles

    def at(self, years: Ints, bands: Ints) -> "_Line":
        places = years * self.start.shape[1] + bands
        return _Line(self.start.take(places)[:, None], self.slope.take(places)[:, None])

    def margin(self, shape: Singles, pv: Singles | None) -> Singles:
        """At or below zero where the line is met."""
        if pv is None:
            return shape - self.start
        margin: Singles = self.slope * pv
        margin += self.start
        np.subtract(shape, margin, out=margin)
        return margin


class Search:
    """Over a window in which signed demand is a weighted sum of layers, plus adjustments."""

    def __init__(
        self, layers: Sequence[Layer], weights_mw: Singles, added_mw: Singles, limits: Singles, window: Window
    ) -> None:
        """Weights are cases × layers, and `added_mw` cases × half-hours.

        `limits` (layers × bands) are the values of each layer that make signed demand lowest.
        """
        self._layers, self._window = layers, window
        self._weights_mw, self._added_mw = weights_mw.T.astype(float, order="C"), added_mw.T.copy()
        is_pv = np.array([isinstance(layer, PvLayer) for layer in layers])
        self._sign = np.float32(-1 if (weights_mw[:, ~is_pv] < 0).any() else 1)
        self._shape_shares, size_mw = _common_part(weights_mw * ~is_pv)
        self._pv_shares, capacity_mw = _common_part(weights_mw * is_pv)
        self._most_pv = float(self._pv_shares @ [layer.dated[0].max() for layer in layers])
        # Sites grow at different rates. What the averages leave over is taken at its limit.
        left_mw = np.abs(weights_mw) - np.outer(size_mw, self._shape_shares) - np.outer(capacity_mw, self._pv_shares)
        floor_mw = (band_ends(added_mw, highest=False) + (np.sign(weights_mw) * left_mw) @ limits)[:, window.bands]
        floor_mw -= ROUNDING * (np.abs(weights_mw).sum(axis=1) + np.abs(added_mw).max(axis=1))[:, None]
        if (np.ptp(floor_mw, axis=1) <= FLAT * size_mw).all():
            floor_mw = floor_mw.min(axis=1, keepdims=True)
        self._size_mw, self._floor_mw, self._capacity_mw = size_mw[:, None], floor_mw, capacity_mw[:, None]
        self._screens = bool((size_mw > ROUNDING * np.abs(weights_mw).sum(axis=1)).all())

    def lower(self, bounds: Singles, first_year: int, lowest: Lowest) -> None:
        """Update `lowest` from the layers' bounds in the window (layers × days × years × bands)."""
        _, days, years, bands = bounds.shape
        starts = np.arange(years) * bands
        if not self._screens:
            # Where a site has no load left, there is no line.
            self._try_bands(np.arange(bounds[0].size), None, first_year, lowest)
            return
        if np.isinf(lowest.mw).any():
            self._probe(starts, None, first_year, lowest)
        averages = self._averages(bounds)
        for probes in range(MAX_PROBES + 1):
            line = self._line(lowest, bands)
            margin = line.margin(*averages).reshape(days, -1)
            under = margin <= 0
            if probes == MAX_PROBES or np.count_nonzero(under) <= FEW_A_YEAR * years:
                break
            columns = starts + margin.min(axis=0).reshape(years, bands).argmin(axis=1)
            self._probe(margin[:, columns].argmin(axis=0) * years * bands + columns, line, first_year, lowest)
        self._try_bands(np.flatnonzero(under), line, first_year, lowest)

    def _averages(self, values: Singles) -> tuple[Singles, Singles | None]:
        """Signed shape, and PV."""
        shape = _average(values, self._shape_shares)
        return shape if self._sign > 0 else -shape, _average(values, self._pv_shares) if self._most_pv else None

    def _line(self, lowest: Lowest, bands: int) -> _Line:
        by_year = np.divide(lowest.mw.T, self._size_mw, order="C")[:, None]
        ends = []
        for pv in (0.0, self._most_pv):
            by_band = (self._sign * self._capacity_mw * pv - self._floor_mw) / self._size_mw
            limit = (by_year + by_band[:, :, None]).max(axis=0).T
            ends.append(np.repeat(limit, bands // limit.shape[1], axis=1))
        return _Line(ends[0], (ends[1] - ends[0]) / np.float32(self._most_pv or 1))

    def _open(
        self, places: Ints, line: _Line | None, first_year: int, years: int
    ) -> tuple[Singles, Singles, Ints, Ints]:
        """The half-hours of the bands at these places in a flattened days × years × bands.

        Gives the layers' values, each half-hour's margin (bands × BAND), and each band's year and first time.
        """
        window = self._window
        rest, columns = np.divmod(places, len(window.bands))
        rows, own_years = np.divmod(rest, years)
        rows, bands = window.rows.take(rows), window.bands.take(columns)
        values = np.array([layer.in_bands(rows, own_years + first_year, bands) for layer in self._layers])
        margin = line.at(own_years, columns).margin(*self._averages(values)) if line else np.zeros_like(values[0])
        return values.reshape(len(values), -1), margin, own_years, window.days.take(rows) * SLOTS + bands * BAND

    def _demand_mw(self, values: Singles, times: Ints) -> Singles:
        """Signed demand, half-hours × cases."""
        demand_mw: Singles = np.dot(values.T, self._weights_mw).astype(np.float32)
        demand_mw += self._added_mw.take(times % SLOTS, axis=0)
        return demand_mw

    def _probe(self, places: Ints, line: _Line | None, first_year: int, lowest: Lowest) -> None:
        """Try the likeliest half-hour of one band in each year."""
        values, margin, years, times = self._open(places, line, first_year, len(places))
        within = margin.argmin(axis=1)
        demand_mw = self._demand_mw(values.take(years * BAND + within, axis=1), times + within)
        np.copyto(lowest.times, (times + within)[:, None], where=demand_mw < lowest.mw)
        np.minimum(lowest.mw, demand_mw, out=lowest.mw)

    def _try_bands(self, places: Ints, line: _Line | None, first_year: int, lowest: Lowest) -> None:
        for start in range(0, len(places), CANDIDATES):
            chunk = places[start : start + CANDIDATES]
            values, margin, years, times = self._open(chunk, line, first_year, len(lowest.mw))
            under = np.flatnonzero(margin <= 0)
            years, times = years.take(under // BAND), times.take(under // BAND) + under % BAND
            demand_mw = self._demand_mw(values.take(under, axis=1), times)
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
