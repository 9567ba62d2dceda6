"""Outage records: with a start and an end, or as a log of dates with times off and on (NT table B1)."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Bools, Ints
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.clocks import WallClock
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.dates import DAY, NO_TIME, Times
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.layouts.plain import tell_unread
from gridcast_pipeline.readers.moments import moments, without_time
from gridcast_pipeline.readers.records import records
from gridcast_pipeline.readers.tables import blocks

_LOG = Wanted(
    ("date", "site", "time_off", "time_on"),
    ("duration", "cause"),
    "date",
    {
        "site": ("Power System",),
        "time_off": ("Time Off (HH:MM)",),
        "time_on": ("Time On (HH:MM)",),
        "duration": ("Incident Duration (HH:MM)", "Incident Duration"),
        "cause": ("Indicative Cause", "Description"),
    },
    usual_date_order="day_first",
)
_PLAIN = Wanted(
    ("start", "end"),
    ("site", "cause", "start_time", "end_time"),
    "start",
    {"start": ("start date", "start time"), "end": ("end date", "end time")},
)
_DURATION_SLACK_SECONDS = 120
_WHOLE_DAY = "An outage with no time of day for its end was taken to last through that date."


def read_plain(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    """An end with a date alone includes that day."""
    for block in blocks(member, _PLAIN, context):
        tell_unread(block)
        start, end = _start_and_end(block)
        backwards = (end.seconds < start.seconds) & (end.seconds != NO_TIME)
        # Logs often repeat the date of the start beside a time on that is after midnight.
        overnight = backwards & (end.seconds // DAY == start.seconds // DAY)
        block.reject(backwards & ~overnight, "end", "is before the start", "Mend one of them.")
        if overnight.any():
            place = f"{block.table.name}, row {block.rows[overnight][0]}"
            context.findings.remark(place, "An end before its start on the same date was read as the next day.")
        yield _outages(block, start, Times(end.seconds + DAY * overnight, end.in_utc))


def _start_and_end(block: Block) -> tuple[Times, Times]:
    (start, start_dated), (end, end_dated) = _moment(block, "start"), _moment(block, "end")
    if block.table.grid.sheet:
        # A workbook's midnight is a date alone, so only the start can show that the row has no times.
        end_dated &= start_dated
    end_dated |= (start.seconds == end.seconds) & (end.seconds % DAY == 0) & ~end.in_utc
    if (whole := end_dated & (end.seconds != NO_TIME)).any():
        place = f"{block.table.name}, row {block.rows[whole][0]}"
        block.table.context.findings.remark(place, _WHOLE_DAY)
    return start, Times(end.seconds + DAY * whole, end.in_utc)


def _moment(block: Block, column: str) -> tuple[Times, Bools]:
    """The times, and which of them are a date alone."""
    time = f"{column}_time"
    timed = np.zeros(len(block), bool)
    if block.has(time) and block.position(time) != block.position(column):
        codes, given = block.distinct(time, bool)
        timed = np.array(given)[codes]
    times = block.times(column)
    seconds, in_utc = times.seconds.copy(), times.in_utc.copy()
    if timed.any():
        whole = moments(block.take(timed), column, time)
        seconds[timed], in_utc[timed] = whole.seconds, whole.in_utc
    return Times(seconds, in_utc), np.array(without_time(block.cells(column))) & ~timed


def read_log(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    """A time on before the time off is on the next day. Only the duration can show that an outage lasted days."""
    for block in blocks(member, _LOG, context):
        days, (off, on) = block.days("date"), _off_and_on(block)
        good = (days != NO_TIME) & (off != NO_TIME) & (on != NO_TIME)
        lasted = np.where(on < off, on - off + DAY, on - off)
        codes, durations = block.distinct("duration", _duration_seconds)
        stated = np.array(durations)[codes]
        further_days = np.nan_to_num(np.round((stated - lasted) / DAY)).clip(0).astype(np.int64)
        agrees = np.abs(stated - lasted - further_days * DAY) <= _DURATION_SLACK_SECONDS
        for row in block.rows[good & ~agrees & ~np.isnan(stated)]:
            message = "The duration does not match the times off and on, which were used."
            context.findings.remark(f"{block.table.name}, row {row}", message, warn=True)
        end = days + off + lasted + np.where(agrees, further_days * DAY, 0)
        local = np.zeros(len(block), bool)
        yield _outages(block, *(Times(np.where(good, seconds, NO_TIME), local) for seconds in (days + off, end)))


def _off_and_on(block: Block) -> tuple[Ints, Ints]:
    """A row with neither time is for the whole of its date."""
    given = [block.distinct(column, bool) for column in ("time_off", "time_on")]
    timed = np.any([np.array(filled)[codes] for codes, filled in given], axis=0)
    off, on = np.zeros(len(block), np.int64), np.full(len(block), DAY)
    if timed.any():
        off[timed], on[timed] = (block.take(timed).times_of_day(column) for column in ("time_off", "time_on"))
    if not timed.all():
        block.table.context.findings.remark(f"{block.table.name}, row {block.rows[~timed][0]}", _WHOLE_DAY)
    return off, on


def _duration_seconds(text: str) -> float:
    if written := re.fullmatch(r"(\d{1,4}):([0-5]\d)(?::\d\d)?", text):
        return int(written[1]) * 3600.0 + int(written[2]) * 60
    return float(text) * DAY if re.fullmatch(r"\d{1,2}\.\d{3,}", text) else np.nan


def _outages(block: Block, start: Times, end: Times) -> pd.DataFrame:
    context = block.table.context
    return records(block, ("site", "cause")).assign(
        start=on_study_clock(start, context, later=False).astype("datetime64[s]"),
        end=on_study_clock(end, context, later=True).astype("datetime64[s]"),
    )


def on_study_clock(times: Times, context: Context, *, later: bool) -> Ints:
    """A time in the repeated hour is read so that the outage is the longer for it."""
    seconds, known = times.seconds.copy(), times.seconds != NO_TIME
    if (local := known & ~times.in_utc).any():
        wall = seconds[local] // 60
        utc, _, wait = WallClock.covering(context.clock(), wall).to_utc(wall)
        seconds[local] += (utc + wait * later - wall) * 60
    seconds[known] += context.study.clock_minutes * 60
    return seconds
