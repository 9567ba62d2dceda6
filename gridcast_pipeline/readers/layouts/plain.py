"""The plain layout of any small table: a column for each column of its schema."""

from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context, Findings
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.records import file_columns, keys_of, records
from gridcast_pipeline.readers.stations import station_blocks
from gridcast_pipeline.schemas.base import dtypes


def read(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    required, optional = file_columns(context.schema)
    anchor = next((name for name in ("date", "year", "month") if name in required), None)
    for block in station_blocks(member, Wanted(required, optional, anchor), context):
        _check_something_is_given(block, optional)
        tell_unread(block)
        for part in by_use(block):
            yield records(part, (*required, *optional))


def _check_something_is_given(block: Block, optional: tuple[str, ...]) -> None:
    """Where each of several columns would do, a file with none of them has a misspelt header."""
    context = block.table.context
    values = [name for name in (*block.table.wanted.required, *optional) if name not in keys_of(context.schema)]
    numbers = [name for name in values if dtypes(context.schema)[name] == "float64"]
    if not numbers or any(map(block.has, numbers)):
        return
    # A lone optional column, such as a postcode's share, is missed only if other numbers might be meant for it.
    if numbers[1:] or any(np.isfinite(block.try_numbers(column)[0]).any() for column in block.table.header.others):
        remedy = f"Add one, or name it with {context.setting('columns')}."
        message = f"There is no column '{numbers[0]}'" + (
            f", nor any of {listed(numbers[1:])}." if numbers[1:] else "."
        )
        raise InputError(Problem(message, remedy, block.table.name, block.table.header.row))


def tell_unread(block: Block) -> None:
    """An optional column with a slip in its header must not vanish unnoticed."""
    if unread := [block.heading(column) for column in block.table.header.others]:
        absent = [name for name in block.table.wanted.optional if not block.has(name)]
        slips = [near for header in unread for near in get_close_matches(header.lower(), absent, n=1, cutoff=0.75)]
        hint = f" Is one of them meant to be '{slips[0]}'?" if slips else ""
        message = f"Columns that were not read: {listed(unread)}.{hint}"
        block.table.context.findings.remark(block.table.name, message, warn=bool(slips))


def by_use(block: Block) -> Iterator[Block]:
    """The rows of stations that sites name, then the others, whose bad cells are left empty and stop nothing."""
    table, context = block.table, block.table.context
    if "station" not in context.names:
        yield block
        return
    codes, stations = block.labels("station")
    used = np.array([not station or station in context.names["station"].known for station in stations])[codes]
    if used.any():
        yield block.take(used)
    if not used.all():
        aside = Findings()
        yield replace(block.take(~used), table=replace(table, context=replace(context, findings=aside)))
        if places := [f"{table.name}, row {problem.row}" for problem in aside.problems] + aside.warned_of:
            message = "Stations that no site names have bad cells, which were left empty."
            context.findings.remark(places[0], message)
