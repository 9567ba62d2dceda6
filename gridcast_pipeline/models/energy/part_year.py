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
    """The row of PartYearEstimates for the year in which history ends. Raises NoModelError if it cannot be made.

        normalised MWh = underlying MWh of the known days / their usual share of a year − the year's PV MWh

    QLD (econometric regressions) estimates the current year but gives no formula, so this one is ours.

    The known days are scaled by the share that the same calendar days held in earlier years. Scaling by their count
    would read a missing winter as a fall in demand.
    """
    year = timeline.latest_year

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
    pv_mwh = _whole_year_pv_mwh(pv, timeline)
    row = {"year": year, "days": len(known), "known_mwh": known.sum(), "usual_share": share, "pv_mwh": pv_mwh}
    return pd.DataFrame([row | {"normalised_mwh": known.sum() / share - pv_mwh}])


def _whole_year_pv_mwh(pv: pd.DataFrame, timeline: Timeline) -> float:
    """PV output in the year in which history ends. Its later months are scaled from those of the year before.

    PV MWh = MWh to the end of history × the year before's MWh / that year's MWh in the same months
    """

    def output_mwh(year: int, months: int = 12) -> float:
        days = timeline.year(year).days
        days = days[days < days[0] + pd.DateOffset(months=months)]
        return float(np.sum(by_day(pv, "pv_mw", days, absent=0.0))) * SLOT_HOURS

    year, months = timeline.latest_year, timeline.extra_months
    if not months:
        return output_mwh(year)
    before_mwh = output_mwh(year - 1, months)
    scale = output_mwh(year - 1) / before_mwh if before_mwh else np.inf
    # Capacity that began during the year before would overstate the later months, which the sun alone never doubles.
    return output_mwh(year) * min(scale, 1 + 2 * (12 - months) / months if before_mwh else 12 / months)


def group_estimate(estimated: pd.DataFrame, complete: pd.DataFrame) -> pd.DataFrame:
    """The sum of some sites' estimates and the other sites' rows of EnergyHistory for that year."""
    sums = pd.concat([estimated, complete])[["normalised_mwh", "pv_mwh"]].sum()
    known_mwh = estimated["known_mwh"].sum() + (complete["normalised_mwh"] + complete["pv_mwh"]).sum()
    row = {"year": estimated["year"].iloc[0], "days": estimated["days"].min(), "known_mwh": known_mwh}
    return pd.DataFrame([{**row, "usual_share": known_mwh / sums.sum(), **sums}])
