"""Yearly projections of an effect that is already in the fitted history, and so counts only as its change."""

import numpy as np
import pandas as pd

from gridcast_pipeline.errors import InputError, Problem
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.scenarios import for_scenario
from gridcast_pipeline.timeline import Period, Timeline, day_numbers


class Change:
    """How far one column of a yearly input has moved since the last year of history."""

    def __init__(
        self, rows: pd.DataFrame, column: str, scenario: str, what: str, timeline: Timeline, notices: Notices
    ) -> None:
        values = for_scenario(rows, scenario, ["year"]).set_index("year")[column].dropna()
        if values.empty or values.index[-1] < timeline.last_forecast_year:
            where = f" in scenario {scenario}" if (rows["scenario"] != "").any() else ""
            raise InputError(
                Problem(
                    f"The projection of {what} for {notices.site}{where} does not reach {timeline.last_forecast_year}.",
                    "Add a row for that year. Years between rows are interpolated.",
                    rows["source_file"].iloc[-1],
                    column=column,
                )
            )
        if values.index[0] > timeline.last_history_year:
            notices.note(
                what, f"There is no figure for {what} before {values.index[0]}, so history is taken to have none."
            )
            values = pd.concat([pd.Series(0.0, [timeline.last_history_year, values.index[0] - 1]), values])
            values = values[~values.index.duplicated()]
        self._middles = day_numbers(pd.DatetimeIndex([timeline.year(year).midpoint for year in values.index]))
        self._values = values.to_numpy(dtype=float)
        self.base = self._level(timeline.year(timeline.last_history_year))

    def _level(self, period: Period) -> float:
        return float(np.interp(day_numbers(pd.DatetimeIndex([period.midpoint])), self._middles, self._values)[0])

    def by(self, period: Period) -> float:
        """The change by the period's midpoint."""
        return self._level(period) - self.base
