"""Turns draws into one site's half-hourly shape and PV output."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridcast_pipeline.daytypes import working_days
from gridcast_pipeline.peak.simulation.draws import NOISE_STEPS, Draws, residual_sources, weather_sources
from gridcast_pipeline.peak.simulation.layers import Drawn, PvLayer, ShapeLayer, Singles
from gridcast_pipeline.peak.simulation.saturation import REPLAYS, fit_saturation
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
    A `lean` one works out the weather's effect anew for each month, which is slower and takes a third of the memory.
    """

    def __init__(self, history: History, days: pd.DatetimeIndex, settings: HalfHourly, lean: bool = False) -> None:
        timeline, temperatures = history.timeline, history.temperatures
        past = temperatures.days[-len(history.underlying_mw) :]
        place = history.site, history.clock_minutes, timeline.year_end_month
        resting, self._resting = (~working_days(dates, history.site) for dates in (past, days))
        self.shape = fit_shape(
            history.underlying_mw, calendar_terms(past, *place), resting, timeline.years_of(past), temperatures
        )
        self._past, self._timeline, self._settings = past, timeline, settings
        self.days, self._places = days, day_of_year(days, timeline.year_end_month)
        self.weather_sources = weather_sources(days, temperatures.days, temperatures.known, timeline, settings)
        self._residual_sources = residual_sources(days, past, self.shape.fitted, timeline, settings)
        temperatures, self.trend_c = temperatures.detrended() if settings.detrend else (temperatures, 0.0)
        self._temperatures, self._warmer_c = temperatures, settings.warming_c + settings.noise_c * NOISE_STEPS
        self.months: Ints = days.month.to_numpy() - 1
        record = np.arange(len(temperatures.days))
        self._factors = None if lean else self._noisy_factors(record)
        unwarmed = self._weather_factors(record, 0) if self._factors is None or settings.warming_c else self._factors[1]
        self._residuals = np.exp(self.shape.residuals, dtype=np.float32)
        self._profiles = np.ones((len(days), SLOTS))
        for year, profile in self.shape.earlier_years.items():
            self._profiles[timeline.years_of(days) == year] = np.exp(profile)
        calendar = np.exp(calendar_terms(days, *place) @ self.shape.calendar) * self._profiles
        normal_mw = calendar * np.where(self._resting[:, None], *map(self.weather_sources.mean, unwarmed[::-1]))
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

    def _weather_factors(self, rows: Ints, warmer_c: float) -> Singles:
        """Each past day's factor as a working day and as a day of rest (2 × rows × 48)."""
        return np.exp(self.shape.weather_parts(self._temperatures, rows, warmer_c))

    def _noisy_factors(self, rows: Ints) -> Singles:
        """The factors at each step of noise (steps × 2 × rows × 48)."""
        return np.array([self._weather_factors(rows, warmer_c) for warmer_c in self._warmer_c])

    @cached_property
    def saturation(self) -> Floats:
        """What `fit_saturation` finds, at the latest fitted level."""
        fitted = self.shape.fitted
        days = self._past[fitted]
        donors = residual_sources(days, self._past, fitted, self._timeline, self._settings).spread(REPLAYS)
        return fit_saturation(
            np.exp(self.shape.expected),
            np.exp(self.shape.residuals[fitted]),
            (fitted.cumsum() - 1)[donors],
            days.month.to_numpy() - 1,
            self._temperatures.daily_c[-len(fitted) :, 0][fitted],
        )

    def _dated(self, days: Ints, saturated: bool) -> Singles:
        if not saturated:
            return self._calendar[None, days]
        knees_mw, rise_per_mw, greatest_rise = self.saturation[:, self.months[days]]
        unit_mw = (self.latest_level_mw + self.shape.offset_mw) / self._profiles[days]
        return np.array([self._calendar[days], knees_mw / unit_mw, rise_per_mw * unit_mw, greatest_rise], np.float32)

    def layers(self, days: Ints, draws: Draws, saturated: bool = True) -> tuple[ShapeLayer, PvLayer | None]:
        """`days` are positions in `self.days`. Only the past days that they draw are gathered.

        Saturation bends only the highest days, so a search for minimums can spare the work.
        """
        places = self._places[days]
        drawn = self.weather_sources.rows(draws.weather, days, places)
        weather_days, weather_rows = _distinct(drawn)
        residual_days, residual_rows = _distinct(self._residual_sources.rows(draws.residuals, days, places))
        factors = self._noisy_factors(weather_days) if self._factors is None else self._factors.take(weather_days, 2)
        noisy_rows = weather_rows + len(weather_days) * (2 * draws.weather.noise[places] + self._resting[days, None])
        shape = ShapeLayer(
            Drawn(factors.reshape(-1, SLOTS), noisy_rows),
            Drawn(self._residuals[residual_days], residual_rows),
            self._dated(days, saturated),
        )
        if self._pv is None:
            return shape, None
        # PV takes its residual from the same day as demand does, because cloud moves both.
        expected, residuals = self._pv
        weather = Drawn(expected[weather_days], weather_rows)
        return shape, PvLayer(weather, Drawn(residuals[residual_days], residual_rows), self.pv_ceiling[None, days])


def _distinct(rows: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with its inverse, but without a sort."""
    drawn = np.bincount(rows.ravel()) > 0
    return np.flatnonzero(drawn), (drawn.cumsum() - 1).take(rows)


def _ceiling(per_mw: Floats, places: Ints) -> Floats:
    highest = np.zeros(YEAR_DAYS * SLOTS)
    np.maximum.at(highest, (places[:, None] * SLOTS + np.arange(SLOTS)).ravel(), per_mw.ravel())
    nearby = [np.roll(highest, days * SLOTS) for days in range(-CEILING_DAYS, CEILING_DAYS + 1)]
    return np.asarray(np.max(nearby, axis=0)).reshape(YEAR_DAYS, SLOTS)
