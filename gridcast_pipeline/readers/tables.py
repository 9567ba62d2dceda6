"""The one way into a table: finds its header, and gives its rows of data in blocks."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.traces import Bools
from gridcast_pipeline.readers.blocks import NO_SAVED_VALUE, Block, Table
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.grids import grids
from gridcast_pipeline.readers.headers import Wanted, find_header, nearness
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.numbers import flags, matches
from gridcast_pipeline.readers.split_dates import with_joined_date

_SUMMARY = r"(?i)^\s*((grand|sub)[ -]?)?(totals?|sum|average|mean|max(imum)?|min(imum)?|count)\b[\s:]*(\(.*\))?$"
_LAST_YEAR = 2200


def blocks(member: Member, wanted: Wanted, context: Context) -> Iterator[Block]:
    """The rows of data in a file that has the wanted columns."""
    for table in tables_in(member, wanted, context):
        yield from data_blocks(table)


def data_blocks(table: Table) -> Iterator[Block]:
    """The rows of data, without those of sites and scenarios that the study does not have."""
    empty = True
    for block in table.raw_blocks():
        block = block.take(~_furniture(block))
        empty &= not len(block)
        for column in ("site", "scenario"):
            if column in table.context.names and block.has(column):
                codes, names = block.labels(column)
                if None in names:
                    block = block.take(np.array([name is not None for name in names])[codes])
        if len(block):
            yield block
    if empty and table.context.kind != "planned_transfers":
        table.context.findings.remark(table.name, "There is a header, but no row of data.", warn=True)


def tables_in(member: Member, wanted: Wanted, context: Context) -> Iterator[Table]:
    """The file's table. A workbook has several only if the study asks for every sheet."""
    check_names(wanted, context)
    tried: list[Table] = []
    for split in grids(member, context):
        grid = with_joined_date(split, wanted, context)
        tried.append(table := Table(grid, find_header(grid, wanted, context), wanted, context))
        if not table.header.problems and member.form != "workbook":
            yield table
            return
    if not tried:
        raise InputError(Problem("The workbook shows no sheet.", f"Set {context.setting('sheet')}.", member.name))
    found = [table for table in tried if not table.header.problems]
    if not found:
        raise InputError(*max((table.header for table in tried), key=nearness).problems)
    if len(found) > 1 and context.source.sheet is None:
        remedy = f"Set {context.setting('sheet')} to one of them, or to '*' for all."
        sheets = listed(table.grid.sheet for table in found)
        raise InputError(Problem(f"Several sheets have the columns: {sheets}.", remedy, member.name))
    for table in found:
        if formulas := [cell for cell in table.header.cells if cell in table.grid.oddities.unsaved]:
            fault, remedy = NO_SAVED_VALUE
            raise InputError(Problem(f"The header '{formulas[0]}' {fault}.", remedy, table.name, table.header.row))
    yield from found


def check_names(wanted: Wanted, context: Context) -> None:
    """Refuse `columns` and `constants` that name a column which the layout does not have."""
    known = (*wanted.required, *wanted.optional)
    # A driver may have any name.
    mapped = () if context.kind == "drivers" else context.source.columns
    for setting, names in (("columns", mapped), ("constants", context.source.constants)):
        for name in names:
            if name not in known:
                message = f"'{name}' in {context.setting(setting)} is not a column of this layout."
                context.refuse(message, did_you_mean(name, known))


def _furniture(block: Block) -> Bools:
    """Which rows are not data: empty ones, totals, footnotes, and the header again where files were joined."""
    suspects = _without_anchor(block)
    if not suspects.any():
        return suspects
    odd = block.take(suspects)
    texts = [pc.utf8_trim_whitespace(cells.cast(pa.string()).fill_null("")) for cells in odd.flat_columns()]
    filled = np.sum([flags(pc.not_equal(cells, "")) for cells in texts], axis=0)
    headers = block.table.header.cells
    repeated = np.all([flags(pc.equal(cells, header)) for cells, header in zip(texts, headers, strict=False)], axis=0)
    summary = np.any([matches(cells, _SUMMARY) for cells in texts], axis=0)
    last_full_row = max([*block.rows[~suspects][-1:], *odd.rows[(filled > 1) & ~summary][-1:]], default=0)
    first_cell = flags(pc.not_equal(texts[0], ""))
    note = (filled == 1) & first_cell & (odd.rows > last_full_row) & ~matches(texts[0], r"^\d")
    note |= matches(texts[0], "^#") & (filled == 1)
    # A stray cell beside the table.
    note |= (filled > 0) & ~np.any(
        [flags(pc.not_equal(cells, "")) & bool(header) for cells, header in zip(texts, headers, strict=False)], axis=0
    )
    if block.table.wanted.anchor is None:
        summary = matches(texts[0], _SUMMARY) & (block.table.header.positions.get("site") != 0)
    for rows, what in ((summary, "A row of totals"), (note & ~summary, "A note")):
        if rows.any():
            place = f"{block.table.name}, row {odd.rows[rows][0]}"
            block.table.context.findings.remark(place, f"{what} was left out.")
    suspects[suspects] = (filled == 0) | repeated | summary | note
    return suspects


def _without_anchor(block: Block) -> Bools:
    anchor = block.table.wanted.anchor
    if anchor is None or anchor not in block.table.header.positions:
        return np.ones(len(block), bool)
    cells = block.cells(anchor)
    if not pa.types.is_string(cells.type):
        return flags(cells.is_null())
    suspects = ~flags(pc.ascii_is_decimal(pc.binary_slice(cells.view(pa.binary()), 0, 1).view(pa.string())))
    if suspects.any():
        # "FY25" and "Jan 5, 2020" are anchors. "Source: ABS 2020" is not.
        anchored = r"^\W*([A-Za-z]{2,9}\W{0,2}){0,2}\d[^a-z]*$|^\W*[A-Za-z]{0,9}\W{0,2}\d.*\d"
        suspects[suspects] = ~matches(cells.filter(suspects), anchored)
    if anchor == "year":
        # A row of totals may add up the years too.
        suspects |= [bool(re.fullmatch(r"\d+", cell)) and int(cell) > _LAST_YEAR for cell in cells.to_pylist()]
    return suspects
