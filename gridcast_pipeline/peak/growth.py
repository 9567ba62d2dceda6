"""The growth that `combined` gives a site's peak: that of its energy, read at the middle of each season."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridcast_pipeline.energy import level
from gridcast_pipeline.energy.outlook import daily_mwh, site_outlook
from gridcast_pipeline.energy.workings import weight_rows
from gridcast_pipeline.peak.interface import PeakInputs
from gridcast_pipeline.regression.tables import Details
from gridcast_pipeline.schemas.combined import CombinedWeights
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.timeline import Period, Timeline, day_numbers
from gridcast_pipeline.traces import Floats

ALIGNMENT_TERM = "alignment with the filed energy forecast"


@dataclass(frozen=True)
class PeakGrowth:
    base_year: int
    past_level: Floats
    """For each day of the load history, its level over the base year's."""
    terms: list[str]
    coefficients: Floats
    yearly: dict[str, Floats]
    """By scenario, years × terms from the base year on. Times the coefficients, it is growth in logarithms."""
    timeline: Timeline
    details: Details = field(default_factory=list)

    def values(self, scenario: str, periods: list[Period]) -> Floats:
        """Periods × terms, on straight lines between the middles of years. The last line runs on."""
        yearly = self.yearly[scenario]
        yearly = np.vstack([yearly, 2 * yearly[-1] - yearly[-2]])
        years = [self.timeline.year(self.base_year + ahead) for ahead in range(len(yearly))]
        at, middles = (day_numbers(pd.DatetimeIndex([p.midpoint for p in spans])) for spans in (periods, years))
        return np.column_stack([np.interp(at, middles, term) for term in yearly.T])


def peak_growth(inputs: PeakInputs) -> PeakGrowth:
    timeline, study = inputs.timeline, inputs.study
    levels_mwh = daily_mwh(inputs.table(EnergyHistory).set_index("year"), timeline)
    outlook = site_outlook(levels_mwh, inputs.drivers, study.energy.combined)
    years = max(level.YEARS, study.peak.combined.history_years)
    past = level.site_level(inputs.load, inputs.weather, timeline, outlook.base_year, years)
    late_change = past.late_change(outlook.trends.rate)
    terms, coefficients = [*outlook.terms, level.LATE_TERM], np.r_[outlook.coefficients, 1]
    yearly = {}
    for scenario in study.scenarios:
        values = outlook.values(timeline.last_forecast_year, scenario)
        yearly[scenario] = np.column_stack([values, np.full(len(values), late_change)])
    filed = inputs.table(AdjustedForecast)
    if study.energy.method == "combined" and study.energy.level == "site" and (filed["underlying_mwh"] > 0).all():
        # A group's energy is the sum of its sites', so its peak must grow as that sum does and not by its own fit.
        gaps = {
            name: _gap(filed[filed["scenario"] == name], levels_mwh[outlook.base_year], own @ coefficients, timeline)
            for name, own in yearly.items()
        }
        if any(gap.any() for gap in gaps.values()):
            yearly = {name: np.column_stack([own, gaps[name]]) for name, own in yearly.items()}
            terms, coefficients = [*terms, ALIGNMENT_TERM], np.r_[coefficients, 1]
    details: Details = [(CombinedWeights, weight_rows(outlook, "peak"))]
    return PeakGrowth(outlook.base_year, past.by_day, terms, coefficients, yearly, timeline, details)


def _gap(filed: pd.DataFrame, base_daily_mwh: float, own: Floats, timeline: Timeline) -> Floats:
    """How far the filed growth is from the series' own in each year. It is nothing for a single site."""
    days = [timeline.year(year).hours / 24 for year in timeline.forecast_years]
    growth = np.log(filed.sort_values("year")["underlying_mwh"].to_numpy() / days / base_daily_mwh)
    gap = (growth - own[-len(days) :]).round(9)
    return np.pad(gap, (len(own) - len(gap), 0), mode="edge")
