"""Adjustments to demand at any month and half-hour."""

from collections import defaultdict

import numpy as np
import pandas as pd

from gridcast_pipeline.traces import SLOTS, Floats, profile_matrix


class DemandAdjustments:
    """One site's AdjustmentItems and AdjustmentShapes, ready to look up."""

    def __init__(self, items: pd.DataFrame, shapes: pd.DataFrame) -> None:
        self._shapes = {str(name): profile_matrix(rows) for name, rows in shapes.groupby("shape")}
        self._shapes[""] = np.ones((12, SLOTS))
        self._amounts: dict[tuple[str, str, str, int], list[tuple[str, str, float]]] = defaultdict(list)
        columns = (items[name].tolist() for name in ("scenario", "measure", "season", "year", "adjustment", "shape"))
        for scenario, measure, season, year, adjustment, shape, amount_mw in zip(
            *columns, items["quantity"] * items["factor"], strict=True
        ):
            self._amounts[scenario, measure, season, year].append((adjustment, shape, amount_mw))

    def profiles_mw(self, scenario: str, measure: str, season: str, year: int) -> dict[str, Floats]:
        """Each adjustment that applies, by month and half-hour (12 × 48)."""
        profiles: dict[str, Floats] = {}
        for adjustment, shape, amount_mw in self._amounts.get((scenario, measure, season, year), ()):
            profiles[adjustment] = profiles.get(adjustment, 0.0) + amount_mw * self._shapes[shape]
        return profiles

    def total_mw(self, scenario: str, measure: str, season: str, year: int) -> Floats:
        """All adjustments together (12 × 48)."""
        return sum(self.profiles_mw(scenario, measure, season, year).values(), np.zeros((12, SLOTS)))

    def at(self, levels: pd.DataFrame, measure: str) -> pd.DataFrame:
        """A column per adjustment for rows of `scenario, season, year, month, slot`."""
        columns = (levels[name].tolist() for name in ("scenario", "season", "year", "month", "slot"))
        rows = [
            {name: mw[month - 1, slot] for name, mw in self.profiles_mw(scenario, measure, season, year).items()}
            for scenario, season, year, month, slot in zip(*columns, strict=True)
        ]
        return pd.DataFrame(rows, index=levels.index, dtype=float).fillna(0.0)


def of_group(site: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A site's items or shapes, renamed so that they stay apart from other sites' within a group."""
    rows = rows.assign(shape=rows["shape"].mask(rows["shape"] != "", f"{site}: " + rows["shape"]))
    return rows.assign(item=f"{site}: " + rows["item"]) if "item" in rows else rows
