"""Reads dates and times in any usual spelling, as seconds since 1970 on the clock that they are written in."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridcast_pipeline.core.traces import Bools, Ints
from gridcast_pipeline.readers.numbers import normal_text
from gridcast_pipeline.study.inputs import DateOrder

DAY = 86_400
NO_TIME = np.iinfo(np.int64).min
"""Stands for a cell that is empty or no date."""
_EPOCH = date(1970, 1, 1).toordinal()
_EARLIEST, _LATEST = ((date(year, 1, 1).toordinal() - _EPOCH) * DAY for year in (1800, 2200))
_EXCEL_EPOCH_DAYS = 25_569
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_DATE_AND_TIME = r"^(?P<date>.*?)(?:[ T:_,]+(?P<time>\d{1,2}:\d{2}.*))?$"
_TIME = re.compile(
    r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?(z|utc|gmt|([+-])(\d{2}):?(\d{2})?)?"
)
_YEAR_FIRST = re.compile(r"\d{4}([-/])\d\d[-/]\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d{2})")


@dataclass(frozen=True)
class Times:
    seconds: Ints
    in_utc: Bools
    """Where the cell stated its own offset from UTC, which has been taken off."""


def parse_times(cells: pa.Array, order: Callable[[int], DateOrder], *, keep_wall_time: bool = False) -> Times:
    """`order` settles dates like 03/04/2020. It is asked only if there is one, and is told the first such cell."""
    times = _plain_times(cells, keep_wall_time) or _written_times(cells, order, keep_wall_time)
    possible = (times.seconds >= _EARLIEST) & (times.seconds < _LATEST)
    return times if possible.all() else Times(np.where(possible, times.seconds, NO_TIME), times.in_utc)


def _plain_times(cells: pa.Array, keep_wall_time: bool) -> Times | None:
    """The fast way, for typed columns and for text that is all year first."""
    if pa.types.is_string(cells.type):
        if not len(cells) or not (first := _YEAR_FIRST.fullmatch(cells[0].as_py())):
            return None
        try:
            cells = (pc.replace_substring(cells, "/", "-") if first[1] == "/" else cells).cast(pa.timestamp("s"))
        except pa.ArrowInvalid:
            return None
    elif not pa.types.is_timestamp(cells.type):
        return None
    if cells.type.tz and keep_wall_time:
        cells = pc.local_timestamp(cells)
    seconds = cells.to_numpy(zero_copy_only=False).astype("datetime64[s]", copy=False).view(np.int64)
    return Times(seconds, np.full(len(cells), cells.type.tz is not None))


def _distinct(cells: pa.Array) -> tuple[list[str], Ints]:
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def _split(cells: pa.Array) -> tuple[pa.Array, pa.Array, Ints]:
    """The date and the time of each distinct cell, and which of them each cell is."""
    encoded = cells.cast(pa.string()).fill_null("").dictionary_encode()
    parts = pc.extract_regex(normal_text(encoded.dictionary), f"(?s){_DATE_AND_TIME}")
    return parts.field("date"), parts.field("time"), encoded.indices.to_numpy()


def _written_times(cells: pa.Array, order: Callable[[int], DateOrder], keep_wall_time: bool) -> Times:
    # Millions of stamps hold only thousands of dates and times of day, and each of those is read once.
    date_cells, time_cells, codes = _split(cells)
    dates, date_codes = _distinct(date_cells)
    day_first = np.array([_date_seconds(text, "day_first") for text in dates], np.int64)
    days = day_first
    if swappable := [number for number, text in enumerate(dates) if _is_swappable(text)]:
        first = int(np.isin(date_codes[codes], swappable).argmax())
        if order(first) == "month_first":
            days = np.array([_date_seconds(text, "month_first") for text in dates], np.int64)
    clock_times, time_codes = _distinct(time_cells)
    parsed = np.array([_time_and_offset(text) if text else (0, NO_TIME) for text in clock_times], np.int64)
    of_day, offset = parsed.reshape(-1, 2)[time_codes].T
    in_utc = (offset != NO_TIME) & (not keep_wall_time)
    seconds = days[date_codes] + of_day - np.where(in_utc, offset, 0)
    return Times(np.where((days[date_codes] == NO_TIME) | (of_day == NO_TIME), NO_TIME, seconds)[codes], in_utc[codes])


@lru_cache(100_000)
def _is_swappable(text: str) -> bool:
    numbers = _YEAR_LAST.fullmatch(_WEEKDAY.sub("", text.lower()))
    return numbers is not None and int(numbers[1]) != int(numbers[2])


def order_shown(cells: pa.Array) -> DateOrder | None:
    """The order of day and month that most of the dates can only be read in, if any."""
    dates = [text for text in _split(cells)[0].unique().to_pylist() if _is_swappable(text)]
    lead = sum(
        (_date_seconds(text, "day_first") != NO_TIME) - (_date_seconds(text, "month_first") != NO_TIME)
        for text in dates
    )
    return None if lead == 0 else "day_first" if lead > 0 else "month_first"


@lru_cache(100_000)
def _date_seconds(text: str, order: DateOrder) -> int:
    text = _WEEKDAY.sub("", text.lower())
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text):
        # A serial number saved with five decimals is up to half a second out.
        return round((float(text.replace(",", ".")) - _EXCEL_EPOCH_DAYS) * DAY)
    if digits := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:[ t]?(\d\d)(\d\d)(\d\d)?)?", text):
        midnight = _midnight(digits[1], digits[2], digits[3])
        of_day = time_of_day(":".join(part or "00" for part in digits.groups()[3:]))
        return NO_TIME if NO_TIME in (midnight, of_day) else midnight + of_day
    if numbers := _YEAR_LAST.fullmatch(text):
        day, month = (numbers[1], numbers[2]) if order == "day_first" else (numbers[2], numbers[1])
        return _midnight(numbers[3], month, day)
    return _named_date_seconds(text)


def _named_date_seconds(text: str) -> int:
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    if len(parts) != 3 or re.search(r"[^\w ,./-]", text):
        return NO_TIME
    if parts[0].isdigit() and len(parts[0]) == 4:
        return _midnight(parts[0], parts[1], parts[2])
    if parts[0].isalpha():
        return _midnight(parts[2], parts[0], parts[1])
    return _midnight(parts[2], parts[1], parts[0]) if parts[1].isalpha() else NO_TIME


def _midnight(year: str, month: str, day: str) -> int:
    if month.isalpha() and len(month) >= 3:
        month = next((str(n) for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)), month)
    try:
        century = 0 if len(year) != 2 else 2000 if int(year) < 60 else 1900
        return (date(century + int(year), int(month), int(day)).toordinal() - _EPOCH) * DAY
    except (ValueError, OverflowError):
        return NO_TIME


def _time_and_offset(text: str) -> tuple[int, int]:
    time = _TIME.fullmatch(text.lower())
    if time is None or (time[4] and not 1 <= int(time[1]) <= 12):
        return NO_TIME, NO_TIME
    hour = int(time[1]) % 12 + 12 * (time[4] == "p") if time[4] else int(time[1])
    seconds = hour * 3600 + int(time[2]) * 60 + round(float((time[3] or "0").replace(",", ".")))
    offset = int(f"{time[6]}1") * (int(time[7]) * 3600 + int(time[8] or 0) * 60) if time[6] else 0
    return seconds if seconds <= DAY else NO_TIME, offset if time[5] else NO_TIME


@lru_cache(10_000)
def time_of_day(text: str) -> int:
    """Seconds after midnight from `14:30`, `2:30 PM`, `24:00` or Excel's fraction of a day; else NO_TIME."""
    text = text.strip()
    if re.fullmatch(r"0(?:[.,]\d+)?", text):
        return round(float(text.replace(",", ".")) * DAY)
    # Excel shows 24:00 as the first day of its calendar.
    if re.fullmatch(r"(?:1900-01-01|1899-12-31)(?: 00:00:00)?", text):
        return DAY
    seconds, offset = _time_and_offset(text)
    return seconds if offset == NO_TIME else NO_TIME
