"""Interval layouts in which each row has a time stamp."""

import re
from collections.abc import Iterator

import numpy as np

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.intervals.beside import beside_columns
from gridcast_pipeline.readers.intervals.readings import Readings, Series
from gridcast_pipeline.readers.intervals.splitting import name_columns, split, stamp_of, stamps, value_column
from gridcast_pipeline.readers.moments import SHORT_STAMP_HEADERS, STAMP_HEADERS, STAMP_PARTS
from gridcast_pipeline.readers.names import name_key, tidy
from gridcast_pipeline.readers.tables import blocks
from gridcast_pipeline.readers.units import UNITS, Unit, split_unit, unit_named
from gridcast_pipeline.study.base import TOTAL

_QUALITY = re.compile(r"(data[ _]?)?(quality|status)([ _]?(code|flag))?", re.IGNORECASE)
_BAD = re.compile(r"bad|invalid", re.IGNORECASE)


def read_plain(member: Member, context: Context) -> Iterator[Readings]:
    """A row per site and interval."""
    value = value_column(context)
    wanted = Wanted(
        (*name_columns(context), "timestamp", value),
        (*STAMP_PARTS, "unit", *beside_columns(context)),
        "timestamp",
        SHORT_STAMP_HEADERS,
    )
    for block in blocks(member, wanted, context):
        values = _unless_bad(block, block.numbers(value))
        marks, (seconds, clock) = stamp_of(context), stamps(block)
        # A column that the study maps to demand_mw is in MW, unless something says otherwise.
        stated = block.unit(value) or (None if context.source.unit else UNITS["mw"])
        yield from split(block, Series("", block.table.name, clock, marks), seconds, values, stated)


def _unless_bad(block: Block, values: Floats) -> Floats:
    """A historian that loses its link writes zero or the last value, and says so only in a column of quality."""
    for column in block.table.header.others:
        if _QUALITY.fullmatch(heading := block.heading(column)):
            codes, bad = block.distinct(column, lambda cell: bool(_BAD.match(cell)))
            if any(bad):
                message = f"Readings that '{heading}' marks as bad or invalid were taken as gaps."
                block.table.context.findings.remark(block.table.name, message)
                values = np.where(np.array(bad)[codes], np.nan, values)
    return values


def read_column_per_site(member: Member, context: Context) -> Iterator[Readings]:
    """A row per interval, and a column headed with each site's name. For spot loads, with each load's name."""
    *shared, headed = name_columns(context)
    wanted = Wanted(
        (*shared, "timestamp"), (*STAMP_PARTS, "unit"), "timestamp", STAMP_HEADERS, bool, "a column per site"
    )
    for block in blocks(member, wanted, context):
        marks, (seconds, clock) = stamp_of(context), stamps(block)
        columns = {column: _name_and_unit(block, column) for column in block.table.header.others}
        with_real = {name_key(name) for name, unit in columns.values() if unit is None or unit.flow == "real"}
        for column, (written, unit) in columns.items():
            name = context.resolve(headed, written)
            if name == TOTAL and context.kind == "load":
                context.findings.remark(block.table.name, "The column of totals was left out.")
            elif name is not None and (values := block.numbers_unless_text(column)) is not None:
                site, load = (name, "") if headed == "site" else ("", name)
                series = Series(site, block.table.name, clock, marks, name=load)
                yield from split(block, series, seconds, values, unit, beside_real=name_key(written) in with_real)


def _name_and_unit(block: Block, column: int) -> tuple[str, Unit | None]:
    """`Feeder W` is a name, and only `Feeder (W)` states a unit. `North (A)` is a name if the study has a unit."""
    heading, unit = block.heading(column), block.unit(column)
    if unit is None or split_unit(heading)[1] is None:
        return heading, unit
    if not unit.firm or (block.table.context.source.unit and re.search(r"[(\[][ACFKV][)\]]", heading)):
        return heading, None if split_unit(heading)[1] == unit else unit
    for found in (*re.finditer(r"[(\[][^)\]]+[)\]]", heading), *re.finditer(r"[^\W_]+", heading)):
        if len(found[0]) > 1 and unit_named(found[0]):
            return tidy(f"{heading[: found.start()]} {heading[found.end() :]}").strip(" _-:,") or heading, unit
    return heading, unit
