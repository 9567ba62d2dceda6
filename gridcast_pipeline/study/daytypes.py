"""Working days, holidays and local time."""

from datetime import date
from functools import lru_cache

import holidays
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridcast_pipeline.core.traces import Bools, Ints
from gridcast_pipeline.core.utc_offsets import offsets_at
from gridcast_pipeline.study.sites import Site


@lru_cache(maxsize=4096)
def named_holidays(code: str, year: int) -> dict[date, str]:
    """One calendar's public holidays in a calendar year."""
    country, _, subdivision = code.partition("-")
    calendar = holidays.country_holidays(country)
    # Left to itself, the library names them in the language of the machine.
    language = "en_US" if "en_US" in calendar.supported_languages else calendar.default_language
    return dict(sorted(holidays.country_holidays(country, subdivision or None, year, language=language).items()))


@lru_cache(maxsize=4096)
def _holidays_in(code: str, year: int) -> Ints:
    return _day_numbers(list(named_holidays(code, year)))


def _day_numbers(dates: ArrayLike | list[date]) -> Ints:
    return np.asarray(dates, dtype="datetime64[D]").astype(np.int64)


def public_holidays(days: pd.DatetimeIndex, site: Site) -> Bools:
    """Which days are public holidays, or among the site's own extra holidays."""
    numbers = [_day_numbers(list(site.extra_holidays))]
    if site.holidays and len(days):
        numbers += [_holidays_in(site.holidays, year) for year in range(days.min().year, days.max().year + 1)]
    return np.isin(_day_numbers(days.to_numpy()), np.concatenate(numbers))


def working_days(days: pd.DatetimeIndex, site: Site) -> Bools:
    """Which days are neither a weekend nor a holiday."""
    return np.asarray(days.day_of_week < 5) & ~public_holidays(days, site)


def christmas_fortnight(days: pd.DatetimeIndex) -> Bools:
    """22 December to 4 January, when much of industry is shut."""
    month, day = days.month.to_numpy(), days.day.to_numpy()
    return np.asarray(((month == 12) & (day >= 22)) | ((month == 1) & (day <= 4)))


def local_shift_slots(days: pd.DatetimeIndex, site: Site, clock_minutes: int) -> Ints:
    """Half-hours by which the site's local time is ahead of the study's clock, at noon of each day."""
    noon_utc = days.to_numpy().astype("datetime64[m]").astype(np.int64) + 720 - clock_minutes
    offset_minutes = offsets_at(site.timezone, noon_utc)
    shift: Ints = np.rint((offset_minutes - clock_minutes) / 30).astype(np.int64)
    return shift
