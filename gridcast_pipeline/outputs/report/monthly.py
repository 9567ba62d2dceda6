"""Charts for studies that forecast energy by month."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.forecasts import ENERGY, Read, Row, grouped, records
from gridcast_pipeline.outputs.report.layout import Figure
from gridcast_pipeline.outputs.report.wording import capital, year_label
from gridcast_pipeline.schemas.monthly import MonthlyFits, MonthlyForecast

READS = (MonthlyForecast, MonthlyFits)


def month_axis(months: ArrayLike, timeline: Timeline) -> tuple[Floats, list[svg.Tick]]:
    """Where each month stands, in order, on an axis that has each year's name at the middle of that year."""
    counts = np.asarray(months, dtype="datetime64[M]").astype(float)
    years = 1970 + (counts + 6.5 - timeline.year_end_month) / 12
    return years, svg.year_ticks(round(years[0]), round(years[-1]), lambda year: year_label(timeline, year))


def month_names(months: ArrayLike, years: Floats) -> dict[float, str]:
    """Each month's name, by its place on that axis."""
    dates = np.asarray(months, dtype="datetime64[M]").tolist()
    return {year: f"{date:%b %Y}" for year, date in zip(years.tolist(), dates, strict=True)}


def forecast_figures(table: Read, timeline: Timeline, scenario: str) -> Iterator[Figure]:
    if rows := _in_order(row for row in records(table(MonthlyForecast)) if row["scenario"] == scenario):
        years, ticks = month_axis([row["month"] for row in rows], timeline)
        marks = [
            svg.Mark("thin", label, colour, years, [row[column] * ENERGY.scale for row in rows])
            for label, colour, column in (
                ("Baseline", svg.GREY, "baseline_mwh"),
                ("Forecast at POE50", svg.BLUE, "energy_mwh"),
            )
        ]
        names = month_names([row["month"] for row in rows], years)
        yield Figure("Energy by month", svg.chart("Energy by month", ENERGY.unit, marks, ticks, names=names))


def fit_figures(table: Read, timeline: Timeline) -> Iterator[Figure]:
    for (method, target), rows in grouped(_in_order(records(table(MonthlyFits))), "method", "target").items():
        years, ticks = month_axis([row["month"] for row in rows], timeline)
        marks = [
            svg.Mark("cloud", "Actual", svg.INK, years, [row["actual"] for row in rows]),
            svg.Mark("thin", "Fitted", svg.BLUE, years, [row["fitted"] for row in rows]),
        ]
        title = f"{capital(target)}, as {method} fits it"
        names = month_names([row["month"] for row in rows], years)
        yield Figure(title, svg.chart(title, rows[0]["unit"], marks, ticks, names=names))


def _in_order(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row["month"])
