"""Gathers what a simulator learns from out of a study's stored tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats, by_day, profile_matrix
from gridcast_pipeline.history.solar.capacity import capacity_mw_at
from gridcast_pipeline.history.solar.weather_fit import model_from_rows
from gridcast_pipeline.history.station_choice import station_weights
from gridcast_pipeline.history.weather.response import FELT_TABLES, felt_weather
from gridcast_pipeline.models.peak.interface import SiteTables
from gridcast_pipeline.models.peak.simulation.fitting import History, PvRecord
from gridcast_pipeline.models.peak.simulation.temperature import site_temperature
from gridcast_pipeline.models.peak.simulation.terms import Temperatures
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.solar import PvClearSky, PvCoefficients, PvFactors, PvHistory, SitePvCapacity
from gridcast_pipeline.schemas.weather import SiteWeather, StationChoices, Temperature, UnresponsiveSites
from gridcast_pipeline.study.model import Study

PV_TABLES: tuple[Schema, ...] = (PvHistory, PvFactors, PvCoefficients, PvClearSky, SitePvCapacity)
READS: tuple[Schema, ...] = (SpotStrippedLoad, *FELT_TABLES, StationChoices, Temperature, *PV_TABLES)


def since(trace: pd.DataFrame, start: pd.Timestamp) -> pd.DataFrame:
    """The later rows of a stored trace, which is in order of time."""
    return trace.iloc[np.searchsorted(trace["timestamp"].to_numpy(), start.to_datetime64()) :]


def history_of(
    source: SiteTables, study: Study, timeline: Timeline, notices: Notices, members: Sequence[SiteTables] = ()
) -> History:
    """A site's history or, given its `members`, that of a group taken as one site."""
    settings = study.peak.half_hourly
    days = timeline.latest_days(settings.history_years)
    record = timeline.latest_days(max(settings.weather_years, settings.history_years))
    weather, half_hourly_c = felt_weather(source.table).set_index("date").reindex(record), None
    # A group's weather mixes its sites' daily records, and no station's readings through the day would match it.
    if not members and source.table(UnresponsiveSites).empty and len(readings := source.table(Temperature)):
        weights = station_weights(source.site, source.table(StationChoices))
        half_hourly_c = site_temperature(timeline.known(readings), weights, weather, len(days), notices)
    load = since(source.table(SpotStrippedLoad), days[0])
    pv_mw = by_day(since(source.table(PvHistory), days[0]), "pv_mw", days, absent=0.0)
    underlying_mw = np.where(by_day(load, "measured", days, 0.0) > 0, by_day(load, "demand_mw", days) + pv_mw, np.nan)
    pv = _pv_record(members or [source], pv_mw, days, record, study.main_scenario)
    return History(
        source.site, study.clock_minutes, timeline, Temperatures.of(weather, half_hourly_c), underlying_mw, pv
    )


def _weather(source: SiteTables, record: pd.DatetimeIndex) -> pd.DataFrame:
    return source.table(SiteWeather).set_index("date").reindex(record)


def _pv_record(
    sites: Sequence[SiteTables], pv_mw: Floats, days: pd.DatetimeIndex, record: pd.DatetimeIndex, scenario: str
) -> PvRecord | None:
    capacities = [(site, rows) for site in sites if len(rows := site.table(SitePvCapacity))]
    if not capacities:
        return None
    capacity_mw = np.array([capacity_mw_at(rows, scenario, days) for _, rows in capacities])
    # Sites count by their latest capacity, or alike if none has any yet.
    weights = capacity_mw[:, -1] if capacity_mw[:, -1].any() else np.ones(len(capacities))
    expected = np.zeros((len(record), SLOTS))
    for (site, _), share in zip(capacities, weights / weights.sum(), strict=True):
        expected += _expected_pv(site, record, share)
    total_mw = capacity_mw.sum(axis=0)[:, None]
    return PvRecord(expected, np.divide(pv_mw, total_mw, out=np.full_like(pv_mw, np.nan), where=total_mw > 0))


def _expected_pv(site: SiteTables, record: pd.DatetimeIndex, share: float) -> Floats:
    average: Floats = (share * profile_matrix(site.table(PvFactors))).take(record.month.to_numpy() - 1, axis=0)
    if (coefficients := site.table(PvCoefficients)).empty:
        return average
    fitted = model_from_rows(coefficients, site.table(PvClearSky)).per_mw(_weather(site, record))
    return np.where(np.isnan(fitted), average, share * fitted)
