"""Adjustments to demand at any month and half-hour."""

from collections import defaultdict

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.traces import SLOTS, Floats


class DemandAdjustments:
    """One site's AdjustmentItems and AdjustmentShapes, ready to look up.

    effect MW(month, half-hour) = Σ over the items of quantity × factor × shape(month, half-hour)
    """

    def __init__(self, items: pd.DataFrame, shapes: pd.DataFrame) -> None:
        codes, names = shapes["shape"].factorize()
        factors = np.zeros((len(names), 12, SLOTS))
        factors[codes, shapes["month"].to_numpy() - 1, shapes["slot"].to_numpy()] = shapes["factor"].to_numpy()
        self._shapes = dict(zip(names.tolist(), factors, strict=True)) | {"": np.ones((12, SLOTS))}
        self._amounts: dict[tuple[str, str, str, int], list[tuple[str, str, float]]] = defaultdict(list)
        rows = tuples(items, "scenario", "measure", "season", "year", "adjustment", "shape", "quantity", "factor")
        for scenario, measure, season, year, adjustment, shape, quantity, factor in rows:
            self._amounts[scenario, measure, season, year].append((adjustment, shape, quantity * factor))

    def profiles_mw(self, scenario: str, measure: str, season: str, year: int) -> dict[str, Floats]:
        """Each adjustment that applies, by month and half-hour (12 × 48)."""
        profiles: dict[str, Floats] = {}
        for adjustment, shape, amount_mw in self._amounts.get((scenario, measure, season, year), ()):
            profiles[adjustment] = profiles.get(adjustment, 0.0) + amount_mw * self._shapes[shape]
        return profiles

    def total_mw(self, scenario: str, measure: str, season: str, year: int) -> Floats:
        """All adjustments together (12 × 48)."""
        return sum(self.profiles_mw(scenario, measure, season, year).values(), np.zeros((12, SLOTS)))

    def at(self, levels: pd.DataFrame, measure: str) -> dict[str, Floats]:
        """Each adjustment that applies, for rows of `scenario, season, year, month, slot`."""
        effects_mw: dict[str, Floats] = defaultdict(lambda: np.zeros(len(levels)))
        times = tuples(levels, "scenario", "season", "year", "month", "slot")
        for row, (scenario, season, year, month, slot) in enumerate(times):
            for adjustment, shape, amount_mw in self._amounts.get((scenario, measure, season, year), ()):
                effects_mw[adjustment][row] += amount_mw * self._shapes[shape][month - 1, slot]
        return dict(effects_mw)


def of_group(site: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A site's items or shapes, renamed so that they stay apart from other sites' within a group."""
    rows = rows.assign(shape=rows["shape"].mask(rows["shape"] != "", f"{site}: " + rows["shape"]))
    return rows.assign(item=f"{site}: " + rows["item"]) if "item" in rows else rows
