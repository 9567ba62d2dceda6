"""Reads dates and times in any usual spelling, as seconds since 1970 on the clock that they are written in."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridcast_pipeline.core.time_zones import zone_names
from gridcast_pipeline.core.traces import Bools, Ints
from gridcast_pipeline.core.utc_offsets import offsets_at
from gridcast_pipeline.readers.numbers import normal_text
from gridcast_pipeline.readers.zones import is_zone, meaning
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
_ZONE = r"[+-]\d.*|[(\[]?[a-z][a-z_/ ]*[)\]]?|\*|(?:[a-z]+ )?[(\[]?(?:utc|gmt) ?[+-]\d.*"
_TIME = re.compile(rf"(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\b\.?)? ?({_ZONE})?")
# A date may have a zone too, and so may a stamp whose time has no colon. 2024-07-31-05 is no such thing.
_DATE_AND_ZONE = re.compile(r"(.*?\d) ?(\+\d.*|-\d\d:?\d\d|[(\[]?[a-z]{1,4}[)\]]?|(?:utc|gmt) ?[+-]\d.*)")
# As Java and the Unix `date` write it: Wed Jul 31 14:30:00 AEST 2024.
_YEAR_AFTER_TIME = r"^(.*[A-Za-z]{3} +\d\d?) (\d\d:\d\d(?::\d\d)?(?: [A-Z]+)?) (\d{4})$"
_YEAR_FIRST = re.compile(r"\d{4}([-/])\d\d[-/]\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d{2})")


@dataclass(frozen=True)
class Times:
    seconds: Ints
    in_utc: Bools
    """Where the cell stated its own offset from UTC, which has been taken off."""
    offsets: Ints | None = None
    """Where wall time was asked for, the offset that each cell states, or NO_TIME."""
    closing: Bools | None = None
    """Where the time is 24:00."""
    year_last: Bools | None = None
    """In a column that mixes spellings, where the date is like 31/07/2024."""
    zones: tuple[Ints, list[str]] | None = None
    """If any cell has a zone that gives no time: for each cell, its place among these suffixes, or -1."""


def parse_times(
    cells: pa.Array, order: Callable[[int], DateOrder], *, keep_wall_time: bool = False, clock: str | None = None
) -> Times:
    """`order` settles dates like 03/04/2020. It is asked only if there is one, and is told the first such cell.

    `clock` is the input's, which settles a zone like CST.
    """
    times = _plain_times(cells, keep_wall_time) or _written_times(cells, order, keep_wall_time, clock)
    possible = (times.seconds >= _EARLIEST) & (times.seconds < _LATEST)
    return times if possible.all() else replace(times, seconds=np.where(possible, times.seconds, NO_TIME))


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
        wall = _wall_seconds(cells)
        return Times(wall, np.zeros(len(cells), bool), np.where(wall == NO_TIME, NO_TIME, wall - _seconds(cells)))
    return Times(_seconds(cells), np.full(len(cells), cells.type.tz is not None))


def _wall_seconds(stamps: pa.Array) -> Ints:
    """Arrow would look a named zone up in the system's data, which no manifest records."""
    if stamps.type.tz not in zone_names():
        return _seconds(pc.local_timestamp(stamps))
    seconds = _seconds(stamps).copy()
    usable = (seconds >= _EARLIEST) & (seconds <= _LATEST)
    seconds[usable] += 60 * offsets_at(stamps.type.tz, seconds[usable] // 60)
    return seconds


def _seconds(stamps: pa.Array) -> Ints:
    return np.asarray(stamps.to_numpy(zero_copy_only=False).astype("datetime64[s]", copy=False).view(np.int64))


def _distinct(cells: pa.Array) -> tuple[list[str], Ints]:
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def _split(cells: pa.Array) -> tuple[pa.Array, pa.Array, Ints]:
    """The date and the time of each distinct cell, and which of them each cell is."""
    encoded = cells.cast(pa.string()).fill_null("").dictionary_encode()
    texts = normal_text(encoded.dictionary)
    if any(re.match(_YEAR_AFTER_TIME, text) for text in texts[:10].to_pylist()):
        texts = pc.replace_substring_regex(texts, _YEAR_AFTER_TIME, r"\1 \3 \2")
    parts = pc.extract_regex(texts, f"(?s){_DATE_AND_TIME}")
    return parts.field("date"), parts.field("time"), encoded.indices.to_numpy()


def _written_times(
    cells: pa.Array, order: Callable[[int], DateOrder], keep_wall_time: bool, clock: str | None
) -> Times:
    # Millions of stamps hold only thousands of dates and times of day, and each of those is read once.
    date_cells, time_cells, codes = _split(cells)
    written, date_codes = _distinct(date_cells)
    dates, date_zones = zip(*map(_date_and_zone, written), strict=True) if written else ((), ())
    day_order: DateOrder = "day_first"
    if swappable := [number for number, text in enumerate(dates) if _is_swappable(text)]:
        day_order = order(int(np.isin(date_codes[codes], swappable).argmax()))
    days = np.array([_date_seconds(text, day_order) for text in dates], np.int64)
    clock_times, time_codes = _distinct(time_cells)
    parsed = [time_and_zone(text) if text else (0, "") for text in clock_times]
    of_day = np.array([seconds for seconds, _ in parsed], np.int64)[time_codes]
    seconds = np.where((days[date_codes] == NO_TIME) | (of_day == NO_TIME), NO_TIME, days[date_codes] + of_day)
    year_last = np.array([_YEAR_LAST.fullmatch(text) is not None for text in dates], bool)
    times = Times(
        seconds[codes],
        np.zeros(len(codes), bool),
        closing=(of_day == DAY)[codes] if (of_day == DAY).any() else None,
        year_last=year_last[date_codes][codes] if 0 < year_last.sum() < (days != NO_TIME).sum() else None,
    )
    zones = sorted({*date_zones, *(zone for _, zone in parsed)})
    if not any(zones):
        return times
    by_time = np.array([zones.index(zone) for _, zone in parsed])[time_codes]
    by_date = np.array([zones.index(zone) for zone in date_zones])[date_codes]
    # The empty suffix sorts first.
    return _in_zones(times, np.maximum(by_time, by_date)[codes], zones, keep_wall_time, clock)


def _in_zones(times: Times, codes: Ints, zones: list[str], keep_wall_time: bool, clock: str | None) -> Times:
    meanings = [meaning(zone, clock) for zone in zones]
    offsets = np.array([own if isinstance(own, int) else NO_TIME for own in meanings], np.int64)[codes]
    offsets[times.seconds == NO_TIME] = NO_TIME
    if keep_wall_time:
        # Whichever place an abbreviation means, the date is that place's own.
        unknown = np.array([own == "unknown" and not is_zone(zone) for own, zone in zip(meanings, zones, strict=True)])
    else:
        unknown = np.array([own == "unknown" for own in meanings])
    bad, in_utc = unknown[codes] & (times.seconds != NO_TIME), (offsets != NO_TIME) & (not keep_wall_time)
    return replace(
        times,
        seconds=np.where(bad, NO_TIME, times.seconds - np.where(in_utc, offsets, 0)),
        in_utc=in_utc,
        offsets=offsets if keep_wall_time else None,
        zones=(np.where(bad, codes, -1), zones) if bad.any() else None,
    )


@lru_cache(100_000)
def _date_and_zone(text: str) -> tuple[str, str]:
    parts = _DATE_AND_ZONE.fullmatch(text.lower())
    if parts and any(_date_seconds(parts[1], order) != NO_TIME for order in ("day_first", "month_first")):
        return parts[1], parts[2]
    return text, ""


@lru_cache(100_000)
def _is_swappable(text: str) -> bool:
    numbers = _YEAR_LAST.fullmatch(_WEEKDAY.sub("", text.lower()))
    return numbers is not None and int(numbers[1]) != int(numbers[2])


def order_shown(cells: pa.Array) -> DateOrder | None:
    """The order of day and month that most of the dates can only be read in, if any."""
    written = (_date_and_zone(text)[0] for text in _split(cells)[0].unique().to_pylist())
    dates = [text for text in written if _is_swappable(text)]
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


def _time_and_zone(text: str) -> tuple[int, str]:
    time = _TIME.fullmatch(text.lower())
    if time is None or (time[4] and not 1 <= int(time[1]) <= 12):
        return NO_TIME, ""
    hour = int(time[1]) % 12 + 12 * (time[4] == "p") if time[4] else int(time[1])
    seconds = hour * 3600 + int(time[2]) * 60 + round(float((time[3] or "0").replace(",", ".")))
    return seconds if seconds <= DAY else NO_TIME, time[5] or ""


@lru_cache(10_000)
def time_and_zone(text: str) -> tuple[int, str]:
    """Seconds after midnight from `14:30`, `2:30 PM`, `24:00` or Excel's fraction of a day, and any zone after it."""
    text = text.strip()
    if re.fullmatch(r"0(?:[.,]\d+)?", text):
        return round(float(text.replace(",", ".")) * DAY), ""
    # Excel shows 24:00 as the first day of its calendar, and other programs put a time on the day before.
    if re.fullmatch(r"(?:1900-01-01|1899-12-31)(?: 00:00:00)?", text):
        return DAY, ""
    return _time_and_zone(re.sub(r"^(?:1899-12-30|30/12/1899|12/30/1899|1970-01-01)[ T]", "", text))


def time_of_day(text: str) -> int:
    """Seconds after midnight, or NO_TIME for anything but a time with no zone."""
    seconds, zone = time_and_zone(text)
    return NO_TIME if zone else seconds
