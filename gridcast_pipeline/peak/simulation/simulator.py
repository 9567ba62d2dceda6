"""Turns draws into one site's half-hourly shape and PV output."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridcast_pipeline.peak.simulation.draws import NOISE_STEPS, Draws, residual_sources, weather_sources
from gridcast_pipeline.peak.simulation.shape import fit_shape
from gridcast_pipeline.peak.simulation.terms import YEAR_DAYS, Temperatures, calendar_terms, day_of_year
from gridcast_pipeline.study.half_hourly import HalfHourly
from gridcast_pipeline.study.sites import Site
from gridcast_pipeline.timeline import Timeline
from gridcast_pipeline.traces import SLOTS, Floats, Ints

# Single precision halves the time, and errs by under a millionth.
Singles = NDArray[np.float32]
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


@dataclass(frozen=True)
class Parts:
    """A quantity that joins a row drawn with the weather to a row drawn with the residuals."""

    weather: Singles
    weather_rows: Ints
    """Days × simulated years."""
    residuals: Singles
    residual_rows: Ints

    def whole_days(self, years: slice, out: Singles) -> Singles:
        """Put the weather's part in `out` (days × years × 48), and return the residuals'."""
        self.weather.take(self.weather_rows[:, years], axis=0, out=out, mode="clip")
        return self.residuals.take(self.residual_rows[:, years], axis=0)

    def at(self, days: Ints, years: Ints, slots: Ints) -> tuple[Singles, Singles]:
        """Both parts at single half-hours."""
        places = days * self.weather_rows.shape[1] + years
        return (
            self.weather.take(self.weather_rows.take(places) * SLOTS + slots),
            self.residuals.take(self.residual_rows.take(places) * SLOTS + slots),
        )


@dataclass(frozen=True)
class Window:
    """Some days of every simulated year."""

    calendar: Singles
    demand: Parts
    pv: Parts | None
    pv_ceiling: Singles

    def shape(self, years: slice, out: Singles) -> Singles:
        """Underlying demand over its yearly average (days × years × 48)."""
        out *= self.demand.whole_days(years, out)
        out *= self.calendar[:, None]
        return out

    def pv_per_mw(self, years: slice, out: Singles) -> Singles:
        if self.pv is None:
            out[:] = 0
            return out
        out += self.pv.whole_days(years, out)
        np.minimum(out, self.pv_ceiling[:, None], out=out)
        return np.maximum(out, 0, out=out)

    def at(self, days: Ints, years: Ints, slots: Ints) -> tuple[Singles, Singles, Singles, Singles]:
        """The shape's calendar, weather and residual factors, and PV per MW, at single half-hours."""
        calendar = self.calendar.take(days * SLOTS + slots)
        pv = np.zeros_like(calendar)
        if self.pv:
            pv = np.clip(np.add(*self.pv.at(days, years, slots)), 0, self.pv_ceiling.take(days * SLOTS + slots))
        return calendar, *self.demand.at(days, years, slots), pv


class Simulator:
    """One site's fitted model, laid over the dates to simulate. Its shape averages one over `days`, before warming."""

    def __init__(self, history: History, days: pd.DatetimeIndex, settings: HalfHourly) -> None:
        timeline, temperatures = history.timeline, history.temperatures
        past = temperatures.days[-len(history.underlying_mw) :]
        place = history.site, history.clock_minutes, timeline.year_end_month
        self.shape = fit_shape(
            history.underlying_mw, calendar_terms(past, *place), timeline.years_of(past), temperatures
        )
        self.days, self._places = days, day_of_year(days, timeline.year_end_month)
        self._temperatures, self._warmer_c = temperatures, settings.warming_c + settings.noise_c * NOISE_STEPS
        self.weather_sources = weather_sources(days, temperatures.days, temperatures.known, timeline, settings)
        self.residual_sources = residual_sources(days, past, self.shape.fitted, timeline, settings)
        self._residuals = np.exp(self.shape.residuals).astype(np.float32)
        calendar = np.exp(calendar_terms(days, *place) @ self.shape.calendar)
        weather = self.weather_sources.mean(
            np.exp(self.shape.weather_part(temperatures, np.arange(len(temperatures.days))))
        )
        # Weather is measured from its average for the date, so that the calendar holds the whole of a normal day.
        self._normal_weather = weather.astype(np.float32)
        mean_mw = float(np.mean(calendar * weather * self.residual_sources.mean(np.exp(self.shape.residuals))))
        self.latest_level_mw = mean_mw - self.shape.offset_mw
        """Average underlying demand in the latest fitted year, at normal weather."""
        self._calendar = (calendar / mean_mw).astype(np.float32)
        self._pv: tuple[Singles, Singles] | None = None
        self._pv_ceiling = np.zeros((len(days), SLOTS), dtype=np.float32)
        if history.pv:
            expected = history.pv.expected[-len(past) :]
            actual = np.where(np.isnan(history.pv.actual), expected, history.pv.actual)
            self._pv = history.pv.expected.astype(np.float32), (actual - expected).astype(np.float32)
            self._pv_ceiling[:] = _ceiling(actual, day_of_year(past, timeline.year_end_month))[self._places]

    def normal_weather(self, days: Ints, slots: Ints) -> Singles:
        """The average weather factor of each day and half-hour."""
        return self._normal_weather[days, slots]

    def window(self, days: Ints, draws: Draws) -> Window:
        """`days` are positions in `self.days`. The model is worked out once for each past day that they draw."""
        places = self._places[days]
        weather_rows = self.weather_sources.rows(draws.weather, days, places)
        residual_rows = self.residual_sources.rows(draws.residuals, days, places)
        drawn = np.bincount(weather_rows.ravel()) > 0
        pool = np.flatnonzero(drawn)
        parts = [self.shape.weather_part(self._temperatures, pool, warmer_c) for warmer_c in self._warmer_c]
        pool_rows = (drawn.cumsum() - 1).take(weather_rows) + len(pool) * draws.weather.noise[places]
        demand = Parts(np.exp(np.concatenate(parts, dtype=np.float32)), pool_rows, self._residuals, residual_rows)
        pv = self._pv and Parts(self._pv[0], weather_rows, self._pv[1], residual_rows)
        return Window(self._calendar[days], demand, pv, self._pv_ceiling[days])


def _ceiling(per_mw: Floats, places: Ints) -> Floats:
    highest = np.zeros((YEAR_DAYS, SLOTS))
    np.maximum.at(highest, places, per_mw)
    return np.asarray(np.max([np.roll(highest, days, 0) for days in range(-CEILING_DAYS, CEILING_DAYS + 1)], axis=0))
