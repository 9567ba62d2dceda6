"""Reads a stamp that may be spread over columns: a date, a time of day, and an offset from UTC."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from gridcast_pipeline.core.traces import Ints
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.dates import DAY, NO_TIME, Times, time_and_zone, time_of_day
from gridcast_pipeline.readers.zones import doubt, meaning, offset_text, own_hours

STAMP_PARTS = ("time", "minute", "utc_offset")
"""The optional columns that may complete `timestamp`."""
STAMP_HEADERS = {
    "timestamp": ("datetime", "date", "time"),
    "time": ("time of day", "hour", "hour ending", "hh24", "hhmm"),
    "minute": ("minutes",),
    "utc_offset": ("timezone",),
}
_ZONE_IN_HEADER = re.compile(r"(?<![a-z])(?:(?:utc|gmt)(?: ?[+-]\d[\d:]*)?|(?:a[ecw]|nz)[sd]t)(?![a-z])")
_SPAN = re.compile(r"(\d\d?:\d\d) ?(?:-|–|to) ?(\d\d?:\d\d)")
_QUARTERS = {"": "00", "25": "15", "5": "30", "75": "45"}
SHORT_STAMP_HEADERS = STAMP_HEADERS | {
    name: (*STAMP_HEADERS[name], *short)
    for name, short in {
        "time": ("hr", "he", "hh"),
        "minute": ("mi",),
        "utc_offset": ("tz", "offset", "gmt offset"),
    }.items()
}
"""For layouts in which no header is a site's name."""


def moments(block: Block, column: str = "timestamp", time: str = "time") -> Times:
    """The stamps in `column`. Other columns only supply what those lack, unless the study names them."""
    times = block.times(column)
    if block.has(time) and block.position(time) != block.position(column) and _needs_time(block, column, time, times):
        times = _with_time(block, column, time)
    if block.has("utc_offset") and not times.in_utc.any():
        times = _with_offset(block, times)
    for name in (column, time) if block.table.context.source.clock else ():
        if (zone := _ZONE_IN_HEADER.search(block.heading(name).lower())) and not times.in_utc.any():
            _check_header_zone(block, name, zone[0])
    return times


def _check_header_zone(block: Block, column: str, zone: str) -> None:
    """Publishers head local time with a zone too, so a header does not overrule the study."""
    context = block.table.context
    clock, stated = str(context.source.clock), meaning(zone, None)
    if isinstance(stated, int) and own_hours(clock) != {stated / 3600}:
        remedy = context.setting(f'clock = "{offset_text(stated // 60)}"')
        message = f"The times were read on {clock}, not as '{block.heading(column)}' says. To follow it, set {remedy}."
        context.findings.remark(block.table.name, message, warn=True)


def _needs_time(block: Block, column: str, time: str, times: Times) -> bool:
    table = block.table
    if column not in table.dates_alone:
        of_day = np.unique(times.seconds[times.seconds != NO_TIME] % DAY)
        # Local midnight falls at two times of the day in UTC, where there is daylight saving.
        midnights = not of_day.any() or len(of_day) <= 2 < len(block.cells(time).unique())
        named = time in table.context.source.columns or time in table.context.source.constants
        table.dates_alone[column] = midnights or (named and not times.in_utc.any())
        if not table.dates_alone[column]:
            message = f"'{block.heading(time)}' was not read, as '{block.heading(column)}' has the time of day."
            table.context.findings.remark(table.name, message)
    return table.dates_alone[column]


def _with_time(block: Block, column: str, time: str) -> Times:
    context = block.table.context
    codes, texts = block.distinct(time, str)
    parts = [time_and_zone(text) for text in _as_clock_times(block, time, texts)]
    of_day = np.array([seconds for seconds, _ in parts], np.int64)[codes]
    whole_hours = all(re.fullmatch(r"\d*(?:\.0)?", text) for text in texts)
    if not (block.has("minute") and whole_hours):
        of_day = _with_next_column(block, time, of_day, whole_hours)
    block.reject(of_day == NO_TIME, time, "is not a time of day", "Write it like 14:30.")
    days = block.days(column)
    bad = (days == NO_TIME) | (of_day == NO_TIME)
    if block.has("minute") and whole_hours:
        minutes = block.try_numbers("minute")[0]
        wrong = ~np.isin(minutes, np.arange(60))
        block.reject(wrong, "minute", "is not a minute of the hour", "Give 0 to 59.")
        of_day, bad = of_day + 60 * np.where(wrong, 0, minutes).astype(np.int64), bad | wrong
    times = Times(np.where(bad, NO_TIME, days + of_day), np.zeros(len(block), bool), closing=of_day == DAY)
    if any(zone for _, zone in parts):
        return _in_zones(block, time, times, codes, [zone for _, zone in parts])
    # A date's offset is that of its midnight, and exports add Z to any date. So a stated clock comes first.
    offsets = None if context.source.clock else block.times(column, keep_wall_time=True).offsets
    return times if offsets is None else _less(times, np.where(offsets == 0, NO_TIME, offsets))


def _with_next_column(block: Block, time: str, of_day: Ints, whole_hours: bool) -> Ints:
    """The column after the time completes it, if it holds AM and PM, or minutes under a header that may mean else."""
    position = block.position(time)
    if position is None or position + 1 not in block.table.header.others:
        return of_day
    is_minute = whole_hours and block.heading(position + 1).lower() in ("min", "mins", "mm", "mn")
    if not is_minute and str(block.cells(position + 1)[0]).strip().lower() not in ("am", "pm"):
        return of_day
    codes, texts = block.distinct(position + 1, str.lower)
    if is_minute and all(re.fullmatch(r"[0-5]?[05]", text) for text in texts):
        return np.where(of_day == NO_TIME, NO_TIME, of_day + 60 * np.array(texts, np.int64)[codes])
    if set(texts) <= {"am", "pm"} and of_day.max() < 13 * 3600:
        return np.where(of_day == NO_TIME, NO_TIME, of_day % (DAY // 2) + (np.array(texts) == "pm")[codes] * DAY // 2)
    return of_day


def _as_clock_times(block: Block, time: str, texts: list[str]) -> list[str]:
    """Numbers are hours, or else times like 1430. Of 14:00-14:30, `stamp` picks one. Other cells stay as they are."""
    spans = [_SPAN.fullmatch(text) for text in texts]
    # 14:00-05:00 is a time with an offset.
    if all(span and 0 < (time_of_day(span[2]) - time_of_day(span[1])) % DAY <= 3600 for span in spans):
        ends = block.table.context.source.stamp == "end"
        return [re.sub(r"^0?0:00", "24:00", span[2]) if ends else span[1] for span in spans if span]
    hours = [re.fullmatch(r"(\d\d?)\.?((?<=\.)(?:25|5|75)|)(?:(?<=[.5])0+)?", text) for text in texts]
    if all(hours) and any("." in text for text in texts) and any(hour and int(hour[1]) > 1 for hour in hours):
        return [f"{hour[1]}:{_QUARTERS[hour[2]]}" for hour in hours if hour]
    texts = [re.sub(r"(?i)^(?:he|h) ?(?=\d\d?$)", "", text) for text in texts]
    numbers = [int(text) for text in texts if re.fullmatch(r"\d{1,4}", text)]
    if len(numbers) < len([text for text in texts if time_of_day(text) != NO_TIME or text.isdecimal()]):
        return texts
    highest = max(numbers, default=0)
    if highest >= 100 or (highest > 0 and all(len(text) == 4 for text in texts)):
        return [f"{text.zfill(4)[:2]}:{text.zfill(4)[2:]}" if text.isdecimal() else text for text in texts]
    if highest > 24:
        remedy = f"""Set {block.table.context.setting('format = "date_and_period"')}, and map it to period."""
        block.table.context.refuse(f"'{block.heading(time)}' goes up to {highest}, so it counts periods.", remedy)
    return [f"{text}:00" if text.isdecimal() else text for text in texts]


def _with_offset(block: Block, times: Times) -> Times:
    source = block.table.context.source
    codes, zones = block.distinct("utc_offset", _as_suffix)
    if source.clock is None or "utc_offset" in source.columns:
        return _in_zones(block, "utc_offset", times, codes, zones)
    # The column may describe the site and not the stamps, so it does not overrule the study.
    stated = {meaning(zone, source.clock) for zone in zones} - {"local", "daylight", meaning(source.clock, None)}
    heading = block.heading("utc_offset")
    if stated and not ("/" in source.clock and len(stated) == 2):
        remedy = block.table.context.setting(f'columns = {{ utc_offset = "{heading}" }}')
        message = f"The times were read on {source.clock}, not as '{heading}' has it. To follow that, set {remedy}."
        block.table.context.findings.remark(block.table.name, message, warn=True)
    return times


def _as_suffix(cell: str) -> str:
    """A spreadsheet turns +10 into 10."""
    if hours := re.fullmatch(r"([+-]?)(\d{1,2}(?:\.\d+)?)", cell):
        minutes = round(float(hours[2]) * 60)
        return f"{hours[1] or '+'}{minutes // 60}:{minutes % 60:02d}"
    return f"+{cell}" if cell[:1].isdigit() else cell


def _in_zones(block: Block, column: str, times: Times, codes: Ints, zones: list[str]) -> Times:
    context = block.table.context
    meanings = [meaning(zone, context.source.clock) for zone in zones]
    unknown = np.array([own == "unknown" for own in meanings])[codes]
    if unknown.any():
        fault, clock = doubt(zones[codes[unknown.argmax()]])
        block.reject(unknown, column, fault, f"Set {context.setting('clock')} to {clock}.")
    offsets = np.array([own if isinstance(own, int) else NO_TIME for own in meanings], np.int64)[codes]
    return _less(replace(times, seconds=np.where(unknown, NO_TIME, times.seconds)), offsets)


def _less(times: Times, offsets: Ints) -> Times:
    stated = (offsets != NO_TIME) & (times.seconds != NO_TIME)
    return replace(times, seconds=times.seconds - np.where(stated, offsets, 0), in_utc=stated)


def without_time(cells: pa.Array) -> list[bool]:
    """Which cells give a date and no time of day."""
    texts = cells.cast(pa.string()).fill_null("").to_pylist()
    return [not re.search(r"\d:\d|\d{10}|\d{8}[ tT]\d|^\d{5}[.,]\d*[1-9]", text) for text in texts]
