"""Which rows of the small inputs bear on a number."""

import json
import re
from collections.abc import Iterable
from typing import Any

from gridcast_pipeline.results.reading import Results

Record = dict[str, Any]
# The rows of an input with one of these columns are separate things, which stay in force from their year on.
LASTING = ("name", "reason")
SITE_COLUMNS = ("site", "from_site", "to_site")
SERIES = ("site", "scenario", "season", "vehicle_type", "customer_class")


def drivers_named(results: Results, texts: Iterable[str]) -> list[str]:
    """The study's drivers that the texts mention."""
    text = "\n".join(texts)
    return [name for name in results.settings["drivers"] if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)]


def ingredients(results: Results, driver: str, site: str) -> list[str]:
    """The driver, and the drivers and input columns that it is built from."""
    known = {*results.settings["drivers"], *(row["driver"] for row in results.source_rows("drivers", site))}
    found = [driver]
    for name in found:
        recipe = {key: value for key, value in results.settings["drivers"].get(name, {}).items() if key != "role"}
        text = json.dumps(recipe, ensure_ascii=False).lower()
        found += [other for other in sorted(known - set(found)) if re.search(rf'"{re.escape(other)}"(?!:)', text)]
    return found


def driver_source(results: Results, site: str, scenario: str, driver: str, year: int, value: float | None) -> Record:
    """The input row that gave the value: a named site or scenario wins over a blank one. Empty if no row did."""
    rows = [
        row
        for row in results.source_rows("drivers", site)
        if (row["driver"], row["year"]) == (driver, year)
        and row["scenario"] in ("", scenario)
        and value in (None, row["value"])
    ]
    return max(rows, key=lambda row: (row["site"] != "", row["scenario"] != ""), default={})


def adjustment_sources(results: Results, kind: str, site: str, scenario: str, year: int) -> list[Record]:
    """The rows that are in force in the year, or those of a series from around that year and the end of history."""
    rows = [row for row in results.source_rows(kind, site) if row.get("scenario", "") in ("", scenario)]
    if not rows or not rows[0].keys() & {"year", "date"}:
        return rows
    if rows[0].keys() & set(LASTING):
        return [row for row in rows if row["year"] <= year + 1]
    series: dict[tuple[Any, ...], list[Record]] = {}
    for row in rows:
        series.setdefault(tuple(row.get(name) for name in SERIES), []).append(row)
    # An effect that stayed in history counts as its change since then. PV, the one dated input, returns in full.
    years = {year} if "date" in rows[0] else {year, results.manifest.last_history_year}
    kept = {id(row) for own in series.values() for about in years for row in _around(own, about)}
    return [row for row in rows if id(row) in kept]


def _around(rows: list[Record], year: int) -> list[Record]:
    """The rows of the year and the one before, in which it starts, and the nearest on either side."""

    def when(row: Record) -> str:
        return str(row.get("year") or row["date"])

    rows = sorted(rows, key=when)
    before = [row for row in rows if int(when(row)[:4]) < year - 1]
    after = [row for row in rows if int(when(row)[:4]) > year]
    return before[-1:] + rows[len(before) : len(rows) - len(after)] + after[:1]
