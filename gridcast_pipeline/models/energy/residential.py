"""Settles which residential rows apply to each site and month."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from gridcast_pipeline.core.errors import InputError, row_problem
from gridcast_pipeline.readers.context import PROBLEMS_PER_FILE
from gridcast_pipeline.readers.dates import NO_TIME, parse_times
from gridcast_pipeline.study.inputs import DateOrder

COLUMNS = ["month", "residential_mwh", "customers"]
_YEAR_FIRST = re.compile(r"(\d{4})[-/ .mM]?(\d{1,2})")
# Excel saves 2024-07 as Jul-24.
_MONTH_FIRST = re.compile(r"([A-Za-z]+)[-/ .]+(\d{4}|\d{2})|(\d{1,2})[-/.](\d{4})")


def _as_date(text: str) -> str:
    if (found := _YEAR_FIRST.fullmatch(text)) and len(text) > 5:
        return f"{found[1]}-{found[2]:0>2}-01"
    if found := _MONTH_FIRST.fullmatch(text):
        return f"1 {found[1]} {found[2]}" if found[1] else f"{found[4]}-{found[3]:0>2}-01"
    return text


def _months(texts: "pd.Series[str]", order: DateOrder) -> "pd.Series[pd.Timestamp]":
    seconds = parse_times(
        pa.array(list(map(_as_date, texts)), pa.string()), lambda _: order, keep_wall_time=True
    ).seconds
    months = np.where(seconds == NO_TIME, NO_TIME, seconds).astype("datetime64[s]").astype("datetime64[M]")
    return pd.Series(months.astype("datetime64[us]"), index=texts.index)


def _refuse(rows: pd.DataFrame, fault: str, remedy: str) -> None:
    if len(rows):
        first = rows.sort_values(["source_file", "source_row"]).head(PROBLEMS_PER_FILE).to_dict("records")
        raise InputError(*(row_problem(row, "month", f"'{row['month']}' {fault}.", remedy) for row in first))


def _read_months(rows: pd.DataFrame) -> "pd.Series[pd.Timestamp]":
    """One file's months. 1/07/2024 is read in the order that gives each row a month of its own."""
    readings = [_months(rows["month"], order) for order in ("day_first", "month_first")]
    counts = [months.nunique() for months in readings]
    months = readings[counts.index(max(counts))]
    _refuse(rows[months.isna()], "is not a month", "Write it like 2024-07.")
    if counts[0] == counts[1]:
        _refuse(rows[readings[0] != readings[1]], "may have the day or the month first", "Write it like 2024-07.")
    return months


def by_month(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of Residential with `month` as the month's first day. Raises InputError for a bad or repeated month."""
    if rows.empty:
        return rows.assign(month=pd.Series(dtype="datetime64[us]"))
    dated = rows.assign(month=pd.concat(_read_months(own) for _, own in rows.groupby("source_file")))
    twice = dated.sort_values(["source_file", "source_row"]).duplicated(["site", "month"]).reindex(rows.index)
    _refuse(rows[twice], "is in a month that its site already has", "Give one row per site and month.")
    return dated


def site_rows(dated: pd.DataFrame, site: str) -> pd.DataFrame:
    """A row that names the site outranks one with a blank site."""
    rows = dated[dated["site"].isin(["", site])].sort_values(["month", "site"])
    return rows.drop_duplicates("month", keep="last")[COLUMNS]


def summed(members: list[pd.DataFrame]) -> pd.DataFrame:
    """The sum of the sites' rows, in the months that all of them have."""
    months = pd.concat(members).groupby("month")
    return months.sum()[months.size() == len(members)].reset_index()
