"""Interval layouts in which each row has a time stamp."""

import re
from collections.abc import Iterator

from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.intervals.readings import Readings, Series
from gridcast_pipeline.readers.intervals.splitting import name_columns, split, stamp_of, stamps, value_column
from gridcast_pipeline.readers.moments import SHORT_STAMP_HEADERS, STAMP_HEADERS, STAMP_PARTS
from gridcast_pipeline.readers.tables import blocks
from gridcast_pipeline.readers.units import UNITS, split_unit, unit_named
from gridcast_pipeline.study.base import TOTAL


def read_plain(member: Member, context: Context) -> Iterator[Readings]:
    """A row per site and interval."""
    value = value_column(context)
    wanted = Wanted(
        (*name_columns(context), "timestamp", value), (*STAMP_PARTS, "unit"), "timestamp", SHORT_STAMP_HEADERS
    )
    for block in blocks(member, wanted, context):
        values = block.numbers(value)
        marks, (seconds, clock) = stamp_of(context), stamps(block)
        # A column that the study maps to demand_mw is in MW, unless something says otherwise.
        stated = block.unit(value) or (None if context.source.unit else UNITS["mw"])
        yield from split(block, Series("", block.table.name, clock, marks), seconds, values, stated)


def read_column_per_site(member: Member, context: Context) -> Iterator[Readings]:
    """A row per interval, and a column headed with each site's name. For spot loads, with each load's name."""
    *shared, headed = name_columns(context)
    wanted = Wanted(
        (*shared, "timestamp"), (*STAMP_PARTS, "unit"), "timestamp", STAMP_HEADERS, bool, "a column per site"
    )
    for block in blocks(member, wanted, context):
        marks, (seconds, clock) = stamp_of(context), stamps(block)
        for column in block.table.header.others:
            heading = block.heading(column)
            name = context.resolve(headed, _without_unit(heading))
            if name == TOTAL and context.kind == "load":
                context.findings.remark(block.table.name, "The column of totals was left out.")
            elif name is not None and (values := block.numbers_unless_text(column)) is not None:
                site, load = (name, "") if headed == "site" else ("", name)
                # "Feeder W" is a name, and only "Feeder (W)" states a unit.
                is_all_name = split_unit(heading)[1] is not None and _without_unit(heading) == heading
                series = Series(site, block.table.name, clock, marks, name=load)
                yield from split(block, series, seconds, values, None if is_all_name else block.unit(column))


def _without_unit(header: str) -> str:
    named = re.fullmatch(r"(.+?)(?: ?[(\[](\w+)[)\]]|[ _]([kMmGK][wW][hH]?|[kMmK](?:VA|va)))", header)
    return named[1] if named and unit_named(named[2] or named[3]) else header
