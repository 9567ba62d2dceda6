"""Whose load a site carries once planned transfers are made. Each part keeps the shape that it had at its origin."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats, Ints
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.planning.duration import Futures, top_of_curves
from gridcast_pipeline.models.planning.futures import average_mw, futures_of, in_years, own_peak_mw
from gridcast_pipeline.models.planning.sample import Sample


@dataclass(frozen=True)
class Origin:
    """One site's own load in one season."""

    peaks: pd.DataFrame
    """Its rows of PeakForecast, in the same order for every origin."""
    energy: pd.DataFrame
    adjustments: DemandAdjustments
    sample: Sample | None
    mvar_per_mw: float
    timeline: Timeline

    @cached_property
    def futures(self) -> Futures | None:
        given = self.peaks, self.energy, self.adjustments
        return futures_of(*given, self.sample, self.mvar_per_mw, self.timeline) if self.sample else None

    @property
    def before_pv_mw(self) -> Floats:
        """Demand at the peak without PV and batteries, which supply no reactive power."""
        return np.asarray(
            own_peak_mw(self.peaks) - self.peaks["pv_mw"].to_numpy() - self.peaks["battery_mw"].to_numpy()
        )

    def average_mw(self, transfers: bool) -> Floats:
        """For each row of the peaks, mean demand in the year of the same name."""
        mwh = self.energy["energy_mwh"].to_numpy() - (
            0 if transfers else self.energy["planned_transfer_mwh"].to_numpy()
        )
        yearly = average_mw(self.energy, mwh, self.timeline)
        return in_years(yearly, self.peaks, self.peaks["year"].tolist(), self.timeline)


def shares_held(site: str, moves: pd.DataFrame, peaks: pd.DataFrame) -> dict[str, Floats]:
    """By origin, the share of its own load that is at the site in each row of the peaks. `moves` is PlannedMoves."""
    shares: dict[str, Floats] = defaultdict(lambda: np.zeros(len(peaks)), {site: np.ones(len(peaks))})
    held: dict[tuple[str, str], dict[str, float]] = {}
    ordered = sorted(tuples(moves, "scenario", "year", "from_site", "to_site", "share"))
    for (scenario, year), in_year in groupby(ordered, lambda move: move[:2]):
        own = list(in_year)
        # The moves of one year all draw on what their givers had before any of them.
        before = {giver: dict(held.get((scenario, giver), {giver: 1.0})) for *_, giver, _, _ in own}
        for *_, giver, taker, share in own:
            for name, sign in ((giver, -1), (taker, 1)):
                parts = held.setdefault((scenario, name), {name: 1.0})
                for origin, had in before[giver].items():
                    parts[origin] = parts.get(origin, 0.0) + sign * share * had
        rows = (peaks["scenario"].to_numpy() == scenario) & (peaks["year"].to_numpy() >= year)
        for origin, share in held.get((scenario, site), {}).items():
            shares[origin][rows] = max(share, 0.0)
    return dict(shares)


@dataclass(frozen=True)
class Blend:
    """A site's load in one season. Parts are taken to peak together, as they are in its forecast."""

    origins: Sequence[Origin]
    """The site's own comes first."""
    shares: Sequence[Floats]

    @property
    def peaks(self) -> pd.DataFrame:
        return self.origins[0].peaks

    @cached_property
    def _multiples(self) -> Floats:
        """Origins × rows: what each one's own load is multiplied by, so that they add up to the published peak."""
        own_mw = np.array([own_peak_mw(origin.peaks) for origin in self.origins])
        shares = np.where(own_mw > 0, np.array(self.shares), 0.0)
        sum_mw, moved = (shares * own_mw).sum(axis=0), self.peaks["planned_transfer_mw"].to_numpy() != 0
        # A site that is left only what its growth has added since keeps its own shape.
        shares[0] = np.where((sum_mw == 0) & (own_mw[0] > 0), 1.0, shares[0])
        sum_mw = (shares * own_mw).sum(axis=0)
        scale = np.divide(self.peaks["demand_mw"].to_numpy(), sum_mw, out=np.zeros(len(sum_mw)), where=sum_mw > 0)
        return np.where(moved, shares * scale, np.eye(len(shares), 1))

    def reactive_mvar(self) -> Floats:
        """MVAr = Σ over the parts of MVAr per MW × demand before PV and batteries"""
        parts = np.array([origin.mvar_per_mw * origin.before_pv_mw for origin in self.origins])
        return np.asarray((self._multiples * parts).sum(axis=0))

    @cached_property
    def _fullness(self) -> Floats:
        """The site's energy over that of its parts at their own load factors. Not 1 if a transfer states its energy."""
        moved = self.peaks["planned_transfer_mw"].to_numpy() != 0
        if not moved.any():
            return np.ones(len(moved))
        parts_mw = (self._multiples * [origin.average_mw(transfers=False) for origin in self.origins]).sum(axis=0)
        whole_mw = self.origins[0].average_mw(transfers=True)
        known = moved & (parts_mw > 0) & (whole_mw > 0)
        return np.asarray(np.divide(whole_mw, parts_mw, out=np.ones(len(moved)), where=known))

    def top_of_curves(self, rows: Ints, count: int) -> Floats:
        """Rows × count, as shares of the peak. NaN for a row whose shape is not known."""
        curves, weights = np.zeros((len(rows), count)), np.zeros(len(rows))
        for origin, multiples in zip(self.origins, self._multiples, strict=True):
            parts_mw = (multiples * own_peak_mw(origin.peaks))[rows]
            if origin.sample and origin.futures and (used := parts_mw > 0).any():
                futures = origin.futures.take(rows[used])
                futures = replace(futures, mean_mw=futures.mean_mw * self._fullness[rows[used]])
                curves[used] += parts_mw[used, None] * top_of_curves(origin.sample, futures, count)
                weights[used] += parts_mw[used]
        return np.asarray(curves / np.where(weights > 0, weights, np.nan)[:, None])

    @property
    def half_hours(self) -> int:
        """The points of a whole curve. 0 if no part has a sample."""
        return max((origin.sample.half_hours for origin in self.origins if origin.sample), default=0)
