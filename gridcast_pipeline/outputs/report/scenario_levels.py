"""The POE levels of each further scenario's peaks, as charts (WA figures 7.2, 7.3, 7.5 and 7.6)."""

from collections.abc import Iterator, Sequence
from itertools import product

from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.forecasts import PEAK, Forecast
from gridcast_pipeline.outputs.report.layout import Figure
from gridcast_pipeline.study.model import Study

# Their reports publish all nine forecasts. For other methods these charts would only lengthen every site's section.
METHODS = ("daily_regression", "base_plus_weather")


def figures(forecasts: Sequence[Forecast], study: Study) -> Iterator[Figure]:
    peaks = [forecast for forecast in forecasts if forecast.measure is PEAK and study.peak.method in METHODS]
    for peak, scenario in product(peaks, (name for name in study.scenarios if name != study.main_scenario)):
        marks = [
            svg.Mark("line" if poe == 50 else "thin", f"POE{poe}", colour, peak.years, peak.values(scenario, poe))
            for poe, colour in zip(POE_LEVELS, (svg.RED, svg.BLUE, svg.GREEN), strict=True)
        ]
        title, ticks = f"{peak.title}, {scenario} scenario", svg.year_ticks(peak.years[0], peak.years[-1], peak.label)
        names = {year: peak.label(year) for year in peak.years}
        yield Figure(title, svg.chart(title, PEAK.unit, marks, ticks, names=names))
