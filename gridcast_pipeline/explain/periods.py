"""Where a row's year or season lies in time, what a reader calls it, and a driver's value there."""

import math

from gridcast_pipeline.outputs.report.wording import period_label
from gridcast_pipeline.results.reading import Results, Row


def middle_of(results: Results, row: Row) -> float:
    """The middle of the row's period, counted in the study's years, whose own middles are whole numbers."""
    months = results.settings["seasons"].get(row.get("season"))
    if not months:
        return float(row["year"])
    return float(row["year"] + (months[-1] - len(months) / 2 - results.settings["year_end_month"] + 6) / 12)


def label_of(results: Results, year: int, season: str | None = None) -> str:
    return period_label(year, results.settings["seasons"].get(season), results.settings["year_end_month"])


def driver_path(results: Results, site: str, scenario: str, driver: str) -> dict[int, float]:
    return {row["year"]: row["value"] for row in results.rows("site_drivers", site, scenario=scenario, driver=driver)}


def at(path: dict[int, float], when: float) -> float | None:
    year, part = math.floor(when), when % 1
    return None if year not in path else path[year] + part * (path.get(year + 1, path[year]) - path[year])
