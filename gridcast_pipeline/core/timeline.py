"""Years and seasons. Each is named by the calendar year in which it ends.

All times are naive, on the study's clock. A period includes its start and excludes its end.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

ANNUAL = "annual"


@dataclass(frozen=True)
class Period:
    """One season of one year, or the whole year under the name `annual`."""

    season: str
    year: int
    start: pd.Timestamp
    end: pd.Timestamp

    @cached_property
    def midpoint(self) -> pd.Timestamp:
        return self.start + (self.end - self.start) / 2

    @cached_property
    def hours(self) -> float:
        return (self.end - self.start) / pd.Timedelta(hours=1)

    @property
    def days(self) -> pd.DatetimeIndex:
        return pd.date_range(self.start, self.end, inclusive="left", unit="us")


def years_of(times: pd.DatetimeIndex, last_month: int) -> NDArray[np.int64]:
    """The name of the year, ending with `last_month`, in which each time falls."""
    if times.empty:
        return np.zeros(0, dtype=np.int64)
    # Searching a few year ends is far faster than finding the month of every half-hour.
    years = np.arange(times.min().year, times.max().year + 2)
    ends = ((years - 1970) * 12 + last_month).astype("datetime64[M]").astype(times.to_numpy().dtype)
    return np.asarray(years[np.searchsorted(ends, times.to_numpy(), side="right")], dtype=np.int64)


def day_numbers(times: pd.DatetimeIndex) -> NDArray[np.float64]:
    """Days since 1970, for interpolation."""
    return np.asarray((times.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "D"), dtype=float)


@lru_cache(maxsize=1024)
def period_ending(season: str, year: int, last_month: int, months: int = 12) -> Period:
    """The `months` months that end with `last_month` of `year`."""
    after = year * 12 + last_month
    first = after - months
    return Period(
        season, year, pd.Timestamp(first // 12, first % 12 + 1, 1), pd.Timestamp(after // 12, after % 12 + 1, 1)
    )


@dataclass(frozen=True)
class Timeline:
    """Where history ends, and which years and seasons are forecast."""

    year_end_month: int
    seasons: Mapping[str, tuple[int, ...]]
    last_history_year: int
    """The last year that is over when history ends."""
    horizon_years: int
    extra_months: int = 0
    """Months of history after that year, from 0 to 11. They lie in the first forecast year."""

    @property
    def end_month(self) -> int:
        """The calendar month with which history ends."""
        return (self.year_end_month + self.extra_months - 1) % 12 + 1

    @property
    def last_twelve_months(self) -> Period:
        """The twelve months with which history ends. Without extra months, the last year of history."""
        return period_ending(ANNUAL, self.last_history_year + (self.end_month < self.year_end_month), self.end_month)

    @property
    def last_twelve_months_name(self) -> str:
        """As messages name them."""
        return f"the year to {self.last_day:%B %Y}" if self.extra_months else str(self.last_history_year)

    @property
    def history_end(self) -> pd.Timestamp:
        """The first moment that no forecast may know."""
        return self.last_twelve_months.end

    @property
    def last_day(self) -> pd.Timestamp:
        return self.history_end - pd.Timedelta(days=1)

    @property
    def latest_year(self) -> int:
        """The year in which history ends, whether or not it is over."""
        return self.last_history_year + (self.extra_months > 0)

    @property
    def forecast_start(self) -> pd.Timestamp:
        """The start of the first forecast year, which extra months put before the end of history."""
        return self.year(self.last_history_year).end

    def latest_days(self, years: int) -> pd.DatetimeIndex:
        """The days of the last `years` × 12 months of history."""
        return period_ending(ANNUAL, self.last_twelve_months.year, self.end_month, 12 * years).days

    def spans_of(self, times: pd.DatetimeIndex) -> NDArray[np.int64]:
        """As `years_of`, for twelve-month spans counted back from the end of history, so that the latest is whole."""
        return years_of(times, self.end_month)

    @property
    def last_forecast_year(self) -> int:
        return self.last_history_year + self.horizon_years

    @property
    def forecast_years(self) -> range:
        return range(self.last_history_year + 1, self.last_forecast_year + 1)

    def year(self, year: int) -> Period:
        return period_ending(ANNUAL, year, self.year_end_month)

    def years_of(self, times: pd.DatetimeIndex) -> NDArray[np.int64]:
        return years_of(times, self.year_end_month)

    def season(self, season: str, year: int) -> Period:
        if season == ANNUAL:
            return self.year(year)
        months = self.seasons[season]
        return period_ending(season, year, months[-1], len(months))

    def season_years_of(self, season: str, times: pd.DatetimeIndex) -> NDArray[np.int64]:
        """The year of the season in which each time falls, and 0 for times outside the season."""
        if season == ANNUAL:
            return self.years_of(times)
        months = self.seasons[season]
        return np.where(np.isin(times.month, months), years_of(times, months[-1]), 0)

    def forecast_periods(self, season: str) -> list[Period]:
        """Every run of the season that is unfinished when history ends, up to the last forecast year."""
        periods = (self.season(season, year) for year in range(self.last_history_year, self.last_forecast_year + 1))
        return [period for period in periods if period.end > self.history_end]

    def known(self, frame: pd.DataFrame, column: str = "timestamp") -> pd.DataFrame:
        """The rows from before the end of history."""
        return frame[frame[column] < self.history_end]
