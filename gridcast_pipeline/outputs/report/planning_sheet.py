"""The sheet Planning of `forecast.xlsx`: a block for each site and season, with history and forecast on one row."""

from collections.abc import Iterator, Sequence
from math import nan
from typing import Any

import numpy as np

from gridcast_pipeline.outputs.report.capacity import RATING_LINES, Capacity, Line, capacities, urgency
from gridcast_pipeline.outputs.report.contents import Contents
from gridcast_pipeline.outputs.report.forecasts import grouped
from gridcast_pipeline.outputs.report.sheets import GENERAL, HEADING_ROW, Book, Column, Sheet, fixed
from gridcast_pipeline.outputs.report.svg import BLUE, INK, RULE, SKY, round_ticks
from gridcast_pipeline.schemas.peak import PeakHistory
from gridcast_pipeline.schemas.planning import Planning
from gridcast_pipeline.schemas.power_factors import PowerFactors

PAST_YEARS = 5
# Excel draws every chart of a sheet as it scrolls, and is slow with hundreds.
MOST_CHARTS = 40
CHART_ROWS, CHART_WIDTH, ROW_PIXELS = 11, 480, 20
LABELS = 4
"""The columns before the years."""
SERIES: dict[str, dict[str, Any]] = {
    "Metered peak": {"line": {"none": True}, "marker": {"type": "circle", "size": 5, "fill": {"color": INK}}},
    "Demand, POE10": {"line": {"color": BLUE, "width": 2}},
    "Demand, POE50": {"line": {"color": SKY, "width": 1.25}},
    **{name: {"line": {"color": colour, "width": 1.25, "dash_type": "dash"}} for name, colour in RATING_LINES.values()},
}


def add_sheet(book: Book, contents: Contents) -> None:
    """The sites that run out of capacity soonest come first."""
    if not (blocks := list(_blocks(contents))):
        return
    first = min(one.years[0] for _, one in blocks)
    years = range(first - PAST_YEARS, contents.timeline.last_forecast_year + 1)
    columns = [contents.site_column, Column("Season", 10), Column("Item", 27), Column("Unit", 7)]
    note = (
        f"Scenario {contents.study.main_scenario}, soonest over a rating first. Amber is over the firm rating, and red "
        "over the total or the reverse limit. Grey is history, at today's power factor. A year is that in which the "
        "season ends."
    )
    sheet = book.add("Planning", note, [*columns, *(Column(str(year), 9, GENERAL) for year in years)], LABELS)
    charts = 0
    for site, one in blocks:
        top, lines = sheet.row, list(one.lines())
        for line in lines:
            looks = {year: line.breaches.get(year) or ("past" if year < one.years[0] else "") for year in years}
            cells = (site, one.season, line.name, line.unit, *(line.values.get(year, nan) for year in years))
            style = "first" if line is lines[0] else "strong" if line.name == "Demand, POE10" else ""
            sheet.add(cells, style, fixed(line.places), dict(enumerate(looks.values(), LABELS)))
        if one.tightest and charts < MOST_CHARTS:
            sheet.row = max(sheet.row, top + CHART_ROWS)
            _add_chart(sheet, f"{site}, {one.season}", lines, years, top)
            charts += 1


def _blocks(contents: Contents) -> Iterator[tuple[str, Capacity]]:
    if contents.table(Planning).empty:
        return
    tables = [grouped(contents.rows(schema), "site") for schema in (Planning, PeakHistory, PowerFactors)]
    sites = {}
    for (site,), rows in tables[0].items():
        seasons = capacities(rows, tables[1].get((site,), ()), tables[2].get((site,), ()), contents.study.main_scenario)
        # The total of one site would only repeat it.
        if site in contents.sites or any(one.rated for one in seasons):
            sites[site] = sorted(seasons, key=lambda one: urgency(one, contents.timeline))
    for site in sorted(sites, key=lambda site: (urgency(sites[site][0], contents.timeline), site)):
        yield from ((site, one) for one in sites[site])


def _add_chart(sheet: Sheet, title: str, lines: Sequence[Line], years: range, top: int) -> None:
    chart, last, drawn = sheet.book.line_chart(), LABELS + len(years) - 1, []
    for row, line in enumerate(lines, top):
        if line.name in SERIES:
            drawn += [line.values[year] for year in years if year in line.values]
            cells = {"categories": [sheet.name, HEADING_ROW, LABELS, HEADING_ROW, last]}
            cells["values"] = [sheet.name, row, LABELS, row, last]
            chart.add_series({"name": line.name, **cells, **SERIES[line.name]})
    ticks, font = round_ticks(float(np.nanmin(drawn)), float(np.nanmax(drawn))), {"size": 8}
    # The title starts with our own word, as one that starts with = would be read as a formula.
    chart.set_title({"name": f"MVA at {title}", "name_font": {"size": 10}})
    axis = {"min": ticks[0][0], "max": ticks[-1][0], "major_unit": ticks[1][0] - ticks[0][0], "num_format": GENERAL}
    chart.set_y_axis(axis | {"num_font": font, "major_gridlines": {"visible": True, "line": {"color": RULE}}})
    chart.set_x_axis({"num_font": font, "label_position": "low"})
    chart.set_legend({"position": "bottom", "font": font})
    chart.set_size({"width": CHART_WIDTH, "height": ROW_PIXELS * (sheet.row - top) - 4})
    sheet.worksheet.insert_chart(top, last + 1, chart, {"x_offset": 8, "y_offset": 2})
