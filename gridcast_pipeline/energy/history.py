"""Sums half-hourly load into each complete year's energy."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.timeline import Timeline
from gridcast_pipeline.traces import SLOT_HOURS


def yearly_mwh(trace: pd.DataFrame, years: list[int], timeline: Timeline) -> pd.DataFrame:
    """The energy of every `_mw` column in each of the years. The trace is in order of time."""
    periods = [timeline.year(year) for year in years]
    spans = [slice(*trace["timestamp"].searchsorted([period.start, period.end])) for period in periods]
    columns = {name: trace[name].to_numpy() for name in trace.columns if name.endswith("_mw")}
    sums = {name: [np.nansum(values[span]) for span in spans] for name, values in columns.items()}
    return pd.DataFrame(sums, index=years) * SLOT_HOURS


def energy_history(
    corrected: pd.DataFrame,
    stripped: pd.DataFrame,
    normalised: pd.DataFrame,
    pv: pd.DataFrame,
    years: list[int],
    timeline: Timeline,
) -> pd.DataFrame:
    """One site's rows of EnergyHistory, from its traces at each stage."""
    corrected, stripped, normalised, pv = (
        yearly_mwh(t, years, timeline) for t in (corrected, stripped, normalised, pv)
    )
    return pd.DataFrame(
        {
            "metered_mwh": corrected["raw_mw"],
            "outage_mwh": corrected["demand_mw"] - corrected["raw_mw"],
            "spot_load_mwh": corrected["demand_mw"] - stripped["demand_mw"],
            "weather_mwh": normalised["p50_mw"] - stripped["demand_mw"],
            "normalised_mwh": normalised["p50_mw"],
            "pv_mwh": pv["pv_mw"],
            "transfer_mwh": corrected.get("transfer_mw", 0.0),
        }
    ).reset_index(names="year")


def group_history(members: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The sum of the sites, in the years that are complete for all of them."""
    by_year = pd.concat(members).drop(columns="site").groupby("year")
    return by_year.sum()[by_year.size() == len(members)].reset_index()
