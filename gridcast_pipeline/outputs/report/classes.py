"""Residential and non-residential energy as charts and tables, with the degree days behind them (WA 2, 3.6 and 6)."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from math import nan

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.energy.selection import growth_rate
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.forecasts import ENERGY, Read, Row, grouped, records
from gridcast_pipeline.outputs.report.layout import Figure, Grid
from gridcast_pipeline.outputs.report.monthly import month_axis, month_names
from gridcast_pipeline.outputs.report.outlook import YEARS_SHOWN
from gridcast_pipeline.outputs.report.svg import BLUE, GREY, INK, Mark
from gridcast_pipeline.outputs.report.wording import capital, decimals, number, percent, words, year_label
from gridcast_pipeline.schemas.classes import CLASSES, RESIDENTIAL, ClassForecast, ClassHistory, MonthlyDegreeDays
from gridcast_pipeline.study.model import Study

READS = (ClassForecast, ClassHistory, MonthlyDegreeDays)
Lines = dict[tuple[str, ...], list[Row]]


def figures_and_grids(table: Read, study: Study, timeline: Timeline) -> tuple[list[Figure], list[Grid]]:
    """None of either, unless the site has a forecast by class."""
    rows = [row for row in records(table(ClassForecast)) if row["year_end_month"] == timeline.year_end_month]
    if not rows:
        return [], []
    ahead, past = grouped(rows, "customer_class", "scenario"), grouped(records(table(ClassHistory)), "customer_class")
    scenarios = sorted(study.scenarios, key=lambda name: name != study.main_scenario)
    figures = [_chart(name, past.get((name,), []), ahead, scenarios, timeline) for name in CLASSES]
    grids = [_forecast_grid(ahead, scenarios, timeline), *([_history_grid(past, timeline)] if past else [])]
    return figures, grids


def _gwh(rows: Sequence[Row], column: str = "energy_mwh") -> list[float]:
    return [row[column] * ENERGY.scale for row in rows]


def _years(rows: Sequence[Row]) -> list[int]:
    return [row["year"] for row in rows]


def _chart(name: str, past: list[Row], ahead: Lines, scenarios: list[str], timeline: Timeline) -> Figure:
    years, main = timeline.forecast_years, ahead[name, scenarios[0]]
    before_pv = [
        *((row["energy_mwh"] + row["pv_mwh"]) * ENERGY.scale for row in past),
        *((row["energy_mwh"] - row["pv_mwh"]) * ENERGY.scale for row in main),
    ]
    marks = [Mark("dots", "Actual", INK, _years(past), _gwh(past))]
    marks.append(Mark("line", capital(scenarios[0]), BLUE, years, _gwh(main)))
    for scenario, colour in zip(scenarios[1:], cycle((svg.GREEN, svg.RED, svg.PINK, svg.ORANGE, svg.SKY))):
        marks.append(Mark("thin", capital(scenario), colour, years, _gwh(ahead[name, scenario])))
    # A transfer takes PV with it, which the PV column does not show.
    if any(row["pv_mwh"] for row in main) and not any(row["planned_transfer_mwh"] for row in main):
        marks.append(
            Mark("dashed", f"{capital(scenarios[0])}, before rooftop PV", GREY, [*_years(past), *years], before_pv)
        )
    first = min(_years(past), default=years[0])
    names = {year: year_label(timeline, year) for year in range(first, years[-1] + 1)}
    title, ticks = f"{capital(name)} energy", svg.year_ticks(first, years[-1], names.__getitem__)
    return Figure(title, svg.chart(title, ENERGY.unit, marks, ticks, forecast_from=years[0] - 0.5, names=names))


def _forecast_grid(ahead: Lines, scenarios: list[str], timeline: Timeline) -> Grid:
    """Each scenario's forecast, with the parts of the main one."""
    years = timeline.forecast_years
    shown = sorted({*range(0, len(years), -(-len(years) // YEARS_SHOWN)), len(years) - 1})
    note = f"At POE50. The parts are those of the {scenarios[0]} scenario. class_forecast.csv has every scenario's."
    grid = Grid((), "lr", title="Forecast by class", note=note)
    for name in CLASSES:
        main = ahead[name, scenarios[0]]
        places = decimals(max(map(abs, _gwh(main))))
        labels = (year_label(timeline, years[place]) for place in shown)
        grid.add(f"{capital(name)}, {ENERGY.unit}", *labels, "A year", style="head")
        parts = [column for column in main[0] if column.endswith("_mwh") and column != "energy_mwh"]
        lines = [(words(part.removesuffix("_mwh")), _gwh(main, part), "aside") for part in parts]
        lines = [line for line in lines if any(line[1])]
        lines += [(capital(one), _gwh(ahead[name, one]), "strong" if one == scenarios[0] else "") for one in scenarios]
        for label, values, style in lines:
            growth = "" if style == "aside" else percent(growth_rate(values[0], values[-1], len(values) - 1))
            grid.add(label, *(number(values[place], places) for place in shown), growth, style=style)
    return grid


def _history_grid(past: Lines, timeline: Timeline) -> Grid:
    homes, others = (past[name,][-YEARS_SHOWN:] for name in CLASSES)
    years = _years(homes)
    note = "At actual weather. Non-residential energy is the rest of metered energy, with spot loads and losses."
    grid = Grid((), "lr", title="History by class", note=note)
    grid.add(ENERGY.unit, *(year_label(timeline, year) for year in years), style="head")
    lines: tuple[tuple[str, list[float], list[float]], ...] = (
        (capital(CLASSES[0]), _gwh(homes), _gwh(homes, "pv_mwh")),
        (capital(CLASSES[1]), _gwh(others), _gwh(others, "pv_mwh")),
        ("Both", [one + other for one, other in zip(_gwh(homes), _gwh(others), strict=True)], []),
        (f"{capital(RESIDENTIAL)} customers, number", [row["customers"] for row in homes], []),
    )
    for label, values, pv_gwh in lines:
        places, by_year = decimals(max(map(abs, values))), dict(zip(years, values, strict=True))
        grid.add(label, *(number(value, places) for value in values))
        growth = (percent(growth_rate(by_year.get(year - 1, nan), by_year[year], 1)) for year in years)
        grid.add("Growth in the year", *growth, style="aside")
        if any(pv_gwh):
            grid.add("Its PV output", *(number(value, places) for value in pv_gwh), style="aside")
    return grid


def degree_day_figures(table: Read, timeline: Timeline) -> Iterator[Figure]:
    """Those that the site has any of."""
    for (kind, base_c), rows in grouped(records(table(MonthlyDegreeDays)), "kind", "base_c").items():
        months, actual, normal = ([row[column] for row in rows] for column in ("month", "actual", "normal"))
        if any(actual):
            years, ticks = month_axis(months, timeline)
            marks = [Mark("cloud", "Actual", INK, years, actual)]
            marks.append(Mark("thin", "Long-run mean, as forecast", BLUE, years, normal))
            title = f"{capital(kind)} degree days from {base_c:g} °C"
            yield Figure(title, svg.chart(title, "°C × days", marks, ticks, names=month_names(months, years)))
