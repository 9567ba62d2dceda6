"""Each driver over time, by scenario (NT figures 4 to 10; ACT figures 11 and 12)."""

from collections.abc import Iterator
from dataclasses import replace
from math import nan

from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.detail.paths import Paths
from gridcast_pipeline.outputs.report.forecasts import Read, Row, grouped, records
from gridcast_pipeline.outputs.report.layout import Figure
from gridcast_pipeline.outputs.report.wording import capital
from gridcast_pipeline.schemas.models import SiteDrivers

GIVEN = "given"
EXTENDED = ("trend", "growth", "flat")
INITIALS = ("cpi", "ev", "gdp", "grp", "gsp", "lgc", "pv", "roi", "rpp", "sfd", "stc", "stp", "wpi")
# A judgement: a longer history would squeeze the projection into a corner.
MOST_PAST_YEARS = 25


def driver_figures(table: Read, paths: Paths) -> tuple[list[Figure], list[Figure]]:
    """Those that models may use, and those that only feed others."""
    figures: tuple[list[Figure], list[Figure]] = [], []
    for (name,), rows in sorted(grouped(records(table(SiteDrivers)), "driver").items()):
        driver = paths.study.drivers.get(name)
        figures[driver is None or driver.role_of(name) == "input"].append(_figure(name, rows, paths))
    return figures


def _figure(name: str, rows: list[Row], paths: Paths) -> Figure:
    study, last = paths.study, paths.timeline.last_history_year
    first = min(row["year"] for row in rows)
    # The average of pv_capacity is held level for decades before the first date that is given.
    is_pv = name in study.drivers and study.drivers[name].is_pv_capacity(name)
    years = range(max(first, paths.years[0] if is_pv else last - MOST_PAST_YEARS), paths.years.stop)
    known = {(row["scenario"], row["year"]): row for row in rows}
    values = {
        scenario: [known[scenario, year]["value"] if (scenario, year) in known else nan for year in years]
        for scenario in study.scenarios
    }
    origins = {year: known[key]["origin"] for year in years if (key := (study.main_scenario, year)) in known}
    paths = replace(paths, years=years)
    marks = paths.marks(values)
    past = {origin for year, origin in origins.items() if year <= last}
    if GIVEN in past and len(past) > 1:
        given = [origins.get(year) == GIVEN for year in years]
        actual = [value if own else nan for value, own in zip(values[study.main_scenario], given, strict=True)]
        marks[:1] = [
            replace(marks[0], kind="dashed", label="Back-cast"),
            svg.Mark("dots", "Given", svg.INK, years, actual),
        ]
    return paths.figure(_title(name), "MW" if is_pv else "", marks, " ".join(_told(origins)))


def _title(name: str) -> str:
    return capital(" ".join(word.upper() if word in INITIALS else word for word in name.split("_")))


def _told(origins: dict[int, str]) -> Iterator[str]:
    for origin in dict.fromkeys(origins.values()):
        if origin in EXTENDED:
            yield f"Extended by {origin} after its last given year."
        elif " from " in origin:
            yield f"Worked out from {origin.partition(' from ')[2]}."
        elif origin not in (GIVEN, "shared by the sites"):
            yield f"The {origin}."
