"""Finds the result that belongs in each mapped cell."""

from collections.abc import Iterable, Iterator
from functools import cache
from math import nan

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean, row_problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import ANNUAL, Timeline
from gridcast_pipeline.outputs.report.forecasts import Read, Row
from gridcast_pipeline.outputs.report.template.mapping import (
    HISTORY,
    KEYS,
    STORED_AS,
    TABLES,
    cells_in,
    units_of,
)
from gridcast_pipeline.outputs.report.wording import year_label
from gridcast_pipeline.readers.names import listed, name_key
from gridcast_pipeline.study.base import parse_year


def look_up(mapping: Iterable[Row], table: Read, timeline: Timeline, notices: Notices) -> pd.DataFrame:
    """TemplateCells. Every problem is raised together."""
    results = cache(lambda name: table(TABLES[name]))
    cells: list[Row] = []
    problems: list[Problem] = []
    for row in mapping:
        try:
            cells += _cells(row, _series(row, results(row["table"])), timeline)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    if blank := [cell for cell in cells if pd.isna(cell["value"]) and not cell["text"]]:
        places = listed(f"{cell['sheet']}!{cell['cell']}" for cell in blank)
        notices.warn("template", f"These cells are left empty, as the results have no value for them: {places}.")
    return pd.DataFrame(cells)


def _series(row: Row, results: pd.DataFrame) -> pd.DataFrame:
    """The rows that the mapping's row picks out: one for each year."""
    if results.empty:
        raise InputError(row_problem(row, "table", f"This study has no rows in {row['table']}.", "Name another table."))
    for key in [key for key in KEYS if key in results]:
        written, present = row[STORED_AS.get(key, key)], results[key].unique().tolist()
        wanted = name_key(written).removeprefix("poe").strip() if key == "poe" else name_key(written)
        matches = [value for value in present if not written or name_key(str(value)) == wanted]
        if not matches:
            message = f"{row['table']} has no rows with the {key} '{written}' here."
            raise InputError(row_problem(row, key, message, did_you_mean(written, map(str, present))))
        if len(matches) > 1:
            message = f"{row['table']} has more than one {key}."
            raise InputError(row_problem(row, key, message, f"Name one of {listed(map(str, matches))}."))
        results = results[results[key] == matches[0]]
    return results


def _cells(row: Row, series: pd.DataFrame, timeline: Timeline) -> Iterator[Row]:
    cells, column = cells_in(row["cell"]), str(row["field"])
    season = series["season"].iloc[0] if "season" in series else ANNUAL
    values = dict(zip(series["year"].tolist(), series[column].tolist(), strict=True))
    # Without a year the cells move on with each yearly refresh.
    history = TABLES[row["table"]] in HISTORY
    last_over = timeline.last_history_year
    last_over += timeline.season(season, last_over + 1).end <= timeline.history_end
    first = parse_year(row["year"]) if row["year"] else last_over + 1 - len(cells) * history
    years = range(first, first + len(cells))
    if history and min(values) <= years[0] and years[-1] <= last_over:
        # A year that lacks readings has no row.
        values = {year: values.get(year, year if column == "year" else nan) for year in years}
    if missing := [year for year in years if year not in values]:
        lacking, earliest, latest = (
            year_label(timeline, year, season) for year in (missing[0], min(values), max(values))
        )
        message = f"The cells need {lacking}, but {row['table']} runs from {earliest} to {latest} here."
        raise InputError(
            row_problem(row, "year" if row["year"] else "cell", message, "Mend the year, or shorten the range.")
        )
    factor = units_of(row["table"], column).get(row["unit"], 1)
    for cell, year in zip(cells, years, strict=True):
        value = year_label(timeline, year, season) if column == "year" else values[year]
        place = {name: row[name] for name in ("source_file", "source_row", "sheet")} | {"cell": cell, "year": year}
        if isinstance(value, int | float):
            yield place | {"value": value * factor, "text": ""}
        else:
            yield place | {"value": nan, "text": str(value)}
