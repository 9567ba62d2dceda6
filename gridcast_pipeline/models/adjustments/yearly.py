"""Yearly projections of an effect that is already in the fitted history, and so counts only as its change."""

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.scenarios import warn_if_interleaved
from gridcast_pipeline.core.timeline import Period
from gridcast_pipeline.models.adjustments.interface import AdjustmentInputs, Row
from gridcast_pipeline.models.adjustments.rows import applying


class Change:
    """How far one column of a yearly input has moved since the last twelve months of history.

        change = value at the period's midpoint − value at the middle of those months,  in the column's unit

    Values lie on straight lines between the middles of the given years, and stay level after the last.

    `starts_at_zero` says that the effect is new by its nature, so that a first row in the future is no surprise.
    """

    def __init__(
        self,
        inputs: AdjustmentInputs,
        rows: list[Row],
        column: str,
        scenario: str,
        what: str,
        *,
        starts_at_zero: bool = False,
    ) -> None:
        timeline, notices = inputs.timeline, inputs.notices
        applied = applying(rows, scenario, "year")
        values = {row["year"]: row[column] for row in applied}
        ahead = [
            (row["year"], row["site"], row["scenario"]) for row in applied if row["year"] > timeline.last_history_year
        ]
        warn_if_interleaved(f"the projection of {what}", ahead, "adjustments", notices)
        if max(values, default=0) < timeline.last_forecast_year:
            where = f" in scenario {scenario}" if any(row["scenario"] for row in rows) else ""
            raise InputError(
                Problem(
                    f"The projection of {what} for {notices.site}{where} does not reach {timeline.last_forecast_year}.",
                    "Add a row for that year. Years between rows are interpolated.",
                    rows[-1]["source_file"],
                    column=column,
                )
            )
        if (first := min(values)) > timeline.last_history_year:
            if values[first]:
                (notices.note if starts_at_zero else notices.warn)(
                    "adjustments",
                    f"There is no figure for {what} before {first}, so it is taken as zero until then and counts in "
                    f"full. If history already holds some, add a row for {timeline.last_history_year}.",
                )
            values = {first - 1: 0.0} | values
        self._middles = np.array([timeline.year(year).midpoint.timestamp() for year in values])
        self._values = np.array(list(values.values()), dtype=float)
        self.base = self._level(timeline.last_twelve_months) if first <= timeline.last_history_year else 0.0

    def _level(self, period: Period) -> float:
        return float(np.interp(period.midpoint.timestamp(), self._middles, self._values))

    def by(self, period: Period) -> float:
        """The change by the period's midpoint."""
        return self._level(period) - self.base
