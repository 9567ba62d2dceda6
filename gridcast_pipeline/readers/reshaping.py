"""Shows a file of another shape as a plain table, so that the plain layouts do the reading. Rows keep their numbers."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.decoding import utf8_rows
from gridcast_pipeline.readers.grids import Chunk, Grid, grids


def as_table(
    member: Member, header: Sequence[str], chunks: Callable[[], Iterator[Chunk]], of: Grid | None = None
) -> Member:
    """`chunks` gives a column for each header. `of` is the sheet or text that they are taken from."""
    name, separator = (of.name, of.separator) if of else (member.name, "")
    return replace(member, grid=Grid(name, [list(header)], lambda skip, width: chunks(), separator), form="text")


def from_rows(
    member: Member, header: Sequence[str], rows: Sequence[tuple[int, Sequence[str]]], separator: str = ""
) -> Member:
    """Each row is its number in the file, and its cells."""
    columns = [pa.array([cells[column] for _, cells in rows], pa.string()) for column in range(len(header))]
    chunk = columns, np.array([number for number, _ in rows], np.int64)
    grid = Grid(member.name, [list(header)], lambda skip, width: iter([chunk] if rows else []), separator)
    return replace(member, grid=grid, form="text")


def as_text(member: Member, context: Context) -> Iterator[bytes]:
    """Whole rows of UTF-8. A publisher's CSV that was saved as a workbook is turned back into CSV."""
    if member.form == "text":
        yield from utf8_rows(member, context)
    for grid in grids(member, context) if member.form == "workbook" else ():
        for columns, _ in grid.below(0, max(map(len, grid.head), default=1)):
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(zip(*(own.to_pylist() for own in columns), strict=True))
            yield text.getvalue().encode()


def numbered_lines(member: Member, context: Context) -> Iterator[tuple[int, str]]:
    lines = (line for rows in as_text(member, context) for line in rows.decode().split("\n")[:-1])
    return enumerate(lines, 1)


def with_settings(context: Context, **settings: Any) -> Context:
    """The context of a source that has these settings in place of its own."""
    return replace(context, source=context.source.model_copy(update=settings))
