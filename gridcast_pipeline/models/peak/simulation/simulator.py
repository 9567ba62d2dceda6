"""Turns draws into one site's half-hourly shape and PV output."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import SLOTS, Bools, Floats, Ints
from gridcast_pipeline.models.peak.simulation.draws import NOISE_STEPS, Draws, Sources
from gridcast_pipeline.models.peak.simulation.layers import Drawn, PvLayer, ShapeLayer, Singles
from gridcast_pipeline.models.peak.simulation.shape import Response, Statistics
from gridcast_pipeline.models.peak.simulation.terms import Temperatures


@dataclass(frozen=True)
class Simulator:
    """One site's fitted model, laid over the dates to simulate. Its shape averages one over `days`, before warming."""

    days: pd.DatetimeIndex
    months: Ints
    """Each day's month, from 0."""
    places: Ints
    """Each day's place in the reporting year."""
    resting: Bools
    offset_mw: float
    """What was added to underlying demand before its shape was fitted."""
    latest_level_mw: float
    """Average underlying demand in the latest fitted year, at normal weather."""
    normal_shape: Singles
    """Each day's shape, averaged over the weather that it can draw."""
    dated: Singles
    """The terms of a ShapeLayer for every day."""
    response: Response
    temperatures: Temperatures
    """The record that weather is drawn from."""
    trend_c: float
    """The yearly trend that was taken out of that record."""
    warmer_c: Floats
    """What is added to it at each step of noise."""
    weather_sources: Sources
    residual_sources: Sources
    residuals: Singles
    """As factors, for each past day of load."""
    pv_expected: Singles
    """Output per MW on each day of the temperature record. No rows at a site without PV."""
    pv_residuals: Singles
    pv_ceiling: Singles
    statistics: Statistics

    def layers(self, days: Ints, draws: Draws, years: Ints | None = None) -> tuple[ShapeLayer, PvLayer | None]:
        """`days` are positions in `self.days`, taken in every simulated year or each in its own one of `years`.

        Only the past days that they draw are worked out.
        """
        blocks, residual_blocks = (each.on(self.places[days], years) for each in (draws.weather, draws.residuals))
        weather_days, weather_rows = _distinct(self.weather_sources.rows(blocks, days))
        residual_days, residual_rows = _distinct(self.residual_sources.rows(residual_blocks, days))
        steps = len(NOISE_STEPS)
        parts = self.response.parts(
            self.temperatures, np.tile(weather_days, steps), self.warmer_c.repeat(len(weather_days))
        )
        noisy_rows = weather_rows + len(weather_days) * (blocks.noise + steps * self.resting[days, None])
        shape = ShapeLayer(
            Drawn(np.exp(parts, out=parts).astype(np.float32).reshape(-1, SLOTS), noisy_rows),
            Drawn(self.residuals[residual_days], residual_rows),
            self.dated[:, days],
        )
        if not len(self.pv_expected):
            return shape, None
        # PV takes its residual from the same day as demand does, because cloud moves both.
        weather = Drawn(self.pv_expected[weather_days], weather_rows)
        residuals = Drawn(self.pv_residuals[residual_days], residual_rows)
        return shape, PvLayer(weather, residuals, self.pv_ceiling[None, days])


def _distinct(rows: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with its inverse, but without a sort."""
    rows = rows.astype(np.int64)
    drawn = np.bincount(rows.ravel()) > 0
    return np.flatnonzero(drawn), (drawn.cumsum() - 1).take(rows)
