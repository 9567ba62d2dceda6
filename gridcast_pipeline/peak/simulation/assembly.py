"""Builds the network to simulate from a study's stored tables."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.adjustments.demand import DemandAdjustments
from gridcast_pipeline.errors import NoModelError
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.peak.interface import SiteTables
from gridcast_pipeline.peak.simulation.extremes import Extreme, Member, Network
from gridcast_pipeline.peak.simulation.simulator import History, PvRecord, Simulator
from gridcast_pipeline.peak.simulation.temperature import site_temperature
from gridcast_pipeline.peak.simulation.terms import Temperatures
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.energy import AdjustedForecast
from gridcast_pipeline.schemas.solar import PvClearSky, PvCoefficients, PvFactors, PvHistory, SitePvCapacity
from gridcast_pipeline.schemas.temperature import Temperature
from gridcast_pipeline.schemas.weather import SiteWeather
from gridcast_pipeline.solar.capacity import capacity_mw_at
from gridcast_pipeline.solar.weather_fit import model_from_rows
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.timeline import Period, Timeline
from gridcast_pipeline.traces import SLOTS, Floats, by_day, profile_matrix

PV_TABLES: tuple[Schema, ...] = (PvHistory, PvFactors, PvCoefficients, PvClearSky, SitePvCapacity)
READS: tuple[Schema, ...] = (SpotStrippedLoad, SiteWeather, Temperature, AdjustedForecast, *PV_TABLES)
SETTINGS = ("peak", "adjustments")
TOPIC = "half_hourly"
MIN_WEATHER_YEARS = 10
NOTABLE_DRIFT = 0.05
# A fit takes about 20 MB. The process keeps this many for groups, and a larger group makes lean ones of its own.
KEPT_FITS = 12
_kept: dict[str, Member] = {}


class Case(NamedTuple):
    scenario: str
    period: Period


def cases_of(seasons: Sequence[str], study: Study, timeline: Timeline) -> list[Case]:
    periods = [period for season in seasons for period in timeline.forecast_periods(season)]
    return [Case(scenario, period) for period in periods for scenario in study.scenarios]


def state_years(timeline: Timeline) -> range:
    """The reporting years that forecast seasons can reach into."""
    return range(timeline.last_history_year, timeline.last_forecast_year + 2)


def since(trace: pd.DataFrame, start: pd.Timestamp) -> pd.DataFrame:
    """The later rows of a stored trace, which is in order of time."""
    return trace.iloc[np.searchsorted(trace["timestamp"].to_numpy(), start.to_datetime64()) :]


def history_of(source: SiteTables, study: Study, timeline: Timeline, notices: Notices) -> History:
    settings = study.peak.half_hourly

    def latest(years: int) -> pd.DatetimeIndex:
        start = timeline.year(timeline.last_history_year - years + 1).start
        return pd.date_range(start, timeline.history_end, inclusive="left", unit="us")

    days, record = latest(settings.history_years), latest(max(settings.weather_years, settings.history_years))
    weather = source.table(SiteWeather).set_index("date").reindex(record)
    readings = timeline.known(source.table(Temperature))
    temperatures = Temperatures.of(weather, site_temperature(readings, source.site, weather, len(days), notices))
    load = since(source.table(SpotStrippedLoad), days[0])
    pv_mw = by_day(since(source.table(PvHistory), days[0]), "pv_mw", days, absent=0.0)
    underlying_mw = np.where(by_day(load, "measured", days, 0.0) > 0, by_day(load, "demand_mw", days) + pv_mw, np.nan)
    pv = None
    if len(capacity := source.table(SitePvCapacity)):
        capacity_mw = capacity_mw_at(capacity, study.main_scenario, days)[:, None]
        actual = np.divide(pv_mw, capacity_mw, out=np.full_like(pv_mw, np.nan), where=capacity_mw > 0)
        pv = PvRecord(_expected_pv(source.table, weather), actual)
    return History(source.site, study.clock_minutes, timeline, temperatures, underlying_mw, pv)


def _expected_pv(table: Callable[[Schema], pd.DataFrame], weather: pd.DataFrame) -> Floats:
    average: Floats = profile_matrix(table(PvFactors))[pd.DatetimeIndex(weather.index).month.to_numpy() - 1]
    if (coefficients := table(PvCoefficients)).empty:
        return average
    fitted = model_from_rows(coefficients, table(PvClearSky)).per_mw(weather)
    return np.where(np.isnan(fitted), average, fitted)


def member_of(
    source: SiteTables, days: pd.DatetimeIndex, study: Study, timeline: Timeline, notices: Notices, lean: bool
) -> Member:
    """A site's fitted model on the calendar of `days`, with its level and PV in every scenario and year."""
    simulator = Simulator(history_of(source, study, timeline, notices), days, study.peak.half_hourly, lean)
    _tell_about(simulator, study, notices)
    years = state_years(timeline)
    energy_mwh = source.table(AdjustedForecast).pivot(index="scenario", columns="year", values="underlying_mwh")
    hours = [timeline.year(year).hours for year in timeline.forecast_years]
    level_mw = energy_mwh.loc[list(study.scenarios), list(timeline.forecast_years)].to_numpy() / hours
    # A season may begin in the last year of history, or run into the year after the last that has a forecast.
    level_mw = np.column_stack([np.full(len(level_mw), simulator.latest_level_mw), level_mw])
    last_growth_mw = level_mw[:, -1] - level_mw[:, -2] if timeline.horizon_years > 1 else 0.0
    level_mw = np.column_stack([level_mw, level_mw[:, -1] + last_growth_mw])
    capacity_mw = np.zeros((level_mw.size, 12))
    if len(capacity := source.table(SitePvCapacity)):
        last = timeline.year_end_month
        middles = [pd.Timestamp(year - (month > last), month, 15) for year in years for month in range(1, 13)]
        followed = [study.adjustments.pv.scenario or scenario for scenario in study.scenarios]
        capacity_mw = np.array([capacity_mw_at(capacity, scenario, middles) for scenario in followed]).reshape(-1, 12)
    return Member(source.name, simulator, level_mw.ravel(), capacity_mw)


def _tell_about(simulator: Simulator, study: Study, notices: Notices) -> None:
    settings, shape = study.peak.half_hourly, simulator.shape
    years = int(np.median(simulator.weather_sources.counts)) // (2 * settings.max_shift_days + 1)
    if years < min(MIN_WEATHER_YEARS, settings.weather_years):
        message = f"The half-hourly simulation has only {years} year(s) of weather to draw on"
        notices.warn(TOPIC, f"{message}, so its POE10 and POE90 lie too near POE50.")
    if simulator.trend_c:
        message = f"Temperature has moved by {10 * simulator.trend_c:+.2f} °C a decade, so the half-hourly simulation"
        notices.note(TOPIC, f"{message} restates past weather at the climate of the last year of history.")
    if shape.offset_mw:
        message = f"Underlying demand comes near or below zero, so {shape.offset_mw:,.2f} MW is added before the"
        notices.note(TOPIC, f"{message} half-hourly shape is fitted, and taken off after.")
    if shape.drift > NOTABLE_DRIFT:
        message = f"For weeks on end, demand was {shape.drift:.0%} or more off the level of its year."
        notices.note(
            TOPIC, f"{message} The half-hourly simulation takes that for a past change, and does not repeat it."
        )


def network_of(
    sources: Sequence[SiteTables],
    cases: Sequence[Case],
    measure: Extreme,
    adjustments: DemandAdjustments,
    study: Study,
    timeline: Timeline,
    notices: Notices,
    days: pd.DatetimeIndex | None = None,
    keys: Mapping[str, str] | None = None,
) -> Network:
    """The sum of the sites. Every year takes the weekdays and holidays of the first, unless `days` gives others.

    `keys` stand for all that each site's fit depends on, `days` included, and let a group reuse its sites' fits.
    """
    days = timeline.year(timeline.forecast_years[0]).days if days is None else days
    members, lean = [], len(sources) > KEPT_FITS
    for source in sorted(sources, key=lambda source: source.name):
        # A group leaves each site's notices to the site.
        own = source.name == notices.site
        key = keys[source.name] if keys and not lean else None
        if own or key is None or (member := _kept.get(key)) is None:
            try:
                member = member_of(source, days, study, timeline, notices if own else Notices(), lean)
            except NoModelError as error:
                raise (error if own else NoModelError(f"at {source.name}, {error}")) from None
        if key:
            _kept[key] = member
            for oldest in list(_kept)[:-KEPT_FITS]:
                _kept.pop(oldest, None)
        members.append(member)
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
