"""The load factor of metered spot loads, which new loads take by default (NT 3.4.2)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.models.adjustments.interface import AdjustmentInputs, Row
from gridcast_pipeline.models.adjustments.rows import applying, given
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.schemas.cleaning import SpotLoadLevels
from gridcast_pipeline.schemas.inputs import SpotLoadForecast

# The figure of NT 3.4.2, for a site with no metered spot loads of its own.
PUBLISHED_LOAD_FACTOR = 0.3
# The share of a period that needs readings. The same as the default for a complete year of load.
WELL_COVERED = 0.9
# A load may overrun its rating by this share. Rows that give still less are only a part of it, such as an expansion.
OVERLOAD = 0.2
SIZES = ["mean_mw", "capacity_mw", "rated_mw"]


def typical_load_factor(yearly: Sequence[float], outlier_share: float) -> float:
    """The mean of recent load factors, without those far from their median.

    Far is over `outlier_share` of the median away from it. NT 3.4.2 sets its outlier aside without a rule: of 29, 20,
    32 and 31% it drops the 20, which leaves 30.7%.
    """
    factors = np.array(yearly)
    near = np.abs(factors - np.median(factors)) <= outlier_share * np.median(factors)
    return float(factors[near].mean() if near.any() else factors.mean())


def _rated_mw(inputs: AdjustmentInputs, level: Row) -> float:
    """A metered load's capacity in a year, from its rows of SpotLoadForecast up to then. 0 if they do not give it."""
    rows = (row for row in inputs.rows(SpotLoadForecast) if name_key(row["name"]) == name_key(level["name"]))
    rated_mw, whole = 0.0, inputs.study.adjustments.spot_load.capacity == "level"
    for row in applying(rows, inputs.study.main_scenario, "year"):
        if row["year"] <= level["year"] and given(row, "capacity_mw"):
            rated_mw = row["capacity_mw"] + (0.0 if whole and row["capacity_mw"] >= 0 else rated_mw)
    return rated_mw if level["max_mw"] <= (1 + OVERLOAD) * rated_mw else 0.0


def past_factors(inputs: AdjustmentInputs) -> pd.DataFrame:
    """One site's rows of SpotLoadFactors.

        load factor = Σ the loads' average MW / Σ their rated capacity MW  (NT table 5)

    A load with no rating counts at its highest demand, which gives a higher factor.
    """
    last, rows = inputs.timeline.last_history_year, []
    for level in inputs.rows(SpotLoadLevels):
        if (
            level["season"] == ANNUAL
            and level["coverage"] >= WELL_COVERED
            and level["mean_mw"] > 0
            and level["year"] <= last
        ):
            rated_mw = _rated_mw(inputs, level)
            rows.append((level["year"], level["mean_mw"], rated_mw or level["max_mw"], rated_mw))
    return summed(pd.DataFrame(rows, columns=["year", *SIZES])) if rows else pd.DataFrame()


def summed(rows: pd.DataFrame) -> pd.DataFrame:
    years = rows.groupby("year")[SIZES].sum().reset_index()
    return years.assign(load_factor=years["mean_mw"] / years["capacity_mw"])


def default_load_factor(inputs: AdjustmentInputs) -> tuple[float, str]:
    """For new loads that state none, and where it comes from."""
    settings = inputs.study.adjustments.spot_load
    if settings.load_factor is not None:
        return settings.load_factor, "set in the study"
    if (years := past_factors(inputs).iloc[-settings.load_factor_years :]).empty:
        return PUBLISHED_LOAD_FACTOR, "the default, as the site has no metered spot load"
    factor = min(typical_load_factor(years["load_factor"].tolist(), settings.outlier_share), 1.0)
    span = f"{years['year'].iloc[0]} to {years['year'].iloc[-1]}"
    over = "rated capacity where it is given" if years["rated_mw"].any() else "their highest demand"
    return factor, f"that of the site's metered spot loads in {span}, over {over}"
