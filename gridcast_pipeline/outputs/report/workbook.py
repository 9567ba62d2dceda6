"""`forecast.xlsx`: the forecasts with years across, then their history, assumptions and provenance."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby, product
from math import nan

import pandas as pd

from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.outputs.report import decisions, planning_sheet, workbook_lists
from gridcast_pipeline.outputs.report.contents import Contents
from gridcast_pipeline.outputs.report.forecasts import (
    ENERGY,
    MEASURES,
    MINIMUM,
    PEAK,
    Forecast,
    Measure,
    forecasts_in,
    grouped,
    site_forecasts,
)
from gridcast_pipeline.outputs.report.late_parts import reconciliation_factors
from gridcast_pipeline.outputs.report.loads import NAMED, loads_in, named_items
from gridcast_pipeline.outputs.report.sheets import GENERAL, PERCENT, Book, Column, Sheet, fixed
from gridcast_pipeline.outputs.report.wording import counted, decimals, words, year_label
from gridcast_pipeline.schemas.adjustments import AdjustmentItems
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.findings import Findings
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.schemas.planning import Planning

READS: tuple[Schema, ...] = (*(measure.schema for measure in MEASURES), SiteDrivers, Planning, *workbook_lists.READS)
EARLY_YEARS = 5


def workbook(contents: Contents) -> bytes:
    timeline = contents.timeline
    book = Book(contents.title, timeline.history_end.to_pydatetime())
    first, last = (year_label(timeline, year) for year in (timeline.forecast_years[0], timeline.last_forecast_year))
    about = book.add(
        "About",
        f"{contents.title}: energy and demand forecast, {first} to {last}",
        [Column("Item", 30), Column("Detail", 120)],
        0,
    )
    workbook_lists.summary(book, contents)
    planning_sheet.add_sheet(book, contents)
    workbook_lists.findings(book, contents)
    decisions.add_sheet(book, contents.decisions)
    for measure in MEASURES:
        _forecasts(book, contents, measure)
    _loads(book, contents)
    workbook_lists.results(book, contents)
    _drivers(book, contents)
    workbook_lists.record(book, contents)
    for row in _about(contents):
        about.add(row, "wrap")
    about.add(("", ""))
    about.add(("Sheets", ""), "strong")
    for sheet in book.sheets[1:]:
        about.add_link(sheet)
    return book.content()


def _about(contents: Contents) -> Iterator[tuple[str, str]]:
    study, timeline = contents.study, contents.timeline
    warnings = sum(row["level"] == "warning" for row in contents.notices)
    yield "History", f"To {timeline.last_day:%d %B %Y}. Times are on the clock {study.clock}."
    yield "Methods", f"Energy: {study.energy.method}. Peak demand: {study.peak.method}. report.html describes them."
    findings = counted(int((contents.table(Findings)["status"] == "open").sum()), "open finding")
    yield "Needs attention", f"{findings}, in the sheet Findings. {counted(warnings, 'warning')}, in the sheet Notices."
    yield "POE", "The percentage chance that weather makes the outcome higher. POE10 is the highest, for minimums too."
    yield "Growth range", "An 80% range around POE50 for how growth may turn out. It is separate from POE."
    yield "total", "The whole study, with no load counted twice. Its peak is the peak of the sum."
    if any(contents.table(measure.schema)["timing_mw"].any() for measure in (PEAK, MINIMUM)):
        yield words("timing"), "Under a decided growth, the effect of adjustments moving the time of a peak or minimum."
    if contents.table(PEAK.schema)["group_limit_mw"].any():
        yield (
            words("group_limit"),
            "What brings a group's POE50 peak down to the sum of its sites', at every POE level.",
        )
    yield (
        "Numbers",
        "Cells hold values at full precision, and no formulas. Growth is compound.",
    )


def _forecasts(book: Book, contents: Contents, measure: Measure) -> None:
    """A sheet of levels for each season and, but for minimums, one of how they are built up."""
    sheets: dict[str, tuple[Sheet, Sheet | None]] = {}
    seasons = [ANNUAL] if measure is ENERGY else contents.table(measure.schema)["season"].unique().tolist()
    for season in (ANNUAL, *contents.timeline.seasons):
        if season in seasons:
            sheets[season] = _sheets_for(book, contents, Forecast(measure, season, contents.timeline, {}))
    for site, rows in groupby(contents.rows(measure.schema), lambda row: row["site"]):
        for forecast in forecasts_in(measure, rows, contents.timeline):
            for scenario in contents.study.scenarios:
                _write(forecast, site, scenario, *sheets[forecast.season])


def _sheets_for(book: Book, contents: Contents, kind: Forecast) -> tuple[Sheet, Sheet | None]:
    years = [Column(kind.label(year), 12, GENERAL) for year in kind.years]
    site, scenario, unit = contents.site_column, contents.scenario_column, Column("Unit", 7)
    spans = (f"{years[kind.start].heading} to {years[kind.start + span].heading}" for span in _spans(kind))
    growth = [Column(f"Growth a year\n{span}", 21, PERCENT) for span in spans]
    what = "Energy through the network" if kind.measure is ENERGY else f"{kind.title} demand, as a half-hourly average"
    note = f"{what}, by scenario and probability of exceedance."
    levels = book.add(kind.title, note, [site, scenario, Column("Level", 20), unit, *years, *growth], 3)
    if kind.measure is MINIMUM and kind.season != ANNUAL:
        return levels, None
    note = f"{kind.title} at POE50: the model's baseline and each adjustment, which add up to the forecast."
    return levels, book.add(f"{kind.title} build-up", note, [site, scenario, Column("Part", 18), unit, *years], 3)


def _spans(forecast: Forecast) -> list[int]:
    """The numbers of years over which growth is given."""
    whole = len(forecast.years) - forecast.start - 1
    return [EARLY_YEARS, whole] if whole > EARLY_YEARS else [whole] if whole else []


def _write(forecast: Forecast, site: str, scenario: str, levels: Sheet, build_up: Sheet | None) -> None:
    unit, numbers = forecast.measure.unit, fixed(forecast.places)
    lines = {f"POE{poe}": forecast.values(scenario, poe) for poe in POE_LEVELS}
    if ends := forecast.growth_range(scenario):
        lines |= {"Growth range, low": ends[0], "Growth range, high": ends[1]}
    for name, values in lines.items():
        growth = [forecast.growth(values, span) for span in _spans(forecast)]
        style = {"POE10": "first", "POE50": "strong", "POE90": ""}.get(name, "note")
        levels.add((site, scenario, name, unit, *values, *growth), style, numbers)
    if forecast.measure is PEAK:
        factors = [*forecast.values(scenario, 50, "load_factor"), *[nan] * len(_spans(forecast))]
        levels.add((site, scenario, "Load factor at POE50", "share", *factors), "note", fixed(3))
    if factors := reconciliation_factors(forecast, scenario):
        cells = (site, scenario, "Reconciliation factor", "share", *factors, *[nan] * len(_spans(forecast)))
        levels.add(cells, "note", fixed(3))
    if build_up:
        for name, values in forecast.build_up(scenario).items():
            build_up.add((site, scenario, name, unit, *values), "first" if name == "Baseline" else "", numbers)
        build_up.add((site, scenario, "Forecast", unit, *lines["POE50"]), "strong", numbers)


def _loads(book: Book, contents: Contents) -> None:
    timeline, items = contents.timeline, contents.table(AdjustmentItems)
    items = items[items["adjustment"].isin(NAMED) & items["site"].isin(contents.scope.with_forecasts)]
    if items.empty:
        return
    kinds = [Forecast(ENERGY, ANNUAL, timeline, {}), *(Forecast(PEAK, name, timeline, {}) for name in timeline.seasons)]
    years = sorted({year for kind in kinds for year in kind.years})
    columns = [contents.site_column, contents.scenario_column, Column("Load", 30), Column("Forecast", 20)]
    columns += [Column("Unit", 7), *(Column(f"Ends in {year}", 10, GENERAL) for year in years)]
    sheet = book.add("Named loads", "What each spot load and direct connection adds to its site.", columns, 4)
    for site in sorted(set(items["site"])):
        table = partial(_of_site, contents, site)
        own, shown = named_items(table), [one for one in site_forecasts(table, timeline) if one.measure is not MINIMUM]
        for scenario, kind in product(contents.study.scenarios, shown):
            for load in loads_in(own, kind, scenario):
                values = dict(zip(kind.years, load.values, strict=True))
                cells = (site, scenario, load.name, kind.title, kind.measure.unit)
                sheet.add((*cells, *(values.get(year, nan) for year in years)), "", fixed(2))


def _of_site(contents: Contents, site: str, schema: Schema) -> pd.DataFrame:
    return contents.site_table(schema, site)


def _drivers(book: Book, contents: Contents) -> None:
    timeline, drivers = contents.timeline, contents.table(SiteDrivers)
    if drivers.empty:
        return
    years = range(timeline.last_history_year, timeline.last_forecast_year + 1)
    columns = [contents.site_column, contents.scenario_column, Column("Driver", 18)]
    columns += [*(Column(year_label(timeline, year), 14, GENERAL) for year in years), Column("Origin", 30)]
    sheet = book.add("Drivers", "The projections behind the forecast, each in its own unit.", columns, 3)
    for site, rows in groupby(contents.rows(SiteDrivers), lambda row: row["site"]):
        for (scenario, driver), own in grouped(
            (row for row in rows if row["year"] in years), "scenario", "driver"
        ).items():
            values = {row["year"]: row["value"] for row in own}
            origin = "; ".join(dict.fromkeys(row["origin"] for row in own))
            numbers = fixed(decimals(max(map(abs, values.values()))))
            sheet.add((site, scenario, driver, *(values.get(year, nan) for year in years), origin), "", numbers)
