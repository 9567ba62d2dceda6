"""Fits one site's simulator to its history."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats, Ints
from gridcast_pipeline.models.peak.simulation.draws import NOISE_STEPS, residual_sources, weather_sources
from gridcast_pipeline.models.peak.simulation.layers import Singles
from gridcast_pipeline.models.peak.simulation.saturation import REPLAYS, Saturation, fit_saturation
from gridcast_pipeline.models.peak.simulation.shape import Shape, fit_shape
from gridcast_pipeline.models.peak.simulation.simulator import Simulator
from gridcast_pipeline.models.peak.simulation.terms import YEAR_DAYS, Temperatures, calendar_terms, day_of_year
from gridcast_pipeline.study.daytypes import working_days
from gridcast_pipeline.study.peak import HalfHourly
from gridcast_pipeline.study.sites import Site

# Simulated PV never passes the most that was seen within this many days of the same date. A judgement: three weeks of
# each year should hold a clear day, and the sun's path changes little in that time.
CEILING_DAYS = 10


@dataclass(frozen=True)
class PvRecord:
    """Output per MW (days × 48)."""

    expected: Floats
    """What each day's weather leads one to expect, on the days of the temperature record."""
    actual: Floats
    """On the days of load. NaN while there was no capacity."""


@dataclass(frozen=True)
class History:
    """All that one site's simulation learns from. Both records end with the last day of history."""

    site: Site
    clock_minutes: int
    timeline: Timeline
    temperatures: Temperatures
    underlying_mw: Floats
    """The days to fit × 48, NaN where demand was not measured."""
    pv: PvRecord | None = None

    @property
    def load_days(self) -> pd.DatetimeIndex:
        return self.temperatures.days[-len(self.underlying_mw) :]


def fit_simulator(history: History, days: pd.DatetimeIndex, settings: HalfHourly, saturated: bool = True) -> Simulator:
    """One site's shape model and PV, laid over `days` and ready to be drawn from.

        shape = exp(calendar part + weather part + residual) / mean MW

    Mean MW is the average of the numerator over `days` and over all that each can draw, so that the shape averages one
    and the energy forecast alone sets the level (ACT 5.5).

    Dates in a fitted year take that year's daily profile, and all others the latest year's. Saturation bends only the
    highest days, so a search for minimums can spare the work.
    """
    timeline, record, past = history.timeline, history.temperatures, history.load_days
    place = history.site, history.clock_minutes, timeline.year_end_month
    rested, resting = (~working_days(dates, history.site) for dates in (past, days))
    shape = fit_shape(history.underlying_mw, calendar_terms(past, *place), rested, timeline.spans_of(past), record)
    weather = weather_sources(days, record.days, record.known, timeline, settings)
    chance = residual_sources(days, past, shape.fitted, timeline, settings)
    record, trend_c = record.detrended() if settings.detrend else (record, 0.0)
    residuals, profiles = np.exp(shape.residuals), np.ones((len(days), SLOTS))
    for year, profile in shape.earlier_years.items():
        profiles[timeline.spans_of(days) == year] = np.exp(profile)
    calendar = np.exp(calendar_terms(days, *place) @ shape.calendar) * profiles
    factors = np.exp(shape.response.parts(record, np.arange(len(record.days))))
    normal_mw = calendar * weather.mean([factors[int(rest)] for rest in resting])
    mean_mw = float(np.mean(normal_mw * chance.mean([residuals] * len(days))))
    months, places = days.month.to_numpy() - 1, day_of_year(days, timeline.year_end_month)
    dated = [calendar / mean_mw]
    if saturated:
        knees_mw, rise_per_mw, greatest_rise = (part[months] for part in _saturation(history, shape, settings))
        dated += [knees_mw * profiles / mean_mw, rise_per_mw * mean_mw / profiles, greatest_rise]
    pv_expected, pv_residuals, pv_ceiling = _pv(history)
    return Simulator(
        days=days,
        months=months,
        places=places,
        resting=resting,
        offset_mw=shape.offset_mw,
        latest_level_mw=mean_mw - shape.offset_mw,
        normal_shape=(normal_mw / mean_mw).astype(np.float32),
        dated=np.array(dated, np.float32),
        response=shape.response,
        temperatures=record,
        trend_c=trend_c,
        warmer_c=settings.warming_c + settings.noise_c * NOISE_STEPS,
        weather_sources=weather,
        residual_sources=chance,
        residuals=residuals.astype(np.float32),
        pv_expected=pv_expected,
        pv_residuals=pv_residuals,
        pv_ceiling=pv_ceiling[places],
        statistics=shape.statistics,
    )


def _saturation(history: History, shape: Shape, settings: HalfHourly) -> Saturation:
    """What `fit_saturation` finds, at the latest fitted level."""
    fitted, past = shape.fitted, history.load_days
    donors = residual_sources(past[fitted], past, fitted, history.timeline, settings).spread(REPLAYS)
    return fit_saturation(
        np.exp(shape.expected),
        np.exp(shape.residuals[fitted]),
        (fitted.cumsum() - 1)[donors],
        past.month.to_numpy()[fitted] - 1,
        history.temperatures.daily("tmax_c")[-len(fitted) :][fitted],
    )


def _pv(history: History) -> tuple[Singles, Singles, Singles]:
    """Expected output per MW, its residuals, and its ceiling at each place in the year."""
    if history.pv is None:
        none = np.empty((0, SLOTS), np.float32)
        return none, none, np.zeros((YEAR_DAYS, SLOTS), np.float32)
    expected = history.pv.expected[-len(history.underlying_mw) :]
    actual = np.where(np.isnan(history.pv.actual), expected, history.pv.actual)
    ceiling = _ceiling(actual.astype(np.float32), day_of_year(history.load_days, history.timeline.year_end_month))
    return history.pv.expected.astype(np.float32), (actual - expected).astype(np.float32), ceiling


def _ceiling(per_mw: Singles, places: Ints) -> Singles:
    highest = np.zeros(YEAR_DAYS * SLOTS, np.float32)
    np.maximum.at(highest, (places[:, None] * SLOTS + np.arange(SLOTS)).ravel(), per_mw.ravel())
    around = highest.reshape(YEAR_DAYS, SLOTS).take(np.arange(-CEILING_DAYS, YEAR_DAYS + CEILING_DAYS), 0, mode="wrap")
    return np.asarray(np.max([around[start : start + YEAR_DAYS] for start in range(2 * CEILING_DAYS + 1)], axis=0))
