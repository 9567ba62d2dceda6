"""Finds the published number that a user means."""

from collections.abc import Iterable, Mapping
from typing import Any

from gridcast_pipeline.core.errors import GridcastError, did_you_mean
from gridcast_pipeline.explain.forecast_parts import measure_of
from gridcast_pipeline.results.reading import Results, Row
from gridcast_pipeline.study.base import TOTAL, parse_year

FORECASTS = {"energy": "energy_forecast", "peak": "peak_forecast", "minimum": "minimum_forecast"}
MAIN_COLUMNS = (
    "energy_mwh",
    "demand_mva",
    "demand_mw",
    "normalised_mwh",
    "baseline_mwh",
    "baseline_mw",
    "poe50_mw",
    "coefficient",
    "energy_after_mwh",
)
OPTIONS = ("site", "scenario", "season", "year", "poe")
SHOWN_CHOICES = 12
HEADLINE_POE = {"energy": 50, "peak": 10, "minimum": 90}


def find_table(results: Results, name: str) -> str:
    table = FORECASTS.get(name, name.removesuffix(".csv"))
    if table not in results.lineage.tables:
        raise GridcastError(f"There is no table '{name}'. {did_you_mean(name, results.lineage.tables)}")
    return table


def find_column(results: Results, table: str, name: str | None) -> str:
    """The column named, or else the table's main one."""
    columns = results.lineage.tables[table].columns
    numbers = [column for column, record in columns.items() if record.type == "number"]
    if name is None and numbers:
        contributions = [column for column in numbers if column.startswith("contribution_")]
        return next(iter(contributions + [column for column in MAIN_COLUMNS if column in numbers]), numbers[-1])
    if name is None:
        raise GridcastError(f"{table} has no column of numbers to explain.")
    if name not in columns or columns[name].type not in ("number", "integer"):
        raise GridcastError(f"{table} has no column of numbers called '{name}'. {did_you_mean(name, numbers)}")
    return name


def find_row(results: Results, table: str, wanted: Mapping[str, str], number: int | None = None) -> Row:
    """The one row with these values. What is left open is taken to be the total, the main scenario and POE50."""
    site = wanted.get("site") if "site" in results.columns(table) else None
    rows = (results.rows(table, site) if site and number is None else None) or results.rows(table)
    if not rows:
        raise GridcastError(f"{table} has no rows in these results.")
    if number is not None:
        if not 2 <= number <= len(rows) + 1:
            raise GridcastError(f"{table} has no row {number}. Its rows are 2 to {len(rows) + 1}, as Excel counts.")
        rows = [rows[number - 2]]
    for column, written in wanted.items():
        rows = narrowed(rows, column, written)
    method = results.settings["peak" if "season" in rows[0] else "energy"]["method"]
    for column, usual in {"site": TOTAL, "scenario": results.main_scenario, "poe": 50, "method": method}.items():
        rows = [row for row in rows if row.get(column) == usual] or rows
    if len(rows) > 1:
        raise GridcastError(f"{len(rows):,} rows of {table} fit. {_what_is_open(rows)}")
    return rows[0]


def rows_wanted(results: Results, tables: Iterable[str], wanted: Mapping[str, str]) -> list[Row]:
    """The rows of the forecasts that have these values. A table that has none is passed over, unless all are."""
    found, errors = [], []
    for table in tables:
        rows = results.rows(table, wanted.get("site")) or results.rows(table)
        try:
            for column, written in wanted.items():
                rows = narrowed(rows, column, written) if rows else rows
            found += rows
        except GridcastError as error:
            errors.append(error)
    if errors and not found:
        raise errors[-1]
    return found


def headline_rows(results: Results, rows: Iterable[Row], by_site: bool = False) -> list[Row]:
    """For each measure and season, what is left open is the total, the main scenario, the last year and a usual POE."""
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault((row.table, row.get("season", ""), row["site"] if by_site else ""), []).append(row)

    def usual(row: Row) -> tuple[bool, bool, bool, int]:
        poe = HEADLINE_POE[measure_of(row)]
        return row["site"] == TOTAL, row["scenario"] == results.main_scenario, row["poe"] == poe, row["year"]

    chosen = [max(group, key=usual) for group in groups.values()]
    # The year's minimum is one of the seasons', so it can stand for them.
    annual = {row["site"] for row in chosen if row.get("season") == "annual"}
    return [r for r in chosen if measure_of(r) != "minimum" or r["season"] == "annual" or r["site"] not in annual]


def narrowed(rows: list[Row], column: str, written: str) -> list[Row]:
    """The rows with that value, as a user writes it: `2028-29` for a year, `2028-07` for a month, in any case."""
    table = rows[0].table
    if column not in rows[0]:
        raise GridcastError(f"{table} has no column '{column}'. {did_you_mean(column, rows[0])}")
    try:
        value = str(parse_year(written)) if column == "year" else written
    except ValueError as error:
        raise GridcastError(str(error)) from None
    is_time = column in ("month", "start", "end", "timestamp") and isinstance(rows[0][column], str)
    found = [row for row in rows if str(row[column]) == value] or [
        row
        for row in rows
        if str(row[column]).casefold() == value.casefold() or (is_time and row[column].startswith(value))
    ]
    if not found:
        known = {row[column] for row in rows}
        hint = did_you_mean(value, known) if isinstance(rows[0][column], str) else f"Choose from: {_listed(known)}."
        raise GridcastError(f"{table} has no such row with {column} '{written}'. {hint}")
    return found


def _listed(values: set[Any]) -> str:
    names = sorted(map(str, values))
    return ", ".join(names if len(names) <= SHOWN_CHOICES else [*names[: SHOWN_CHOICES - 1], "...", names[-1]])


def _what_is_open(rows: list[Row]) -> str:
    varying = {name: values for name in rows[0] if len(values := {row[name] for row in rows}) > 1}
    names = [name for name in OPTIONS if name in varying]
    choices = [f"--{name} ({_listed(varying[name])})" for name in names] or [
        f"--where {name}=VALUE ({_listed(values)})" for name, values in list(varying.items())[:1]
    ]
    return f"Add {' and '.join(choices)}, or give --row." if choices else "Give --row."
