"""An answer's two charts: history with the forecast, and the steps to the number."""

from math import nan

from markupsafe import Markup

from gridcast_pipeline.explain.document import Answer, Series
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.wording import capital

BARS = 7
"""The table under the chart has every step."""
STYLES: dict[str, tuple[svg.MarkKind, str]] = {
    "metered": ("dots", svg.INK),
    "corrected": ("thin", svg.GREY),
    "old": ("dashed", svg.ORANGE),
    "forecast": ("line", svg.BLUE),
    "band": ("band", svg.BLUE),
    "asked": ("dots", svg.RED),
}


def charts(answer: Answer) -> list[Markup]:
    scale, years = answer.scale, answer.years
    marks = [_mark(series, scale.factor) for series in answer.series if series.values]
    ticks = svg.year_ticks(min(years), max(years), years.__getitem__)
    first = min(year for series in answer.series if series.role == "forecast" for year in series.values)
    start, *steps = ((capital(part.label), part.value * scale.factor) for part in answer.shown)
    if len(steps) > BARS + 1:
        largest = sorted(steps, key=lambda step: -abs(step[1]))[:BARS]
        rest = sum(size for label, size in steps if (label, size) not in largest)
        steps = [*(step for step in steps if step in largest), (f"{len(steps) - BARS} other steps", rest)]
    title = "History and forecast" if min(years) < first else "Forecast"
    return [
        svg.chart(title, scale.unit, marks, ticks, forecast_from=first - 0.5),
        svg.waterfall("The steps to the number", scale.unit, start, steps, capital(answer.number.label), scale.places),
    ]


def _mark(series: Series, factor: float) -> svg.Mark:
    kind, colour = STYLES[series.role]
    years = range(min(series.values), max(series.values) + 1)
    values, upper = ([edge.get(year, nan) * factor for year in years if edge] for edge in (series.values, series.upper))
    return svg.Mark(kind, series.label, colour, years, values, upper)
