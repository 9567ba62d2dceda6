"""The analyst's decisions, as the report and the workbook list them."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from gridcast_pipeline.outputs.report.forecasts import Row
from gridcast_pipeline.outputs.report.layout import Grid
from gridcast_pipeline.outputs.report.sheets import Book, Column
from gridcast_pipeline.outputs.report.wording import capital
from gridcast_pipeline.schemas.decisions import APPLIED

WIDTHS = {"Decision": 34, "Site": 24, "Action": 11, "When": 25, "Status": 16, "Outcome": 60, "Reason": 50, "By": 24}


def _when(row: Row) -> str:
    """Whole days are given as days, with the last one included."""
    start, end = row["start"], row["end"]
    if pd.isna(start):
        return ""
    if pd.isna(end):
        return f"{start:%Y-%m-%d}"
    if f"{start:%H%M}{end:%H%M}" != "00000000":
        return f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"
    return " to ".join(dict.fromkeys(f"{day:%Y-%m-%d}" for day in (start, end - pd.Timedelta(days=1))))


def _cells(row: Row) -> tuple[str, ...]:
    """In the order of WIDTHS."""
    site = (row["site"] or "all sites") + (f" → {row['to_site']}" if row["to_site"] else "")
    outcome = capital(row["outcome"]) + (f", in the {row['scenario']} scenario" if row["scenario"] else "")
    by = (row["author"] or "the study file") + ("" if pd.isna(row["date"]) else f", {row['date']:%Y-%m-%d}")
    return row["name"], site, row["action"].replace("_", " "), _when(row), row["status"], outcome, row["reason"], by


def _idle_first(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row["status"] == APPLIED)


def decision_grid(rows: Iterable[Row], title: str = "") -> Grid:
    """From rows of Decisions. Those that did nothing come first."""
    grid = Grid(list(WIDTHS), "l", title=title)
    for row in _idle_first(rows):
        grid.add(*_cells(row), style="" if row["status"] == APPLIED else "strong")
    return grid


def site_grids(rows: Iterable[Row]) -> dict[str, Grid]:
    """For each site that any decision names."""
    named = defaultdict(list)
    for row in rows:
        for site in {row["site"], row["to_site"]} - {""}:
            named[site].append(row)
    return {site: decision_grid(own, "Decisions") for site, own in named.items()}


def add_sheet(book: Book, rows: Iterable[Row]) -> None:
    if ordered := _idle_first(rows):
        columns = [Column(heading, width) for heading, width in WIDTHS.items()]
        sheet = book.add("Decisions", "What the analyst decided, why, and what came of it.", columns)
        for row in ordered:
            sheet.add(_cells(row), "wrap")
