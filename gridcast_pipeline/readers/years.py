"""Reads a column or a row of years, some of which a spreadsheet may have turned into dates."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pyarrow as pa

from gridcast_pipeline.readers.dates import DAY, NO_TIME, parse_times
from gridcast_pipeline.study.base import parse_year
from gridcast_pipeline.study.inputs import DateOrder

TURNED_INTO_DATES = "Excel turns a year typed as 2010-11 into the date Nov-10. Such cells were read as they were typed."
# Reports mark a year as actual, estimated, forecast or projected, or give it a footnote.
_MARK = re.compile(r"(?i)(?<=\d) ?(?:[aefp*]|\((?:[aefp]|actual|estimated?|forecast|projected)\))$")
_ORDERS: tuple[DateOrder, ...] = ("day_first", "month_first")


def year_or_nan(text: str) -> float:
    try:
        return float(parse_year(_MARK.sub("", text)))
    except ValueError:
        return np.nan


def years_in(texts: Sequence[str], year_end_month: int) -> tuple[list[float], bool]:
    """The year that each text names, or NaN, and whether any is like 2010-11 made into 1 November 2010.

    That can befall 2000-01 to 2011-12 only. Jun-05 is 2005-06 among such dates, but among other Junes it is the year
    that ends then. Alone among plain years it could be either, and is not read.
    """
    years = [year_or_nan(text) for text in texts]
    dates = {text: days for text, year in zip(texts, years, strict=True) if np.isnan(year) and (days := _dates(text))}
    typed = {text: day.year + 1 for text, days in dates.items() for day in days if _is_typed_year(day)}
    ending = {text: day.year for text, days in dates.items() for day in days if day.month == year_end_month}
    spans = any(re.search(r"\d[-/–]\d", text) for text in texts if text not in dates)
    as_typed = len(typed) == len(dates) > 0 and (len(ending) < len(dates) or spans)
    is_ending = len(ending) == len(dates) > len(typed) and len(set(ending.values())) == len(ending)
    named = typed if as_typed else ending if is_ending else {}
    return [float(named.get(text, year)) for text, year in zip(texts, years, strict=True)], as_typed


def _is_typed_year(day: date) -> bool:
    return day.day == 1 and day.month == (day.year + 1) % 100


def _dates(text: str) -> set[date]:
    """Each date that the text could be."""
    if month := re.fullmatch(r"([A-Za-z]{3,9})[-/ .]+(\d{4}|\d\d)", text):
        text = f"1 {month[1]} {month[2]}"
    elif not re.search(r"\d[-/. ]\w+[-/. ]\d|^[34]\d{4}$", text):
        return set()
    seconds = {_seconds(text, order) for order in _ORDERS} - {NO_TIME}
    return {date(1970, 1, 1) + timedelta(days=second // DAY) for second in seconds}


def _seconds(text: str, order: DateOrder) -> int:
    return int(parse_times(pa.array([text]), lambda _: order).seconds[0])
