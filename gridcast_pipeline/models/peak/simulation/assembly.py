"""Builds the network to simulate: each site's fit, at its forecast size in every scenario and year."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Period, Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats
from gridcast_pipeline.history.solar.capacity import capacity_mw_at
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.energy.adjusted import first_year, underlying_by_year
from gridcast_pipeline.models.peak.interface import SiteTables
from gridcast_pipeline.models.peak.simulation import training
from gridcast_pipeline.models.peak.simulation.extremes import Extreme, Member, Network
from gridcast_pipeline.models.peak.simulation.fitting import fit_simulator
from gridcast_pipeline.models.peak.simulation.simulator import Simulator
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.energy import AdjustedForecast
from gridcast_pipeline.schemas.solar import SitePvCapacity
from gridcast_pipeline.study.model import Study

READS: tuple[Schema, ...] = (*training.READS, AdjustedForecast)
SETTINGS = ("peak", "adjustments")
TOPIC = "half_hourly"
# A level that is passed one year in ten cannot be read from fewer than ten years.
MIN_WEATHER_YEARS = 10
# In the logarithm, beyond the shape model's MAX_DRIFT. A judgement, which only sets off a note: large enough to pass
# over the slight trimming that is of no interest.
NOTABLE_DRIFT = 0.05


class Case(NamedTuple):
    scenario: str
    period: Period


@dataclass(frozen=True)
class Fit:
    """All that a site brings to a simulation but its level, which alone depends on the drivers."""

    simulator: Simulator
    capacity_mw: Floats
    """Installed PV, states × 12 months."""


def cases_of(seasons: Sequence[str], study: Study, timeline: Timeline) -> list[Case]:
    periods = [period for season in seasons for period in timeline.forecast_periods(season)]
    return [Case(scenario, period) for period in periods for scenario in study.scenarios]


def state_years(timeline: Timeline) -> range:
    """The reporting years that forecast seasons can reach into."""
    return range(timeline.last_history_year, timeline.last_forecast_year + 2)


def fit_of(
    source: SiteTables,
    study: Study,
    timeline: Timeline,
    notices: Notices,
    saturated: bool,
    days: pd.DatetimeIndex | None = None,
    members: Sequence[SiteTables] = (),
) -> Fit:
    """A site's fit or, given its `members`, that of a group's summed load.

    Every year takes the weekdays and holidays of the first, unless `days` gives others.
    """
    days = timeline.year(timeline.forecast_years[0]).days if days is None else days
    past = training.history_of(source, study, timeline, notices, members)
    simulator = fit_simulator(past, days, study.peak.half_hourly, saturated)
    _tell_about(simulator, study, notices)
    years, months = np.array(state_years(timeline))[:, None], np.arange(12)
    starts = ((years - 1970 - (months >= timeline.year_end_month)) * 12 + months).ravel().astype("datetime64[M]")
    middles = pd.DatetimeIndex(starts + np.timedelta64(14, "D"))
    followed = [study.adjustments.pv.scenario or scenario for scenario in study.scenarios]
    capacity_mw = np.zeros((len(followed), len(middles)))
    for site in members or [source]:
        if len(capacity := site.table(SitePvCapacity)):
            capacity_mw += [capacity_mw_at(capacity, scenario, middles) for scenario in followed]
    return Fit(simulator, capacity_mw.reshape(-1, 12))


def _tell_about(simulator: Simulator, study: Study, notices: Notices) -> None:
    settings = study.peak.half_hourly
    years = int(np.median(simulator.weather_sources.counts)) // (2 * settings.max_shift_days + 1)
    if years < min(MIN_WEATHER_YEARS, settings.weather_years):
        message = f"The half-hourly simulation has only {years} year(s) of weather to draw on"
        notices.warn(TOPIC, f"{message}, so its POE10 and POE90 lie too near POE50.")
    if simulator.trend_c:
        message = f"Temperature has moved by {10 * simulator.trend_c:+z.2f} °C a decade, so the half-hourly simulation"
        notices.note(TOPIC, f"{message} restates past weather at the climate of the last year of history.")
    if simulator.offset_mw:
        message = f"Underlying demand comes near or below zero, so {simulator.offset_mw:,.2f} MW is added before the"
        notices.note(TOPIC, f"{message} half-hourly shape is fitted, and taken off after.")
    if (drift := simulator.statistics.drift) > NOTABLE_DRIFT:
        message = f"For weeks on end, demand was {drift:.0%} or more off the level of its year."
        notices.note(
            TOPIC, f"{message} The half-hourly simulation takes that for a past change, and does not repeat it."
        )


def member_of(name: str, fit: Fit, energy: pd.DataFrame, study: Study, timeline: Timeline) -> Member:
    """The fit with its level in every state, from its rows of AdjustedForecast.

    level MW = the year's underlying MWh / its hours  (ACT 5.5)
    """
    hours = [timeline.year(year).hours for year in state_years(timeline)[1:]]
    level_mw = underlying_by_year(energy, study.scenarios, timeline) / hours
    # A season may begin in the last year of history.
    changes_mw = first_year(energy, "start_change_mw")
    latest_mw = [fit.simulator.latest_level_mw + changes_mw[scenario] for scenario in study.scenarios]
    level_mw = np.column_stack([latest_mw, level_mw])
    return Member(name, fit.simulator, level_mw.ravel(), fit.capacity_mw)


def fitted_members(
    sources: Sequence[SiteTables],
    study: Study,
    timeline: Timeline,
    notices: Notices,
    days: pd.DatetimeIndex | None = None,
) -> list[Member]:
    """Each site fitted with saturation, in order of name. A group leaves each site's notices to the site."""
    members = []
    for source in sorted(sources, key=lambda source: source.name):
        own = source.name == notices.site
        try:
            fit = fit_of(source, study, timeline, notices if own else Notices(), saturated=True, days=days)
        except NoModelError as error:
            raise (error if own else NoModelError(f"at {source.name}, {error}")) from None
        members.append(member_of(source.name, fit, source.table(AdjustedForecast), study, timeline))
    return members


def network_of(
    members: Sequence[Member],
    cases: Sequence[Case],
    measure: Extreme,
    adjustments: DemandAdjustments,
    study: Study,
    timeline: Timeline,
) -> Network:
    """The sum of the members."""
    years = state_years(timeline)
    states = np.full((len(cases), 12), -1)
    for row, (scenario, period) in zip(states, cases, strict=True):
        months = np.arange(*(12 * moment.year + moment.month - 1 for moment in (period.start, period.end)))
        in_years = (months - timeline.year_end_month) // 12 + 1
        row[months % 12] = study.scenarios.index(scenario) * len(years) + in_years - years[0]
    return Network(members, states, other_than_pv_mw(adjustments, cases, measure))


def other_than_pv_mw(adjustments: DemandAdjustments, cases: Sequence[Case], measure: Extreme) -> Floats:
    """The sum of all adjustments but PV, which is simulated (cases × 12 × 48)."""
    total_mw = np.zeros((len(cases), 12, SLOTS))
    for row, (scenario, period) in zip(total_mw, cases, strict=True):
        for name, profile_mw in adjustments.profiles_mw(scenario, measure, period.season, period.year).items():
            row += 0 if name == "pv" else profile_mw
    return total_mw
