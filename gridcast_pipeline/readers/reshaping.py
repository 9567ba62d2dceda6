"""Shows a file of another shape as a plain table, so that the plain layouts do the reading. Rows keep their numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.decoding import utf8_rows
from gridcast_pipeline.readers.grids import Chunk, Grid


def as_table(
    member: Member, header: Sequence[str], chunks: Callable[[], Iterator[Chunk]], of: Grid | None = None
) -> Member:
    """`chunks` gives a column for each header. `of` is the sheet or text that they are taken from."""
    name, separator = (of.name, of.separator) if of else (member.name, "")
    return replace(member, grid=Grid(name, [list(header)], lambda skip, width: chunks(), separator), form="text")


def from_rows(member: Member, header: Sequence[str], rows: Sequence[tuple[int, Sequence[str]]]) -> Member:
    """Each row is its number in the file, and its cells."""
    columns = [pa.array([cells[column] for _, cells in rows], pa.string()) for column in range(len(header))]
    chunk = columns, np.array([number for number, _ in rows], np.int64)
    return as_table(member, header, lambda: iter([chunk] if rows else []))


def numbered_lines(member: Member, context: Context) -> Iterator[tuple[int, str]]:
    lines = (line for rows in utf8_rows(member, context) for line in rows.decode().split("\n")[:-1])
    return enumerate(lines, 1)


def with_settings(context: Context, **settings: Any) -> Context:
    """The context of a source that has these settings in place of its own."""
    return replace(context, source=context.source.model_copy(update=settings))
