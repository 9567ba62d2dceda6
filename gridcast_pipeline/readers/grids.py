"""Text files, workbooks and Parquet files as grids of cells whose header is not yet known."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as pa_csv
import pyarrow.parquet as pq

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import Ints
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.decoding import utf8_rows
from gridcast_pipeline.readers.workbooks.sheets import Oddities, sheets
from gridcast_pipeline.readers.workbooks.survey import AREA_PER_CELL, is_sparse

HEAD_ROWS = 60
SEPARATORS = ("\t", ";", ",", "|")
CELLS_PER_CHUNK = 1_500_000

Chunk = tuple[list[pa.Array], Ints]
"""Columns of cells, and the number of each row as a spreadsheet counts."""


@dataclass(frozen=True)
class Grid:
    """One sheet, or a text file cut at one separator."""

    name: str
    head: list[list[str]]
    """The first rows, among which the header is looked for."""
    below: Callable[[int, int], Iterator[Chunk]]
    """Gives the rows after the first so many, so many columns wide."""
    separator: str = ""
    sheet: str = ""
    oddities: Oddities = field(default_factory=Oddities)


def grids(member: Member, context: Context) -> Iterator[Grid]:
    """Each way to see the file as a grid. Cells are text, but for Parquet, which keeps its types."""
    if member.grid:
        return iter([member.grid])
    if member.form == "workbook":
        return _sheets(member, context)
    return _parquet(member) if member.form == "parquet" else _separated(member, context)


def _separated(member: Member, context: Context) -> Iterator[Grid]:
    started = utf8_rows(member, context)
    first = next(started, b"")
    unread = [chain([first], started)]

    def texts() -> Iterator[bytes]:
        """The first pass goes on from the piece that gave the head."""
        return unread.pop() if unread else utf8_rows(member, context)

    text = b"".join(islice(io.BytesIO(first), HEAD_ROWS)).decode()
    if not text.strip():
        raise InputError(Problem("The file is empty.", "Export it again, or take it out of the study.", member.name))
    for separator in [separator for separator in SEPARATORS if separator in text] or [","]:
        try:
            head = _records(text, separator)
        except csv.Error:
            raise InputError(Problem("This is not a table.", "Export it as CSV or xlsx.", member.name)) from None
        yield Grid(member.name, head, partial(text_chunks, texts, member.name, context, separator), separator)


def _records(text: str, separator: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))


def text_chunks(
    texts: Callable[[], Iterator[bytes]],
    name: str,
    context: Context,
    separator: str,
    skip: int,
    width: int,
    first_row: int = 1,
) -> Iterator[Chunk]:
    row = skip + first_row
    for text in texts():
        if skip:
            lines = io.BytesIO(text)
            reader = csv.reader(map(bytes.decode, lines), delimiter=separator, skipinitialspace=True)
            skip -= len(list(islice(reader, skip)))
            text = lines.read()
        if text:
            if width > AREA_PER_CELL and is_sparse(width * text.count(b"\n"), len(text)):
                message = f"The header reaches out to column {width:,}, far past the rows beneath it."
                raise InputError(Problem(message, "Delete what lies outside the table.", name))
            columns = _regular_columns(text, separator, width)
            if columns is None:
                columns = _columns(_ragged_rows(text, separator, name, row), width, name, row, context)
            yield columns, np.arange(row, row + len(columns[0]))
            row += len(columns[0])


def _regular_columns(text: bytes, separator: str, width: int) -> list[pa.Array] | None:
    """The fast way, for rows that are all one line long and as wide as the header."""
    quoted = b'"' in text
    if quoted and f'{separator} "'.encode() in text:
        return None
    names = [str(number) for number in range(width)]
    try:
        table = pa_csv.read_csv(
            pa.BufferReader(text),
            pa_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
            pa_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pa_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if quoted and (len(table) != text.count(b"\n") or "\n" in table.column(width - 1)[-1].as_py()):
        return None
    return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]


def _ragged_rows(text: bytes, separator: str, name: str, first_row: int) -> list[list[str]]:
    lines = io.StringIO(re.sub(f'" +(?=[{separator}\n])', '"', text.decode()))
    rows: list[list[str]] = []
    try:
        for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            rows.append(cells)
    except csv.Error:
        message = "A quotation mark opens a cell here, but none closes it."
        raise InputError(Problem(message, "Close or remove it.", name, first_row + len(rows))) from None
    return rows


def _columns(rows: Sequence[list[str]], width: int, name: str, first_row: int, context: Context) -> list[pa.Array]:
    for number, cells in enumerate(rows):
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        elif len(cells) > width and "".join(cells[width:]).strip():
            message = f"The row has {len(cells)} cells, but the header has {width}."
            remedy = "Put quotes round a cell that holds the separator, or give every column a header."
            context.findings.add(Problem(message, remedy, name, first_row + number))
            cells[:] = [""] * width
    return [pa.array([cells[column] for cells in rows], pa.string()) for column in range(width)]


def _parquet(member: Member) -> Iterator[Grid]:
    def below(skip: int, width: int) -> Iterator[Chunk]:
        row = 1
        try:
            for batch in file.iter_batches(CELLS_PER_CHUNK // width, use_threads=False):
                yield [_plain(column) for column in batch.columns], np.arange(row, row + len(batch))
                row += len(batch)
        except (pa.ArrowException, OSError) as error:
            raise _unreadable(member, "Parquet file", error) from None

    with member.seekable() as stream:
        try:
            file = pq.ParquetFile(stream)
        except (pa.ArrowException, OSError) as error:
            raise _unreadable(member, "Parquet file", error) from None
        yield Grid(member.name, [file.schema_arrow.names], below)


def _plain(column: pa.Array) -> pa.Array:
    """Numbers and times keep their type, and all else that can becomes text."""
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    if any(test(column.type) for test in (pa.types.is_floating, pa.types.is_timestamp, pa.types.is_nested)):
        return column
    return column.cast(pa.string()).fill_null("")


def _sheets(member: Member, context: Context) -> Iterator[Grid]:
    for sheet in sheets(member, context):
        below = partial(_sheet_chunks, sheet.rows, sheet.name, context)
        yield Grid(sheet.name, _as_text(sheet.rows[:HEAD_ROWS]), below, sheet=sheet.title, oddities=sheet.oddities)


def _sheet_chunks(rows: list[list[Any]], name: str, context: Context, skip: int, width: int) -> Iterator[Chunk]:
    step = CELLS_PER_CHUNK // width
    for first in range(skip, len(rows), step):
        text = _as_text(rows[first : first + step])
        yield _columns(text, width, name, first + 1, context), np.arange(len(text)) + first + 1


def _as_text(rows: Iterable[list[Any]]) -> list[list[str]]:
    return [[cell if isinstance(cell, str) else _cell_text(cell) for cell in cells] for cells in rows]


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A number cell is never 1.234 with a thousands point, and a further zero says so.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, datetime):
        return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02d}"
    return str(cell)


def _unreadable(member: Member, what: str, error: Exception) -> InputError:
    remedy = "Save it again, whole and without a password."
    return InputError(Problem(f"The {what} cannot be read ({error}).", remedy, member.name))
