"""NOAA's GHCN-Daily: a row per day, a row per day and element, or the fixed-width `.dly` with a row per month."""

import calendar
import re
from collections.abc import Iterator
from functools import partial

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.grids import Chunk, Grid
from gridcast_pipeline.readers.layouts import plain
from gridcast_pipeline.readers.recognising.samples import Match, Sample, sample_of, samples, table_grids
from gridcast_pipeline.readers.reshaping import as_table, from_rows, numbered_lines, with_settings
from gridcast_pipeline.readers.units import set_unit
from gridcast_pipeline.schemas.base import Schema

_ELEMENTS = ("TMAX", "TMIN")
_HEADER = ("station", "date", "tmax", "tmin")
_ID = r"[A-Z]{2}[A-Z0-9_-]{9}"
_MONTH_ROW = re.compile(r"(.{11})(\d{4})(0[1-9]|1[0-2])([A-Z][A-Z0-9]{3})(?=[ -]*\d)")
_VALUE_WIDTH, _DAY_WIDTH = 5, 8
_NO_VALUE = "-9999"
_FAILED = "Values that failed NOAA's quality checks were taken as gaps."


def recognise(sample: Sample, kind: str, schema: Schema) -> Match | None:
    if _is_fixed_width(sample) or _is_long(sample):
        return Match()
    # Other tables have these headers too, but not in capitals.
    if not {"STATION", "DATE", *_ELEMENTS} <= set(_first_row(sample)):
        return None
    return Match(unstated=() if _in_tenths(sample) else ("unit",))


def _first_row(sample: Sample) -> list[str]:
    """The first that is no title."""
    return next((row for row in sample.rows if sum(map(bool, row)) > 1), [])


def _is_fixed_width(sample: Sample) -> bool:
    return bool(_MONTH_ROW.match(next(filter(None, sample.lines), "")))


def _is_long(sample: Sample) -> bool:
    start = ",".join(_first_row(sample)[:3])
    return bool(re.fullmatch(rf"(?i:(id|station),date,element)|{_ID},\d{{8}},[A-Z][A-Z0-9]{{3}}", start))


def _in_tenths(sample: Sample) -> bool:
    """NOAA's archive pads its tenths to five places, and has the date before the latitude. An order that was placed
    through Climate Data Online does neither, and is in the degrees that were asked for.
    """
    header = _first_row(sample)
    values = [cell for column in sample.columns if column.header in _ELEMENTS for cell in column.cells]
    padded = any(re.search(r'"(?= )[ \d-]{4}\d"', line) for line in sample.lines)
    return (padded or header[:3] == ["STATION", "DATE", "LATITUDE"]) and "." not in "".join(values)


def read(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    sample = next(samples(member, context), Sample(member.name, []))
    match = recognise(sample, context.kind, context.schema)
    if match is None:
        message = "There are no columns STATION, DATE, TMAX and TMIN, nor rows of elements."
        raise InputError(Problem(message, "Give the file as NOAA publishes it.", member.name))
    unit = set_unit(context)
    if not match.unstated:
        if unit and unit.zero:
            context.refuse(
                f"The files are in tenths of a degree C, not in {unit.name}.", f"Remove {context.setting('unit')}."
            )
        context.findings.remark(member.name, "Temperatures were read as tenths of a degree Celsius.")
    elif unit is None and "tmax_c" not in context.source.columns:
        remedy = f"Set {context.setting('unit')} to C if they were ordered as metric, or to F if as standard."
        remedy += ' In the archive they are "tenths of C".'
        context.refuse("Nothing says in which unit TMAX and TMIN are.", remedy)
    if _is_fixed_width(sample):
        table = from_rows(member, _HEADER, list(_days(member, context)))
    else:
        grid = next(table_grids(member, context))
        table = as_table(member, _HEADER, partial(_by_element if _is_long(sample) else _by_day, grid, context), grid)
    stated = (context.source.unit or "C") if match.unstated else "tenths of C"
    yield from plain.read(table, with_settings(context, columns={}, unit=stated))


def _checked(values: pa.Array, failed: pa.Array, grid: Grid, context: Context) -> pa.Array:
    values = pc.utf8_trim_whitespace(values)
    if pc.any(failed).as_py():
        context.findings.remark(grid.name, _FAILED)
    return pc.if_else(pc.or_(failed, pc.equal(values, _NO_VALUE)), "", values)


def _by_day(grid: Grid, context: Context) -> Iterator[Chunk]:
    header = _first_row(sample := sample_of(grid))
    for columns, rows in grid.below(sample.rows.index(header) + 1, len(header)):
        cells = {name: own.cast(pa.string()).fill_null("") for name, own in zip(header, columns, strict=True)}
        values = []
        for element in _ELEMENTS:
            # The attributes are the flags of measurement, quality and source, in that order.
            flags = cells.get(f"{element}_ATTRIBUTES", pa.repeat("", len(rows)))
            values.append(_checked(cells[element], pc.match_substring_regex(flags, r"^[^,]*, *[A-Z]"), grid, context))
        # The header comes again where stations' files were joined.
        data = pc.not_equal(cells["DATE"], "DATE")
        days = [cells.get(context.source.columns.get("station", "STATION"), cells["STATION"]), cells["DATE"], *values]
        yield [own.filter(data) for own in days], rows[data.to_numpy(zero_copy_only=False)]


def _by_element(grid: Grid, context: Context) -> Iterator[Chunk]:
    """The columns are the station, date, element and value, then the flags of measurement, quality and source."""
    for columns, rows in grid.below(0, max(*map(len, grid.head), 6)):
        for element in _ELEMENTS:
            own = pc.equal(pc.ascii_upper(pc.utf8_trim_whitespace(columns[2])), element)
            station, day, _, value, _, quality = (cells.filter(own) for cells in columns[:6])
            tenths = _checked(value, pc.match_substring_regex(quality, "[A-Z]"), grid, context)
            values = [tenths if name == element else pa.repeat("", len(day)) for name in _ELEMENTS]
            if len(day):
                yield [station, day, *values], rows[own.to_numpy(zero_copy_only=False)]


def _days(member: Member, context: Context) -> Iterator[tuple[int, list[str]]]:
    """After a row's station, month and element, each of 31 days has a value and three flags."""
    for number, line in numbered_lines(member, context):
        row = _MONTH_ROW.match(line)
        if line.strip() and (row is None or len(line) < row.end() + 30 * _DAY_WIDTH + _VALUE_WIDTH):
            context.findings.add(Problem("The row is not a whole month.", "Download it again.", member.name, number))
        elif row and row[4] in _ELEMENTS:
            for day in range(calendar.monthrange(max(int(row[2]), 1), int(row[3]))[1]):
                cell = line[row.end() + day * _DAY_WIDTH :][:_DAY_WIDTH]
                value, failed = cell[:_VALUE_WIDTH].strip(), cell[_VALUE_WIDTH + 1 : _VALUE_WIDTH + 2].strip()
                if failed:
                    context.findings.remark(member.name, _FAILED)
                elif value != _NO_VALUE:
                    values = [value if name == row[4] else "" for name in _ELEMENTS]
                    yield number, [row[1].strip(), f"{row[2]}-{row[3]}-{day + 1:02d}", *values]
