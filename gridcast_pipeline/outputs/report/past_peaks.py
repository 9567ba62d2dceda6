"""Past seasons' peaks: their weather, demand at the system's peak, and the day's peak against the evening's."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from math import isnan, nan

from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.forecasts import Read, Row, grouped, records
from gridcast_pipeline.outputs.report.layout import Figure, Grid
from gridcast_pipeline.outputs.report.svg import BLUE, INK, Mark
from gridcast_pipeline.outputs.report.wording import capital, decimals, number, site_title, year_label
from gridcast_pipeline.schemas.peak import PeakHistory
from gridcast_pipeline.schemas.system_peaks import DAY, EVENING, WHOLE_DAY, DayEveningPeaks, SystemPeakHistory

READS = (PeakHistory, SystemPeakHistory, DayEveningPeaks)
LEVELS = ("metered_mw", *(f"poe{poe}_mw" for poe in POE_LEVELS))
HEADINGS = ("Year", "Date", "Time", "Metered, MW", *(f"POE{poe}, MW" for poe in POE_LEVELS))


def grids(table: Read, timeline: Timeline) -> Iterator[Grid]:
    """Each season's own peaks (WA tables 2.1 and 2.2), then demand at the system's."""
    for (season,), rows in grouped(records(table(PeakHistory)), "season").items():
        grid = Grid((*HEADINGS, "Maximum, °C", "Minimum, °C", "Mean, °C"), "lr", title=f"{capital(season)} peaks")
        for row, cells in _cells(rows, timeline):
            grid.add(*cells, *(number(row[name], 1) for name in ("tmax_c", "tmin_c", "tmean_c")))
        yield grid
    for (season, system), rows in grouped(records(table(SystemPeakHistory)), "season", "system").items():
        title, windows = (
            f"{capital(season)} demand at the system's peak ({site_title(system)})",
            grouped(rows, "window"),
        )
        note = "The last two columns are at its highest half-hours before the evening, and in it."
        grid = Grid((*HEADINGS, "Day POE50, MW", "Evening POE50, MW"), "lr", title=title, note=note)
        middles_mw = {(row["window"], row["year"]): row["poe50_mw"] for row in rows}
        whole = windows.get((WHOLE_DAY,), [])
        for row, cells in _cells(whole, timeline):
            parts_mw = (middles_mw.get((window, row["year"]), nan) for window in (DAY, EVENING))
            grid.add(*cells, *(number(part_mw, _places(whole)) for part_mw in parts_mw))
        yield grid


def _places(rows: list[Row]) -> int:
    return decimals(max((abs(row["metered_mw"]) for row in rows if not isnan(row["metered_mw"])), default=0))


def _cells(rows: list[Row], timeline: Timeline) -> Iterator[tuple[Row, list[str]]]:
    places = _places(rows)
    for row in rows:
        year, time = year_label(timeline, row["year"], row["season"]), row["timestamp"]
        yield row, [year, f"{time.day} {time:%b %Y}", f"{time:%H:%M}", *(number(row[name], places) for name in LEVELS)]


def day_evening_figures(table: Read, timeline: Timeline) -> Iterator[Figure]:
    """QLD figure B.1, for each season."""
    for (season,), rows in grouped(records(table(DayEveningPeaks)), "season").items():
        years, differences_mw, trend_mw = (
            [row[name] for row in rows] for name in ("year", "difference_mw", "trend_mw")
        )
        label = partial(year_label, timeline, season=season)
        marks = [Mark("dots", "Day less evening", INK, years, differences_mw)]
        marks.append(Mark("dashed", "Trend", BLUE, years, trend_mw))
        note = "At POE50, at the times of the system's peaks. Below zero, demand is higher in the evening."
        for year, (before_mw, after_mw) in zip(years[1:], pairwise(trend_mw), strict=True):
            # Only a significant trend runs on past the differences.
            if before_mw > 0 >= after_mw and isnan(differences_mw[-1]):
                note += f" The trend passes zero in {label(year)}."
        title, ticks = f"{capital(season)}: day against evening", svg.year_ticks(years[0], years[-1], label)
        yield Figure(title, svg.chart(title, "MW", marks, ticks, names={year: label(year) for year in years}), note)
