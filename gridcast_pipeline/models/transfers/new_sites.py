"""The rows of a site that has no model: a baseline of 0, and any loads of its own."""

from collections.abc import Iterable

import pandas as pd

from gridcast_pipeline.core.frames import sums_by, tuples
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.traces import slot_of
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.peak.adjusted import adjust
from gridcast_pipeline.models.transfers.plans import Move
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.study.base import TOTAL

METHOD = "planned"


def first_givers(moves: Iterable[Move], scope: Scope) -> dict[str, str]:
    """For each planned site, the modelled one from which it first takes load, or else `total`."""
    origins: dict[str, str] = {}
    for move in sorted(moves, key=lambda move: (move.year, move)):
        giver = move.from_site if move.from_site in scope.sites else origins.get(move.from_site, TOTAL)
        origins.setdefault(move.to_site, giver)
    return {site: origins.get(site, TOTAL) for site in scope.planned}


def demand_rows(like: pd.DataFrame, adjustments: DemandAdjustments, measure: str) -> pd.DataFrame:
    """Peaks or minimums at the months and times of the rows `like`."""
    slots = [slot_of(time) for time in like["time_of_day"].tolist()]
    baselines = like.assign(baseline_mw=0.0, used=METHOD, mc_error_mw=float("nan"), slot=slots)
    rows = adjust(baselines, adjustments, NAMES, measure)
    band = rows["demand_mw"].where(like["growth_low"].notna().to_numpy())
    return rows.assign(growth_low=band, growth_high=band)


def energy_rows(like: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """Energy in the scenarios, years and POE levels of the rows `like`, given the site's AdjustmentItems."""
    keys, items = ("scenario", "year"), items[items["measure"] == "energy"]
    sums = sums_by(items.assign(mwh=items["quantity"] * items["factor"]), [*keys, "adjustment"], "mwh")
    effects = pd.DataFrame({f"{n}_mwh": [sums.get((*key, n), 0.0) for key in tuples(like, *keys)] for n in NAMES})
    outcome = dict.fromkeys(("energy_mwh", "growth_low", "growth_high"), effects.sum(axis=1))
    rows = like[[*keys, "poe"]].reset_index(drop=True).join(effects)
    return rows.assign(method=METHOD, baseline_mwh=0.0, weather_mwh=0.0, **outcome)
