"""Rows of a list that a person keeps, such as that of sites. Any may be named `total`, so none is taken for a sum."""

from collections.abc import Iterator

import numpy as np

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.containers import members
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.tables import tables_in
from gridcast_pipeline.study.files import InputFile


def listed_rows(file: InputFile, wanted: Wanted, context: Context) -> Iterator[Block]:
    """All rows but empty ones, notes that start with `#`, and the header again. Problems go to the context."""
    try:
        if file.source.format != "plain":
            context.refuse(f"'{file.source.format}' is not a format of {context.kind}.", "Remove the format.")
        for member in members(file, context):
            for table in tables_in(member, wanted, context):
                yield from filter(len, map(_filled, table.raw_blocks()))
    except InputError as error:
        context.findings.add(*error.problems)


def texts(block: Block, column: str | int) -> list[str]:
    codes, cells = block.distinct(column, str)
    return [cells[code] for code in codes]


def _filled(block: Block) -> Block:
    header = block.table.header
    places = sorted(header.positions.values())
    headings = tuple(header.cells[place] for place in places)
    rows = zip(*(texts(block, place) for place in places), strict=True)
    kept = [any(row) and row != headings and not (row[0].startswith("#") and not any(row[1:])) for row in rows]
    return block.take(np.array(kept, dtype=bool))
