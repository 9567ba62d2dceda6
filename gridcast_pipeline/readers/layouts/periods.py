"""Interval layouts that give a date, and count the periods of that day."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.clocks import DAY_MINUTES
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.dates import NO_TIME, time_of_day
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.intervals.beside import beside_columns
from gridcast_pipeline.readers.intervals.readings import Readings, Series
from gridcast_pipeline.readers.intervals.splitting import name_columns, split, value_column
from gridcast_pipeline.readers.intervals.timing import PERIODS_PER_DAY
from gridcast_pipeline.readers.tables import blocks
from gridcast_pipeline.readers.units import UNITS

_ALIASES = {
    "site": ("zone substation", "substation"),
    "date": ("settlement date", "trading date"),
    "period": ("settlement period", "trading period", "period id", "interval"),
}
_NUMBERED = re.compile(r"(?:period|interval|hour|hh|he|tp|sp|[phit])?[ _]?(\d{1,4})", re.IGNORECASE)


def read_date_and_period(member: Member, context: Context) -> Iterator[Readings]:
    """A row per site, date and period. Period 1 begins at midnight."""
    value = value_column(context)
    wanted = Wanted(
        (*name_columns(context), "date", "period", value), ("unit", *beside_columns(context)), "date", _ALIASES
    )
    for block in blocks(member, wanted, context):
        periods = block.try_numbers("period")[0]
        bad = ~((periods >= 1) & (periods <= 1500) & (periods % 1 == 0))
        block.reject(bad, "period", "is not a period", "Number each day's periods from 1.")
        days = np.where(bad, NO_TIME, block.days("date"))
        stated = block.unit(value) or (None if context.source.unit else UNITS["mw"])
        series = Series("", block.table.name, context.clock(), "period")
        yield from split(block, series, days, block.numbers(value), stated, np.where(bad, 0, periods).astype(np.int64))


def read_day_per_row(member: Member, context: Context) -> Iterator[Readings]:
    """A row per site and day, and a column per interval, headed with its time or its number."""
    lacking = "24, 48, 96 or 288 columns headed with times or numbers"
    wanted = Wanted((*name_columns(context), "date"), ("unit",), "date", _ALIASES, _has_a_day, lacking)
    for block in blocks(member, wanted, context):
        columns, minutes = _interval_columns(block)
        values = np.column_stack([block.numbers(column) for column in columns])
        series = Series("", block.table.name, context.clock(), "period", minutes)
        yield from split(block, series, block.days("date"), values, block.unit(columns[0]))


def _has_a_day(headers: Sequence[str]) -> bool:
    return sum(time_of_day(header) != NO_TIME or bool(_NUMBERED.fullmatch(header)) for header in headers) >= 23


def _interval_columns(block: Block) -> tuple[list[int], int]:
    """The positions of the day's intervals in order of time, and their length."""
    header = block.table.header
    numbers = {
        column: int(found[1]) for column in header.others if (found := _NUMBERED.fullmatch(header.cells[column]))
    }
    if len(numbers) < 23:
        return _timed_columns(block)
    columns = sorted(numbers, key=numbers.__getitem__)
    first = numbers[columns[0]]
    # A file that follows daylight saving has room for the 25 hours of the longest day.
    fitting = [int(count) for count in PERIODS_PER_DAY if len(columns) in (count, count * 25 // 24)]
    if not fitting or first > 1 or sorted(numbers.values()) != list(range(first, first + len(columns))):
        raise _not_a_day(block, len(columns))
    return columns, DAY_MINUTES // fitting[0]


def _timed_columns(block: Block) -> tuple[list[int], int]:
    header, context = block.table.header, block.table.context
    seconds = {column: time_of_day(header.cells[column]) for column in header.others}
    times = {column: (second + 30) // 60 for column, second in seconds.items() if second != NO_TIME}
    if len(times) not in PERIODS_PER_DAY:
        raise _not_a_day(block, len(times))
    minutes = DAY_MINUTES // len(times)
    in_file = list(times)
    # An interval may be headed with its last minute, as 23:59, and Excel turns a closing 24:00 into 0:00.
    times = {column: time + (time % 5 == 4 and minutes % 5 == 0) for column, time in times.items()}
    if times[in_file[-1]] == 0 and times[in_file[0]] == minutes:
        times[in_file[-1]] = DAY_MINUTES
    columns = sorted(times, key=times.__getitem__)
    first = times[columns[0]]
    if first not in (0, minutes) or sorted(times.values()) != list(range(first, first + DAY_MINUTES, minutes)):
        raise _not_a_day(block, len(times))
    shown = "end" if first else "start"
    if context.source.stamp not in (None, shown):
        span = f"{header.cells[columns[0]]} to {header.cells[columns[-1]]}"
        message = f"The columns run from {span}, so they mark each interval's {shown}, not its {context.source.stamp}."
        raise InputError(Problem(message, f"Mend {context.setting('stamp')}.", block.table.name, header.row))
    return columns, minutes


def _not_a_day(block: Block, count: int) -> InputError:
    message = f"The {count} interval columns do not divide a day evenly."
    remedy = "Give 24, 48, 96 or 288, each once and with none left out."
    return InputError(Problem(message, remedy, block.table.name, block.table.header.row))
