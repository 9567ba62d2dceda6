"""Spreads the adjusted yearly forecast over months, and sums those into years with other ends."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats, profile_matrix
from gridcast_pipeline.history.solar.capacity import capacity_mw_at
from gridcast_pipeline.history.weather.degree_days import month_numbers
from gridcast_pipeline.models.energy.monthly.averages import monthly_means
from gridcast_pipeline.models.energy.monthly.tables import whole_years


def forecast_days(timeline: Timeline) -> pd.DatetimeIndex:
    return pd.date_range(
        timeline.forecast_start, timeline.year(timeline.last_forecast_year).end, inclusive="left", unit="us"
    )


def by_month(days: pd.DatetimeIndex, daily: Floats) -> Floats:
    months = month_numbers(days)
    return np.asarray(np.bincount(months - months[0], daily), dtype=np.float64)


def past_pattern(normalised: pd.DataFrame, pv: pd.DataFrame, year: int, timeline: Timeline) -> Floats:
    """Each forecast month's MWh, were its average underlying demand that of the same month of `year`."""
    months = np.unique(month_numbers(timeline.year(year).days))
    mean_mw = monthly_means(normalised, "p50_mw").reindex(months) + monthly_means(pv, "pv_mw").reindex(months).fillna(0)
    days = forecast_days(timeline)
    return np.tile(mean_mw.fillna(mean_mw.mean()), timeline.horizon_years) * by_month(days, np.full(len(days), 24.0))


def pv_pattern(capacity: pd.DataFrame, factors: pd.DataFrame, scenario: str, days: pd.DatetimeIndex) -> Floats:
    """Each month's PV output, up to a constant factor: Σ over its days of capacity × that month's daily yield."""
    yields = profile_matrix(factors).sum(axis=1)[days.month.to_numpy() - 1]
    return by_month(days, capacity_mw_at(capacity, scenario, days) * yields)


def spread(
    yearly: pd.DataFrame, patterns: Mapping[str, Floats], columns: Sequence[str], timeline: Timeline
) -> pd.DataFrame:
    """One site and scenario's years as months. A column without a pattern is spread evenly over the days.

    month MWh = pattern + (year MWh − Σ pattern) × |pattern| / Σ |pattern|,  with sums over the year's months

    A pattern with a negative month must be in MWh. Any other is only scaled, so its unit does not matter.
    """
    days = forecast_days(timeline)
    lengths = by_month(days, np.ones(len(days))).reshape(-1, 12)
    even = lengths / lengths.sum(axis=1, keepdims=True)
    months = {}
    for column in columns:
        pattern = patterns.get(column, lengths).reshape(-1, 12)
        total, size = pattern.sum(axis=1, keepdims=True), np.abs(pattern).sum(axis=1, keepdims=True)
        # This is plain scaling where the months share one sign, and stays finite where they cancel out.
        weights = np.divide(np.abs(pattern), size, out=even.copy(), where=size > 0)
        target = yearly.sort_values("year")[[column]].to_numpy()
        months[column] = (pattern + (target - total) * weights if (pattern < 0).any() else target * weights).ravel()
    starts = days[days.day == 1]
    return pd.DataFrame(
        {"year": timeline.years_of(starts), "month": starts, **months, "energy_mwh": sum(months.values())}
    )


def year_end_sums(monthly: pd.DataFrame, year_ends: Sequence[int], timeline: Timeline) -> pd.DataFrame:
    """Rows of YearEndForecast from those of MonthlyForecast, which are in order of time within site and scenario."""
    keys = ["site", "scenario", "method", "spread_by"]
    place = monthly.groupby(["site", "scenario"]).cumcount()
    years = pd.DataFrame(
        [
            (end, year, at)
            for end, year, some in whole_years(timeline, year_ends)
            for at in range(some.start, some.stop)
        ],
        columns=["year_end_month", "year", "place"],
    )
    rows = monthly.drop(columns=["year", "month"]).assign(place=place).merge(years, on="place").drop(columns="place")
    return (
        rows.groupby([*keys, "year_end_month", "year"], sort=False)
        .sum()
        .reset_index()
        .sort_values(["site", "year_end_month"], kind="stable")
    )
