"""Turns draws into one site's half-hourly shape and PV output."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.daytypes import working_days
from gridcast_pipeline.peak.simulation.draws import NOISE_STEPS, Draws, residual_sources, weather_sources
from gridcast_pipeline.peak.simulation.layers import Drawn, PvLayer, ShapeLayer, Singles
from gridcast_pipeline.peak.simulation.shape import fit_shape
from gridcast_pipeline.peak.simulation.terms import YEAR_DAYS, Temperatures, calendar_terms, day_of_year
from gridcast_pipeline.study.half_hourly import HalfHourly
from gridcast_pipeline.study.sites import Site
from gridcast_pipeline.timeline import Timeline
from gridcast_pipeline.traces import SLOTS, Floats, Ints

# Simulated PV never passes the most that was seen within this many days of the same date.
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


class Simulator:
    """One site's fitted model, laid over the dates to simulate. Its shape averages one over `days`, before warming.

    Dates in a fitted year take that year's daily profile, and all others the latest year's.
    """

    def __init__(self, history: History, days: pd.DatetimeIndex, settings: HalfHourly) -> None:
        timeline, temperatures = history.timeline, history.temperatures
        past = temperatures.days[-len(history.underlying_mw) :]
        place = history.site, history.clock_minutes, timeline.year_end_month
        resting, self._resting = (~working_days(dates, history.site) for dates in (past, days))
        self.shape = fit_shape(
            history.underlying_mw, calendar_terms(past, *place), resting, timeline.years_of(past), temperatures
        )
        self.days, self._places = days, day_of_year(days, timeline.year_end_month)
        self.weather_sources = weather_sources(days, temperatures.days, temperatures.known, timeline, settings)
        self._residual_sources = residual_sources(days, past, self.shape.fitted, timeline, settings)
        temperatures, self.trend_c = temperatures.detrended() if settings.detrend else (temperatures, 0.0)
        self._temperatures, self._warmer_c = temperatures, settings.warming_c + settings.noise_c * NOISE_STEPS
        self._residuals = np.exp(self.shape.residuals, dtype=np.float32)
        calendar = np.exp(calendar_terms(days, *place) @ self.shape.calendar)
        for year, profile in self.shape.earlier_years.items():
            calendar[timeline.years_of(days) == year] *= np.exp(profile)
        normal_mw = calendar * np.where(self._resting[:, None], *map(self._normal_weather, (True, False)))
        mean_mw = float(np.mean(normal_mw * self._residual_sources.mean(self._residuals)))
        self.latest_level_mw = mean_mw - self.shape.offset_mw
        """Average underlying demand in the latest fitted year, at normal weather."""
        self.normal_shape = (normal_mw / mean_mw).astype(np.float32)
        """Each day's shape, averaged over the weather that it can draw."""
        self._calendar = (calendar / mean_mw).astype(np.float32)
        self._pv: tuple[Singles, Singles] | None = None
        self.pv_ceiling = np.zeros((len(days), SLOTS), dtype=np.float32)
        if history.pv:
            expected = history.pv.expected[-len(past) :]
            actual = np.where(np.isnan(history.pv.actual), expected, history.pv.actual)
            self._pv = history.pv.expected.astype(np.float32), (actual - expected).astype(np.float32)
            self.pv_ceiling[:] = _ceiling(actual, day_of_year(past, timeline.year_end_month))[self._places]

    def _normal_weather(self, resting: bool) -> Floats:
        """The average weather factor of each day, were it a day of rest or a working day."""
        rows = np.arange(len(self._temperatures.days))
        part = self.shape.weather_part(self._temperatures, rows, np.full(len(rows), resting))
        return self.weather_sources.mean(np.exp(part, dtype=np.float32))

    def layers(self, days: Ints, draws: Draws) -> tuple[ShapeLayer, PvLayer | None]:
        """`days` are positions in `self.days`. The model is worked out once for each past day that they draw."""
        places = self._places[days]
        drawn = self.weather_sources.rows(draws.weather, days, places)
        # A past day's weather counts twice if it is drawn for both kinds of day.
        kinds, weather_rows = _distinct(2 * drawn + self._resting[days, None])
        weather_days, resting = kinds // 2, kinds % 2 == 1
        residual_days, residual_rows = _distinct(self._residual_sources.rows(draws.residuals, days, places))
        parts = [
            self.shape.weather_part(self._temperatures, weather_days, resting, warmer_c) for warmer_c in self._warmer_c
        ]
        noisy_rows = weather_rows + len(weather_days) * draws.weather.noise[places]
        shape = ShapeLayer(
            Drawn(np.exp(np.concatenate(parts, dtype=np.float32)), noisy_rows),
            Drawn(self._residuals[residual_days], residual_rows),
            self._calendar[days],
        )
        if self._pv is None:
            return shape, None
        # PV takes its residual from the same day as demand does, because cloud moves both.
        expected, residuals = self._pv
        weather = Drawn(expected[weather_days], weather_rows)
        return shape, PvLayer(weather, Drawn(residuals[residual_days], residual_rows), self.pv_ceiling[days])


def _distinct(rows: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with its inverse, but without a sort."""
    drawn = np.bincount(rows.ravel()) > 0
    return np.flatnonzero(drawn), (drawn.cumsum() - 1).take(rows)


def _ceiling(per_mw: Floats, places: Ints) -> Floats:
    highest = np.zeros(YEAR_DAYS * SLOTS)
    np.maximum.at(highest, (places[:, None] * SLOTS + np.arange(SLOTS)).ravel(), per_mw.ravel())
    nearby = [np.roll(highest, days * SLOTS) for days in range(-CEILING_DAYS, CEILING_DAYS + 1)]
    return np.asarray(np.max(nearby, axis=0)).reshape(YEAR_DAYS, SLOTS)
