"""The growth that `combined` gives a site's peak: that of the filed energy forecast, and the peak's own beside it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import Period
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.energy.adjusted import first_year, underlying_by_year
from gridcast_pipeline.models.energy.growth import damped_years
from gridcast_pipeline.models.energy.outlook import LATE_TERM, Outlook, daily_mwh, outlook_of
from gridcast_pipeline.models.energy.workings import Row, pct
from gridcast_pipeline.models.peak import own_level
from gridcast_pipeline.models.peak.interface import PeakInputs
from gridcast_pipeline.models.peak.own_level import OwnPeak, Seasons, Typical
from gridcast_pipeline.schemas.combined import NetworkPeaks
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.schemas.load_summary import CorrectedSeasons, YearlyLevels

FILED_TERM = "growth of the filed energy forecast"
OWN_TERMS = ["the peak's own level", "the peak's own trend against energy"]


@dataclass(frozen=True)
class EnergyGrowth:
    """The filed underlying energy over that of the base year. Values times coefficients are its logarithm."""

    outlook: Outlook
    late_change: float
    terms: list[str]
    coefficients: Floats
    years: list[int]
    values: Floats
    """Scenarios × years × terms."""


@dataclass(frozen=True)
class SeasonGrowth:
    base_year: int
    terms: list[str]
    coefficients: Floats
    values: Floats
    """Scenarios × forecast periods × terms."""
    own: OwnPeak
    past_seasons: int


def energy_growth(inputs: PeakInputs) -> EnergyGrowth:
    """Term by term if the filed forecast is the site's own by `combined`, and otherwise as one term."""
    timeline, study, history = inputs.timeline, inputs.study, inputs.table(EnergyHistory)
    outlook = outlook_of(history, inputs.table, inputs.drivers, study)
    base_year, late_change = outlook.base_year, outlook.late_change(inputs.table, "peak")
    years = [base_year, *timeline.forecast_years, timeline.last_forecast_year + 1]
    filed_mwh = underlying_by_year(inputs.table(AdjustedForecast), study.scenarios, timeline)
    if filed_mwh.min() <= 0:
        raise NoModelError("the filed forecast of underlying energy is not above zero, so it has no rate of growth")
    days = [timeline.year(year).hours / 24 for year in years[1:]]
    filed = np.log(filed_mwh / days / daily_mwh(history, timeline)[base_year]) - late_change
    # A decided level holds from the start, so an early season does not lie between it and the old one.
    starts_mw, changes_mw = (
        first_year(inputs.table(AdjustedForecast), name) for name in ("start_mw", "start_change_mw")
    )
    moved = [
        np.log1p(changes_mw[name] / starts_mw[name]) if changes_mw[name] and starts_mw[name] > 0 else 0.0
        for name in study.scenarios
    ]
    filed = np.column_stack([moved, filed])
    own = np.array([outlook.values(years[-1], name)[np.subtract(years, base_year)] for name in study.scenarios])
    if np.allclose(own @ outlook.coefficients, filed, rtol=0, atol=1e-9):
        return EnergyGrowth(outlook, late_change, outlook.terms, outlook.coefficients, years, own)
    return EnergyGrowth(outlook, late_change, [FILED_TERM], np.ones(1), years, filed[..., None])


def season_growth(inputs: PeakInputs, energy: EnergyGrowth, season: str) -> SeasonGrowth:
    """Energy is read at the middle of each season, on straight lines between the middles of years."""
    timeline, base_year = inputs.timeline, energy.outlook.base_year

    def years_on(periods: Iterable[Period]) -> Floats:
        return np.array([(period.midpoint - timeline.year(base_year).midpoint).days / 365.25 for period in periods])

    ahead, middles = years_on(timeline.forecast_periods(season)), years_on(map(timeline.year, energy.years))
    # A late season of the last year can lie past the middle of the year after it, and takes that year's value.
    at = np.minimum(ahead, years_on(timeline.year(period.year + 1) for period in timeline.forecast_periods(season)))
    grown = np.array([np.transpose([np.interp(at, middles, term) for term in own.T]) for own in energy.values])
    past = Seasons.of(inputs.table(CorrectedSeasons), season)
    years_then = years_on(timeline.season(season, int(year)) for year in past.years)
    if inputs.table(YearlyLevels)["members_changed"].any():
        # A group's past levels are those of other sites, and its sites' own forecasts already set its level.
        past = past._replace(
            level=energy.late_change + energy.outlook.growth.past_rate * years_then, switched=0 * years_then
        )
    own = own_level.own_peak(
        past,
        years_then,
        energy.late_change,
        energy.outlook.growth.past_rate,
        Typical.of(inputs.table(NetworkPeaks), season),
        inputs.study.peak.combined.switching,
    )
    shared = np.column_stack(
        [
            np.full(len(ahead), energy.late_change),
            np.full(len(ahead), own.level),
            damped_years(np.maximum(ahead, 0), energy.outlook.settings.damping),
        ]
    )
    values = np.dstack([grown, np.broadcast_to(shared, (len(grown), *shared.shape))])
    values[..., -1] *= 1 - _share_decided(inputs)[:, None]
    terms, coefficients = [*energy.terms, LATE_TERM, *OWN_TERMS], np.r_[energy.coefficients, 1, 1, own.trend]
    return SeasonGrowth(base_year, terms, coefficients, values, own, len(past.years))


def _share_decided(inputs: PeakInputs) -> Floats:
    """For each scenario, the share of energy whose growth is decided. The peak has no trend of its own in that."""
    set_mwh, all_mwh = (first_year(inputs.table(AdjustedForecast), name) for name in ("set_growth_mwh", "baseline_mwh"))
    return np.clip([set_mwh[name] / all_mwh[name] if all_mwh[name] else 0.0 for name in inputs.study.scenarios], 0, 1)


def weight_rows(growth: SeasonGrowth, season: str, switching: bool) -> Iterator[Row]:
    """The season's rows of CombinedWeights."""
    own, evidence = growth.own, f"{growth.past_seasons} weather-corrected seasons"
    held = "it widens the POE band, upwards more than down" if switching else "the study rules it out of the POE band"
    for kind, value, reason in (
        ("level", own.level, f"how far {evidence} put the peak from where the latest level of energy would"),
        (
            "trend",
            own.trend,
            f"a year, against energy, from {evidence}; it fades as the trend in use does",
        ),
        ("switching", own.wander, f"how much more the level moves between seasons than a region's does; {held}"),
    ):
        yield {"target": "peak", "kind": kind, "name": season, "growth_pct": pct(value), "reason": reason}
