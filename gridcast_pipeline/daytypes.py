"""Working days, holidays and local time."""

from datetime import date
from functools import lru_cache
from zoneinfo import ZoneInfo

import holidays
import numpy as np
import pandas as pd

from gridcast_pipeline.study.sites import Site
from gridcast_pipeline.traces import Bools, Ints


@lru_cache(maxsize=4096)
def _holidays_in(code: str, year: int) -> tuple[date, ...]:
    country, _, subdivision = code.partition("-")
    return tuple(holidays.country_holidays(country, subdivision or None, years=year))


def public_holidays(days: pd.DatetimeIndex, site: Site) -> Bools:
    """Which days are public holidays, or among the site's own extra holidays."""
    dates = list(site.extra_holidays)
    if site.holidays:
        dates += [day for year in np.unique(days.year) for day in _holidays_in(site.holidays, int(year))]
    return np.isin(days.to_numpy().astype("datetime64[D]"), np.array(dates, dtype="datetime64[D]"))


def working_days(days: pd.DatetimeIndex, site: Site) -> Bools:
    """Which days are neither a weekend nor a holiday."""
    return np.asarray(days.day_of_week < 5) & ~public_holidays(days, site)


def christmas_fortnight(days: pd.DatetimeIndex) -> Bools:
    """22 December to 4 January, when much of industry is shut."""
    return np.asarray(((days.month == 12) & (days.day >= 22)) | ((days.month == 1) & (days.day <= 4)))


def local_shift_slots(days: pd.DatetimeIndex, site: Site, clock_minutes: int) -> Ints:
    """Half-hours by which the site's local time is ahead of the study's clock, at noon of each day."""
    noon_utc = days + pd.Timedelta(minutes=720 - clock_minutes)
    local = noon_utc.tz_localize("UTC").tz_convert(ZoneInfo(site.timezone)).tz_localize(None)
    offset_minutes = (local - noon_utc).to_numpy() / np.timedelta64(1, "m")
    shift: Ints = np.rint((offset_minutes - clock_minutes) / 30).astype(np.int64)
    return shift
