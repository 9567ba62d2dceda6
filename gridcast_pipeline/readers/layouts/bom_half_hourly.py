"""The Bureau of Meteorology's observations through the day, such as HM01X and HC06D."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.time_zones import standard_offset
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.grids import Chunk, Grid
from gridcast_pipeline.readers.layouts import temperature
from gridcast_pipeline.readers.layouts.bom import with_station_numbers
from gridcast_pipeline.readers.recognising.samples import Match, Sample, sample_of, table_grids
from gridcast_pipeline.readers.reshaping import as_table, with_settings
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.study.base import offset_minutes

_CLOCK = re.compile(r"MI format in (universal|local standard|local)", re.IGNORECASE)
_HEADERS = {
    "station": r"station number",
    "temperature_c": r"air temperature in degrees|average air temperature in last",
}
_SPACED = r"^(\d{4})[ ,](\d\d)[ ,](\d\d)[ ,](\d\d)[ ,](\d\d)$"
_DOUBTED = pa.array(["W", "S", "I"])
"""The Bureau's marks for wrong, suspect and inconsistent."""


def recognise(sample: Sample, kind: str, schema: Schema) -> Match | None:
    header = next((row for row in sample.rows if _stamps(row)), None)
    if header is None or not any(re.match(_HEADERS["temperature_c"], cell.lower()) for cell in header):
        return None
    return Match(unstated=() if "universal" in _stamps(header) else ("clock",))


def _stamps(header: Sequence[str]) -> dict[str, range]:
    """The columns of each stamp, by its clock. There are five, or a date and a time, or one."""
    found = {}
    for last, cell in enumerate(header):
        if clock := _CLOCK.search(cell):
            count = 5 if cell.upper().startswith("MI") else 1 if "YYYY" in cell.upper() else 2
            found[clock[1].lower()] = range(last + 1 - count, last + 1)
    return {clock: columns for clock, columns in found.items() if columns.start >= 0}


def read(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    """Stamps in UTC or in standard time are preferred to local ones, which repeat an hour each autumn."""
    for grid in table_grids(member, context):
        rows = sample_of(grid).rows
        row = next((number for number, cells in enumerate(rows) if _stamps(cells)), None)
        if row is None:
            message = "No header says 'MI format in Local time', or in standard time or UTC."
            raise InputError(Problem(message, "Give the file as the Bureau sent it.", grid.name))
        header = rows[row]
        stamp, clock = _chosen_stamp(_stamps(header), grid.name, context)
        found = {
            name: _position(name, header, grid.name, context)
            for name in _HEADERS
            if name not in context.source.constants
        }
        names = ("timestamp", *(header[column] for column in found.values()))
        table = as_table(member, names, partial(_chunks, grid, row, stamp, list(found.values()), context), grid)
        columns = {name: header[column] for name, column in found.items()}
        own = with_settings(context, clock=clock, columns=columns, date_order=context.source.date_order or "day_first")
        for readings in temperature.read_plain(table, own):
            yield with_station_numbers(readings, context)


def _position(name: str, header: Sequence[str], file: str, context: Context) -> int:
    mapped = context.source.columns.get(name)
    pattern = f"{re.escape(mapped)}$" if mapped else _HEADERS[name]
    for column, cell in enumerate(header):
        if re.match(pattern, cell, re.IGNORECASE):
            return column
    raise InputError(
        Problem(f"There is no column '{mapped or _HEADERS[name]}'.", f"Set {context.setting('columns')}.", file)
    )


def _chosen_stamp(stamps: dict[str, range], file: str, context: Context) -> tuple[range, str]:
    if "universal" in stamps:
        return stamps["universal"], "UTC"
    clock = context.clock()
    fixed = offset_minutes(clock) is not None
    if "local standard" in stamps:
        # No Australian state has changed its standard time since automatic stations began, so any recent year serves.
        return stamps["local standard"], clock if fixed else standard_offset(clock, 2020)
    if fixed:
        message = f"Its stamps are in local time, and were read as {clock}. With daylight saving, give the IANA zone."
        context.findings.remark(file, message, warn=True)
    return stamps["local"], clock


def _chunks(grid: Grid, row: int, stamp: range, kept: list[int], context: Context) -> Iterator[Chunk]:
    header = grid.head[row]
    flagged = "".join(header[kept[-1] + 1 : kept[-1] + 2]).strip().lower().startswith("quality")
    for columns, rows in grid.below(row + 1, len(header)):
        parts = [pc.utf8_trim_whitespace(columns[column]) for column in stamp]
        if len(parts) == 5:
            year, month, day, hour, minute = (pc.utf8_lpad(part, 2, "0") for part in parts)
            parts = [pc.binary_join_element_wise(year, month, day, "-"), pc.binary_join_element_wise(hour, minute, ":")]
        elif len(parts) == 1:
            parts = [pc.replace_substring_regex(parts[0], _SPACED, r"\1-\2-\3 \4:\5")]
        cells = [pc.binary_join_element_wise(*parts, " "), *(pc.utf8_trim_whitespace(columns[at]) for at in kept)]
        if flagged and pc.any(doubted := pc.is_in(pc.utf8_trim_whitespace(columns[kept[-1] + 1]), _DOUBTED)).as_py():
            context.findings.remark(grid.name, "Values that the Bureau marks as wrong or suspect were taken as gaps.")
            cells[-1] = pc.if_else(doubted, "", cells[-1])
        # An empty row, or the header again where files were joined.
        data = pc.invert(pc.is_in(columns[stamp[0]], pa.array(["", header[stamp[0]]])))
        data = pc.or_(data, pc.match_substring_regex(cells[-1], r"^-?\d"))
        yield [own.filter(data) for own in cells], rows[data.to_numpy(zero_copy_only=False)]
