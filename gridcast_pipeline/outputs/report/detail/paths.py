"""One chart of a yearly quantity: its history, and then its path in each scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike

from gridcast_pipeline.core.timeline import ANNUAL, Timeline
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.layout import Figure
from gridcast_pipeline.outputs.report.svg import Mark
from gridcast_pipeline.outputs.report.wording import capital, year_label
from gridcast_pipeline.study.model import Study


@dataclass(frozen=True)
class Paths:
    """What a site's yearly charts share."""

    study: Study
    timeline: Timeline
    years: range
    """From the first year of history that is shown to the last of the forecast."""

    def by_scenario(self, title: str, unit: str, values: Mapping[str, ArrayLike], note: str = "") -> Figure:
        """From the first year that is known."""
        rows = {name: np.asarray(own, dtype=float) for name, own in values.items()}
        first = int(np.isfinite(list(rows.values())).any(axis=0).argmax())
        known = replace(self, years=self.years[first:])
        return self.figure(title, unit, known.marks({name: own[first:] for name, own in rows.items()}), note)

    def marks(self, values: Mapping[str, ArrayLike]) -> list[Mark]:
        """From each scenario's values in `years`. The first is history, which is that of the main scenario."""
        years, last = np.array(self.years), self.timeline.last_history_year
        past = np.where(years <= last, values[self.study.main_scenario], np.nan)
        # Each path starts from the end of history, so that the lines join.
        ahead = {name: np.where(years >= last, own, np.nan) for name, own in values.items()}
        return [Mark("line", "History", svg.INK, years, past), *self.scenario_marks(self.years, ahead)]

    def scenario_marks(self, years: Sequence[int], values: Mapping[str, ArrayLike]) -> list[Mark]:
        main = self.study.main_scenario
        others = [name for name in self.study.scenarios if name != main]
        if all(np.array_equal(values[name], values[main], equal_nan=True) for name in others):
            return [Mark("line", "All scenarios" if others else "Projection", svg.BLUE, years, values[main])]
        return [
            Mark("line", capital(main), svg.BLUE, years, values[main]),
            *(
                Mark("thin", capital(name), colour, years, values[name])
                for name, colour in zip(others, cycle(svg.SCENARIO_COLOURS))
            ),
        ]

    def figure(self, title: str, unit: str, marks: Sequence[Mark], note: str = "", season: str = ANNUAL) -> Figure:
        years = sorted({int(year) for mark in marks for year in np.asarray(mark.x)})
        names = {year: year_label(self.timeline, year, season) for year in range(years[0], years[-1] + 1)}
        ticks = svg.year_ticks(years[0], years[-1], names.__getitem__)
        last = self.timeline.last_history_year
        forecast_from = last + 0.5 if years[0] < last else None
        return Figure(title, svg.chart(title, unit, marks, ticks, forecast_from=forecast_from, names=names), note)
