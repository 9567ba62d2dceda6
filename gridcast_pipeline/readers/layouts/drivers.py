"""Drivers: a column per driver, or years across the top."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import Problem
from gridcast_pipeline.readers.blocks import Block, Column
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.names import name_key, tidy
from gridcast_pipeline.readers.records import FOR_ALL, records
from gridcast_pipeline.readers.tables import blocks
from gridcast_pipeline.readers.years import years_in

_OWN_COLUMNS = (*FOR_ALL, "year", "driver", "value")


def driver_name(written: str) -> str:
    return tidy(written).lower()


def mapped_drivers(context: Context) -> dict[str, str]:
    """The file's name for each driver that the study maps."""
    return {name: theirs for name, theirs in context.source.columns.items() if name not in _OWN_COLUMNS}


def read_plain(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    """A row per year and a column per driver; or a row per year and driver, with `driver` and `value`."""
    mapped = tuple(mapped_drivers(context))
    aliases = {"year": ("financial year", "fy")}
    for block in blocks(member, Wanted(("year", *mapped), (*FOR_ALL, "driver", "value"), "year", aliases), context):
        if block.has("driver") and block.has("value"):
            yield _given(
                records(block, (*FOR_ALL, "year")).assign(driver=_drivers(block), value=block.numbers("value"))
            )
            continue
        keys = records(block, (*FOR_ALL, "year"))
        columns: list[tuple[str, Column]] = [(name, name) for name in (*mapped, "value") if block.has(name)]
        columns += [(block.heading(column), column) for column in block.table.header.others]
        if not columns:
            context.refuse("There is no column of a driver beside the year.", "Add one for each driver.")
        for name, column in columns:
            if (values := block.numbers_unless_text(column)) is not None:
                yield _given(keys.assign(driver=driver_name(name), value=values))


def read_years_across(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    """A row per driver, and a column per year."""
    aliases = {"driver": ("variable", "series", "indicator", "name")}
    has_years = partial(_has_years, context.study.year_end_month)
    for block in blocks(member, Wanted(("driver",), FOR_ALL, None, aliases, has_years, "a column per year"), context):
        keys = records(block, FOR_ALL).assign(driver=_drivers(block))
        headings = [block.heading(column) for column in block.table.header.others]
        for column, heading, year in zip(block.table.header.others, headings, block.table.years(headings), strict=True):
            if not np.isnan(year):
                yield _given(keys.assign(year=year, value=block.numbers(column)))
            elif any(map(str.isdigit, heading)):
                remedy = "Write it as 2025, 2024-25 or FY25, or delete the column."
                place = (block.table.name, block.table.header.row, heading)
                context.findings.add(Problem(f"'{heading}' is not a year.", remedy, *place))


def _has_years(year_end_month: int, headers: Sequence[str]) -> bool:
    return not np.isnan(years_in(headers, year_end_month)[0]).all()


def _drivers(block: Block) -> list[str]:
    ours = {name_key(theirs): name for name, theirs in mapped_drivers(block.table.context).items()}
    codes, names = block.distinct("driver", lambda name: driver_name(ours.get(name_key(name), name)))
    block.reject(np.array([not name for name in names])[codes], "driver", "", "Fill in the driver.")
    return [names[code] for code in codes]


def _given(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.dropna(subset="value")
