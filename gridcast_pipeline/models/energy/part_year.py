"""Estimates an unfinished year's energy from the days that it has (QLD, econometric regressions)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOT_HOURS, by_day
from gridcast_pipeline.study.energy import PartYear


def estimate(
    normalised: pd.DataFrame, pv: pd.DataFrame, complete_years: Sequence[int], timeline: Timeline, settings: PartYear
) -> pd.DataFrame:
    """The row of PartYearEstimates for the last year of history. Raises NoModelError if it cannot be made.

        normalised MWh = underlying MWh of the known days / their usual share of a year − the year's PV MWh

    QLD (econometric regressions) estimates the current year but gives no formula, so this one is ours.

    The known days are scaled by the share that the same calendar days held in earlier years. Scaling by their count
    would read a missing winter as a fall in demand.
    """
    year = timeline.last_history_year

    def underlying_mwh(days: pd.DatetimeIndex) -> "pd.Series[float]":
        daily_mwh = (by_day(normalised, "p50_mw", days) + by_day(pv, "pv_mw", days, absent=0.0)).sum(
            axis=1
        ) * SLOT_HOURS
        return pd.Series(daily_mwh, index=days.month * 100 + days.day)

    days = timeline.year(year).days
    known = underlying_mwh(days).dropna()
    if len(known) < settings.min_share * len(days):
        raise NoModelError(
            f"only {len(known)} of its days have load, and energy.part_year.min_share is {settings.min_share:g}"
        )
    earlier = [underlying_mwh(timeline.year(past).days) for past in complete_years[-settings.reference_years :]]
    usual = pd.concat([daily.interpolate(limit_direction="both") for daily in earlier], axis=1).mean(axis=1)
    usual = usual.reindex(days.month * 100 + days.day).ffill().bfill()
    if usual.isna().any() or not (usual.loc[known.index].sum() > 0 and usual.sum() >= usual.loc[known.index].sum()):
        raise NoModelError("earlier years show no usual share for its days")
    share = usual.loc[known.index].sum() / usual.sum()
    pv_mwh = float(np.sum(by_day(pv, "pv_mw", days, absent=0.0))) * SLOT_HOURS
    row = {"year": year, "days": len(known), "known_mwh": known.sum(), "usual_share": share, "pv_mwh": pv_mwh}
    return pd.DataFrame([row | {"normalised_mwh": known.sum() / share - pv_mwh}])


def group_estimate(estimated: pd.DataFrame, complete: pd.DataFrame) -> pd.DataFrame:
    """The sum of some sites' estimates and the other sites' rows of EnergyHistory for that year."""
    sums = pd.concat([estimated, complete])[["normalised_mwh", "pv_mwh"]].sum()
    known_mwh = estimated["known_mwh"].sum() + (complete["normalised_mwh"] + complete["pv_mwh"]).sum()
    row = {"year": estimated["year"].iloc[0], "days": estimated["days"].min(), "known_mwh": known_mwh}
    return pd.DataFrame([{**row, "usual_share": known_mwh / sums.sum(), **sums}])
