"""The growth that `combined` gives a site's peak: that of its energy, read at the middle of each season."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import sums_by
from gridcast_pipeline.core.timeline import Period, Timeline, day_numbers
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.energy import level
from gridcast_pipeline.models.energy.outlook import daily_mwh, site_outlook
from gridcast_pipeline.models.energy.workings import weight_rows
from gridcast_pipeline.models.peak.interface import PeakInputs
from gridcast_pipeline.models.regression.tables import Details
from gridcast_pipeline.schemas.combined import CombinedWeights
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory

ALIGNMENT_TERM = "alignment with the filed energy forecast"
# A small late change may belong to the season that it was seen in, as more heating does. A large one is a transfer.
OTHER_SEASON_SHARE = 0.5
STEP_IN_ALL_SEASONS = 0.1


@dataclass(frozen=True)
class PeakGrowth:
    base_year: int
    terms: list[str]
    coefficients: Floats
    yearly: Floats
    """Scenarios × years × terms from the base year on. Times the coefficients, it is growth in logarithms."""
    timeline: Timeline
    details: Details = field(default_factory=list)

    def values(self, periods: list[Period]) -> Floats:
        """Scenarios × periods × terms, on straight lines between the middles of years. The last line runs on."""
        yearly = np.hstack([self.yearly, 2 * self.yearly[:, -1:] - self.yearly[:, -2:-1]])
        years = [self.timeline.year(self.base_year + ahead) for ahead in range(yearly.shape[1])]
        at, middles = (day_numbers(pd.DatetimeIndex([p.midpoint for p in spans])) for spans in (periods, years))
        values = np.array([np.transpose([np.interp(at, middles, term) for term in own.T]) for own in yearly])
        if periods and self.timeline.year_end_month not in self.timeline.seasons[periods[0].season]:
            late = values[..., self.terms.index(level.LATE_TERM)]
            late *= OTHER_SEASON_SHARE + (1 - OTHER_SEASON_SHARE) * late**2 / (late**2 + STEP_IN_ALL_SEASONS**2)
        return values


def peak_growth(inputs: PeakInputs) -> PeakGrowth:
    timeline, study = inputs.timeline, inputs.study
    levels_mwh = daily_mwh(inputs.table(EnergyHistory), timeline)
    outlook = site_outlook(levels_mwh, inputs.drivers, study.energy.combined)
    late_change = level.Level.of(inputs.table, "peak").late_change(outlook.trends.rate)
    terms, coefficients = [*outlook.terms, level.LATE_TERM], np.r_[outlook.coefficients, 1]
    yearly = np.array([outlook.values(timeline.last_forecast_year, scenario) for scenario in study.scenarios])
    yearly = np.dstack([yearly, np.full(yearly.shape[:2], late_change)])
    filed = sums_by(inputs.table(AdjustedForecast), ("scenario", "year"), "underlying_mwh")
    if study.energy.method == "combined" and study.energy.level == "site" and all(mwh > 0 for mwh in filed.values()):
        # A group's energy is the sum of its sites', so its peak must grow as that sum does and not by its own fit.
        filed_mwh = np.array([[filed[name, year] for year in timeline.forecast_years] for name in study.scenarios])
        gaps = _gaps(filed_mwh, levels_mwh[outlook.base_year], yearly @ coefficients, timeline)
        if gaps.any():
            yearly, terms, coefficients = np.dstack([yearly, gaps]), [*terms, ALIGNMENT_TERM], np.r_[coefficients, 1]
    details: Details = [(CombinedWeights, weight_rows(outlook, "peak"))]
    return PeakGrowth(outlook.base_year, terms, coefficients, yearly, timeline, details)


def _gaps(filed_mwh: Floats, base_daily_mwh: float, own: Floats, timeline: Timeline) -> Floats:
    """How far the filed growth is from the series' own in each scenario and year. It is nothing for a single site."""
    days = [timeline.year(year).hours / 24 for year in timeline.forecast_years]
    gaps = (np.log(filed_mwh / days / base_daily_mwh) - own[:, -len(days) :]).round(9)
    return np.pad(gaps, ((0, 0), (own.shape[1] - len(days), 0)), mode="edge")
