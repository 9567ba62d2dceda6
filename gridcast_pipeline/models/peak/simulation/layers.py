"""Some days of every simulated year, held as rows of the past and the draws that pick them."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gridcast_pipeline.core.traces import SLOTS, Ints

# Single precision halves the time, and errs by under a millionth. Processors agree on it only in +, −, × and ÷ of two
# numbers. So whatever reaches a result by exp, log or a matrix product is worked out in double precision, then rounded.
Singles = NDArray[np.float32]
# Affects only the speed. A judgement: it divides a chunk of 1,000 years evenly.
YEARS_ABREAST = 25
# The search first looks at bands of this many half-hours. It must divide 48, and affects only the speed. A judgement:
# wider bands are fewer, but their bounds rule out less.
BAND = 6
BANDS = SLOTS // BAND


def band_ends(values: Singles, highest: bool) -> Singles:
    """The least or the most in each band of the last axis."""
    end = np.maximum if highest else np.minimum
    return np.asarray(reduce(end, values.reshape(-1, BAND).T).reshape(*values.shape[:-1], BANDS))


@dataclass(frozen=True)
class Drawn:
    values: Singles
    """Past days × half-hours."""
    rows: Ints
    """Days × simulated years."""

    def only(self, days: Ints, slots: Ints) -> "Drawn":
        whole = len(slots) == self.values.shape[1]
        return Drawn(self.values if whole else self.values.take(slots, axis=1), self.rows[days])

    def in_bands(self, days: Ints, years: Ints, bands: Ints) -> Singles:
        rows = self.rows.take(days * self.rows.shape[1] + years)
        return np.asarray(self.values.reshape(-1, BAND).take(rows * BANDS + bands, axis=0))

    def at(self, days: Ints, years: Ints, slots: Ints) -> Singles:
        rows = self.rows.take(days * self.rows.shape[1] + years)
        return np.asarray(self.values.take(rows * self.values.shape[1] + slots))


@dataclass(frozen=True)
class Layer:
    """A quantity made of a row drawn with the weather, one drawn with the residuals, and one for the date."""

    weather: Drawn
    residuals: Drawn
    dated: Singles
    """Terms × days × half-hours."""

    def join(self, weather: Singles, residuals: Singles, dated: Singles) -> Singles:
        """Overwrites `weather` with the quantity, which rises with both drawn parts."""
        raise NotImplementedError

    def only(self, days: Ints, slots: Ints) -> Self:
        weather, residuals = self.weather.only(days, slots), self.residuals.only(days, slots)
        return replace(self, weather=weather, residuals=residuals, dated=self.dated[:, days[:, None], slots])

    def bound(self, highest: bool) -> Self:
        """A layer with bands in place of half-hours, which no half-hour of a band goes beyond."""
        weather, residuals = (Drawn(band_ends(own.values, highest), own.rows) for own in (self.weather, self.residuals))
        # The quantity rises with the first two dated terms, and falls with any others.
        dated = np.array([band_ends(term, highest == (number < 2)) for number, term in enumerate(self.dated)])
        return replace(self, weather=weather, residuals=residuals, dated=dated)

    def in_bands(self, days: Ints, years: Ints, bands: Ints) -> Singles:
        """The quantity in each half-hour of single bands (bands × BAND)."""
        weather, residuals = self.weather.in_bands(days, years, bands), self.residuals.in_bands(days, years, bands)
        dated = self.dated.reshape(len(self.dated), -1, BAND).take(days * BANDS + bands, axis=1)
        return self.join(weather, residuals, dated)

    def fill(self, years: slice, out: Singles) -> Singles:
        """Days × years × half-hours."""
        self.weather.values.take(self.weather.rows[:, years], axis=0, out=out, mode="clip")
        residuals = self.residuals.values.take(self.residuals.rows[:, years], axis=0)
        # NumPy is slow over short rows, so several years are laid side by side.
        abreast = math.gcd(out.shape[1], YEARS_ABREAST)
        wide = (len(out), -1, abreast * out.shape[2])
        self.join(out.reshape(wide), residuals.reshape(wide), np.tile(self.dated, abreast)[:, :, None])
        return out

    def at(self, days: Ints, years: Ints, slots: Ints) -> Singles:
        """The quantity at single half-hours."""
        weather, residuals = self.weather.at(days, years, slots), self.residuals.at(days, years, slots)
        return self.join(weather, residuals, self.dated[:, days, slots])

    def limit(self, highest: bool) -> Singles:
        """The least or the most that any draw can give (days × half-hours)."""
        end = np.max if highest else np.min
        # NumPy is slow down short rows.
        weather = np.tile(end(self.weather.values.T.copy(), axis=1), (self.dated.shape[1], 1))
        return self.join(weather, end(self.residuals.values, axis=0), self.dated)


class ShapeLayer(Layer):
    """Underlying demand over its yearly average. `dated` is the calendar's factor, then any saturation.

    shape = calendar factor × weather factor × residual factor
    above the knee: knee + excess / (1 + min(rise × excess, greatest rise)),  with excess = shape − knee
    """

    def join(self, weather: Singles, residuals: Singles, dated: Singles) -> Singles:
        weather *= residuals
        weather *= dated[0]
        if len(dated) > 1:
            knee, rise, greatest_rise = dated[1:]
            excess = np.maximum(weather - knee, 0)
            weather += excess / (1 + np.minimum(rise * excess, greatest_rise)) - excess
        return weather

    def expected_at(self, days: Ints, years: Ints, slots: Ints) -> Singles:
        """As `at`, without the residual."""
        return self.join(self.weather.at(days, years, slots), np.ones(1, np.float32), self.dated[:, days, slots])


class PvLayer(Layer):
    """PV output per MW. `dated` is its ceiling.

    output = what the drawn weather gives + the drawn residual,  kept between 0 and the ceiling  (ACT 3.3.5)
    """

    def join(self, weather: Singles, residuals: Singles, dated: Singles) -> Singles:
        weather += residuals
        np.minimum(weather, dated[0], out=weather)
        np.maximum(weather, np.zeros_like(dated[0]), out=weather)
        return weather
