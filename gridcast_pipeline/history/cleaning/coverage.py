"""Which years have enough readings to count."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridcast_pipeline.core.timeline import ANNUAL, Period, period_ending, years_of
from gridcast_pipeline.core.traces import SLOT, SLOT_HOURS, Floats

# A file kept on another clock stops short of the year's end on the study's. A judgement: two hours is the gap between
# Australia's eastern and western standard times.
END_TOLERANCE = pd.Timedelta(hours=2)


def reaches_end(last_reading: pd.Timestamp, period: Period) -> bool:
    return last_reading + SLOT >= period.end - END_TOLERANCE


def year_coverage(
    usable_at: pd.DatetimeIndex,
    year_end_month: int,
    min_coverage: float,
    read_at: pd.DatetimeIndex | None = None,
    estimated_at: pd.DatetimeIndex | None = None,
    max_estimated_share: float = 0.0,
) -> pd.DataFrame:
    """`year, coverage, complete, reason, last_reading` for each year from the first reading to the last.

        coverage = hours with a usable reading / hours in the year
        credit   = min(hours estimated / hours in the year, max_estimated_share)
        complete = coverage + credit ≥ min_coverage, and readings reach both ends of the year to within END_TOLERANCE

    The rule is gridcast's own. It keeps a part year from being fitted as a year of low demand.

    `usable_at` holds the start of each half-hour that has a usable reading, in order. `read_at` also holds the
    unusable ones, if there are any: an outage in a year's last hours does not end its readings early.
    `estimated_at` holds the copied half-hours, which are estimated again from the weather.
    """
    read_at = usable_at if read_at is None else read_at
    rows = []
    first_year, last_year = years_of(read_at[[0, -1]], year_end_month) if len(read_at) else (0, -1)
    for year in range(first_year, last_year + 1):
        period = period_ending(ANNUAL, year, year_end_month)
        first, after = _rows_in(usable_at.to_numpy(), period)
        coverage = (after - first) * SLOT_HOURS / period.hours
        since, until = (0, 0) if estimated_at is None else _rows_in(estimated_at.to_numpy(), period)
        credit = min((until - since) * SLOT_HOURS / period.hours, max_estimated_share)
        if read_at[0] > period.start + END_TOLERANCE:
            reason = f"readings start on {read_at[0]:%Y-%m-%d}"
        elif not reaches_end(read_at[-1], period):
            reason = f"readings end on {read_at[-1]:%Y-%m-%d}"
        else:
            reason = f"usable readings cover {coverage:.1%} of it" if coverage + credit < min_coverage else ""
        rows.append((year, coverage, not reason, reason, usable_at[after - 1] if after > first else pd.NaT))
    return pd.DataFrame(rows, columns=["year", "coverage", "complete", "reason", "last_reading"])


def reading_coverage(load: pd.DataFrame, year_end_month: int, min_coverage: float) -> pd.DataFrame:
    """One site's rows of `reading_coverage`."""
    read_at = pd.DatetimeIndex(load["timestamp"].to_numpy()[~np.isnan(load["demand_mw"].to_numpy())], copy=False)
    coverage = year_coverage(read_at, year_end_month, min_coverage)
    return coverage.assign(typical_mw=typical_by_year(load, coverage["year"], year_end_month))


def reading_months(load: pd.DataFrame) -> pd.DataFrame:
    """One site's rows of `reading_months`."""
    read_at = load["timestamp"].to_numpy()[~np.isnan(load["demand_mw"].to_numpy())]
    first, last = read_at[[0, -1]].astype("datetime64[M]") if len(read_at) else np.zeros(2, "datetime64[M]")
    starts = np.arange(first, last + 2).astype(read_at.dtype)
    bounds = np.searchsorted(read_at, starts)
    read = np.flatnonzero(counts := np.diff(bounds))
    return pd.DataFrame(
        {"month": starts[read], "hours": counts[read] * SLOT_HOURS, "last_reading": read_at[bounds[read + 1] - 1]}
    )


def period_coverage(months: pd.DataFrame, period: Period) -> pd.DataFrame:
    """`coverage, last_reading` by site, from ReadingMonths. It lacks a site with no reading in the period."""
    sites = months[(months["month"] >= period.start) & (months["month"] < period.end)].groupby("site")
    return pd.DataFrame({"coverage": sites["hours"].sum() / period.hours, "last_reading": sites["last_reading"].max()})


def sites_holding(months: pd.DataFrame, period: Period, min_coverage: float) -> set[str]:
    """The sites whose readings reach the period's end and cover enough of it, from ReadingMonths."""
    rows = period_coverage(months, period).itertuples(name=None)
    return {site for site, coverage, last in rows if coverage >= min_coverage and reaches_end(last, period)}


def typical_by_year(load: pd.DataFrame, years: pd.Series, year_end_month: int) -> list[float]:
    """The median size of the load in each year, whichever way it flows. NaN for a year without readings."""
    times, load_mw = load["timestamp"].to_numpy(), load["demand_mw"].to_numpy()
    yearly_mw = (load_mw[slice(*_rows_in(times, period_ending(ANNUAL, year, year_end_month)))] for year in years)
    return [_median(np.abs(own_mw[~np.isnan(own_mw)])) for own_mw in yearly_mw]


def _median(values: Floats) -> float:
    """Several times faster than `np.median`, which partitions at three places."""
    if not len(values):
        return np.nan
    half = len(values) // 2
    parted = np.partition(values, half)
    return float(parted[half] if len(values) % 2 else (parted[:half].max() + parted[half]) / 2)


def _rows_in(times: NDArray[np.datetime64], period: Period) -> tuple[int, int]:
    # Bounds in another unit would make NumPy convert the whole array for each search.
    first, after = np.searchsorted(times, np.array([period.start, period.end], dtype=times.dtype))
    return int(first), int(after)
