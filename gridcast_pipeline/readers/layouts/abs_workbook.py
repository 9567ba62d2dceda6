"""Time-series workbooks of the Australian Bureau of Statistics."""

from collections.abc import Iterator

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.timeline import years_of
from gridcast_pipeline.readers.blocks import Block, Table
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.grids import grids
from gridcast_pipeline.readers.headers import Wanted, find_header
from gridcast_pipeline.readers.layouts.drivers import driver_name, mapped_drivers
from gridcast_pipeline.readers.records import FOR_ALL, records
from gridcast_pipeline.readers.tables import check_names, data_blocks
from gridcast_pipeline.readers.units import words_of

_WANTED = Wanted(("date",), FOR_ALL, "date", {"date": ("Series ID",)}, usual_date_order="day_first")
_PER_YEAR = {"annual": 1, "biannual": 2, "quarter": 4, "month": 12}
# The workbook's own "Data Type" says whether a series adds up over time.
_BY_DATA_TYPE = {"flow": "sum", "stock": "mean", "stock close": "last", "index": "mean", "percent": "mean"}


def read(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    """The series that `columns` names by ID or description, as yearly values."""
    check_names(_WANTED, context)
    sought = mapped_drivers(context)
    if not sought:
        example = context.setting('columns = { population = "A2060843J" }')
        context.refuse("Nothing says which series to take.", f"Name each driver's Series ID, like {example}.")
    offered: list[str] = []
    for grid in grids(member, context):
        header = find_header(grid, _WANTED, context)
        # The Index sheet has a "Series ID" too, but not in its first column.
        if header.problems or header.positions["date"] != 0:
            continue
        offered += header.cells[1:]
        table = Table(grid, header, _WANTED, context)
        for driver, column in _found(table, sought):
            del sought[driver]
            rows = [_dated(block, column) for block in data_blocks(table)]
            if rows:
                yield _yearly(pd.concat(rows), table, column).assign(driver=driver_name(driver))
    if not offered:
        remedy = "Give the workbook as published, with its sheet Data1."
        raise InputError(Problem("No sheet has a row that begins with 'Series ID'.", remedy, member.name))
    for series in sought.values():
        context.findings.add(Problem(f"There is no series '{series}'.", did_you_mean(series, offered), member.name))


def _about(table: Table, label: str, column: int) -> str:
    """A series' entry in one of the rows above its ID. The description's row has no label."""
    rows = (cells for cells in table.grid.head[: table.header.row] if len(cells) > column and cells[column].strip())
    return next((" ".join(words_of(cells[column])) for cells in rows if " ".join(words_of(cells[0])) == label), "")


def _found(table: Table, sought: dict[str, str]) -> list[tuple[str, int]]:
    found = []
    for driver, series in sought.items():
        key = " ".join(words_of(series))
        columns = [
            column
            for column in table.header.others
            if key in (table.header.cells[column].casefold(), _about(table, "", column))
        ]
        if len(columns) > 1:
            ids = ", ".join(table.header.cells[column] for column in columns)
            raise InputError(Problem(f"Several series are '{series}'.", f"Give one of the IDs {ids}.", table.name))
        found += [(driver, column) for column in columns]
    return found


def _dated(block: Block, column: int) -> pd.DataFrame:
    days = block.days("date")
    rows: pd.DataFrame = records(block, FOR_ALL).assign(date=days.astype("datetime64[s]"), value=block.numbers(column))
    return rows.dropna(subset=["date", "value"])


def _yearly(rows: pd.DataFrame, table: Table, column: int) -> pd.DataFrame:
    context, series = table.context, table.header.cells[column]
    per_year = _PER_YEAR.get(_about(table, "frequency", column))
    if per_year is None:
        remedy = "Its Frequency must be Month, Quarter, Biannual or Annual."
        raise InputError(Problem(f"The frequency of series {series} is unknown.", remedy, table.name))
    how = context.source.aggregate or _BY_DATA_TYPE.get(_about(table, "data type", column))
    if how is None and per_year > 1:
        remedy = f"Set {context.setting('aggregate')} to mean, sum or last."
        raise InputError(Problem(f"Nothing says how series {series} adds up to a year.", remedy, table.name))
    rows = rows.sort_values("date")
    if (twice := rows[rows["date"].dt.to_period("M").duplicated()]).size:
        message = f"Series {series} has several dates in {twice['date'].iloc[0]:%B %Y}."
        remedy = f"""If its dates have the month first, set {context.setting('date_order = "month_first"')}."""
        raise InputError(Problem(message, remedy, table.name, int(twice["source_row"].iloc[0])))
    by_year = rows.assign(year=years_of(pd.DatetimeIndex(rows["date"]), context.study.year_end_month)).groupby("year")
    whole = by_year.size() == per_year
    if per_year > 1:
        partial = ", ".join(map(str, whole.index[~whole]))
        left_out = f" Incomplete years were left out: {partial}." if partial else ""
        context.findings.remark(table.name, f"Series {series} was made yearly by taking the {how}.{left_out}")
    elif (rows["date"].dt.month != context.study.year_end_month).any():
        message = f"The years of series {series} end in another month than the study's. Each counts where it ends."
        context.findings.remark(table.name, message, warn=True)
    yearly: pd.DataFrame = by_year.last().assign(value=by_year["value"].agg(how or "last"))
    return yearly[whole.to_numpy()].drop(columns="date").reset_index()
