"""Fits each day's peak to its weather, and replays past seasons' weather through the fit.

    day's peak MW = calendar + f(mean temperature, its range, its recent mean) + drift × age + error

f is a line that bends at a few temperatures. A simulated season is a past season's weather put through the fit, with
the drift at nil, plus a run of past errors. Its highest day is one draw of the seasonal peak. This follows the
simulation of WA 5.7, with errors resampled instead of normal. The constants are judgements, checked by backtests.

The peaks are given as columns, one for each future that is asked about. All share the weather and the draws.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Period
from gridcast_pipeline.core.traces import MAD_TO_DEVIATION, Bools, Floats, Ints
from gridcast_pipeline.history.daily_terms import calendar_terms, hinges, ridge_solver

KNOT_PERCENTILES = (10, 35, 65, 85, 95)
HALF_LIFE_YEARS = 3
# The days with the highest expected peaks. The fit leans towards them, and their errors are those of a peak day.
HIGH_SHARE = 0.2
HIGH_WEIGHT = 3
ABNORMAL_DEVIATIONS = 5
# There are four times as many mild days as high ones, so their largest error may be somewhat larger.
MILD_ERROR_LIMIT = 1.25
MIN_SEASONS_FOR_WARMING = 10


@dataclass(frozen=True)
class Days:
    """Days with their weather, as `Temperatures` gives it."""

    dates: pd.DatetimeIndex
    working: Bools
    felt_c: Floats

    def take(self, rows: Ints | Bools) -> "Days":
        return Days(self.dates[rows], self.working[rows], self.felt_c[rows])


@dataclass(frozen=True)
class Fit:
    """Arrays have a row for each fitted day, in order of date, and a column for each future."""

    knots_c: Floats
    coefficients: Floats
    fitted_mw: Floats
    """With the drift of the day's own year."""
    errors_mw: Floats
    """Errors as they would be on a high day."""
    r_squared: float

    def expected_mw(self, days: Days) -> Floats:
        """Days × futures, on the latest year's network. NaN on a day without weather."""
        return _terms(days, self.knots_c) @ self.coefficients


def in_present_climate(felt_c: Floats, seasons: list[Period]) -> Floats:
    """The seasons' days, each season moved along the trend of their mean temperatures to the latest one.

    The trend counts as far as it stands clear of its standard error.
    """
    years = np.array([season.year for season in seasons], dtype=float)
    if len(years) < MIN_SEASONS_FOR_WARMING:
        return felt_c
    means_c = np.nanmean(felt_c[:, 0].reshape(len(years), -1), axis=1)
    (slope, _), covariance = np.polyfit(years - years[-1], means_c, 1, cov=True)
    slope *= slope**2 / (slope**2 + covariance[0, 0]) if slope else 0
    shift_c = np.repeat(slope * (years[-1] - years), len(felt_c) // len(years))
    return felt_c + np.outer(shift_c, [1, 0, 1])


def _terms(days: Days, knots_c: Floats) -> Floats:
    mean_c, range_c, before_c = days.felt_c.T
    warm = np.clip((mean_c - knots_c[0]) / max(knots_c[-1] - knots_c[0], 1), 0, 1)
    return np.column_stack(
        [
            calendar_terms(days.dates, days.working, harmonics=2),
            hinges(mean_c, knots_c),
            hinges(before_c, knots_c[2:3]),
            range_c,
            range_c * warm,
            ~days.working * warm,
        ]
    )


def _abnormal_mw(errors_mw: Floats, high: Bools, years: Ints) -> Floats:
    """The part of each error that is beyond both the usual scatter and a typical year's largest error.

    That is switching or a meter fault. Left in, one such day would set the peak of a fifth of all replayed seasons.
    """
    largest_mw = np.median([np.abs(errors_mw[years == year]).max(axis=0) for year in np.unique(years)], axis=0)
    usual_mw = MAD_TO_DEVIATION * np.median(np.abs(errors_mw[high]), axis=0)
    limit_mw = np.maximum(ABNORMAL_DEVIATIONS * usual_mw, largest_mw)
    return np.asarray(errors_mw - np.clip(errors_mw, -limit_mw, limit_mw), dtype=float)


def fit_days(fitted: Days, peaks_mw: Floats, switched_in: Bools | bool = False) -> Fit:
    """`peaks_mw` is fitted days × futures. The first future decides which days are high.

    A day on which load was switched in does not move the fit, but its error is among those that are replayed.
    """
    knots_c = np.percentile(fitted.felt_c[:, 0], KNOT_PERCENTILES)
    terms = _terms(fitted, knots_c)
    age_years = (fitted.dates[-1] - fitted.dates).days.to_numpy() / 365.25
    weights = np.where(switched_in, 1e-6, 0.5 ** (age_years / HALF_LIFE_YEARS))
    first_mw = terms @ (ridge_solver(terms, weights) @ peaks_mw[:, 0])
    high = first_mw >= np.quantile(first_mw, 1 - HIGH_SHARE)
    # Peaks drift against energy, as air conditioning spreads. These terms take that up, and are nil in the last year.
    decades = np.floor(age_years) / 10
    severity = (first_mw - first_mw.mean()) / (first_mw.std() or 1)
    with_drift = np.column_stack([terms, decades, decades * severity])
    solver = ridge_solver(with_drift, weights * np.where(high, HIGH_WEIGHT, 1))
    peaks_mw = peaks_mw - _abnormal_mw(peaks_mw - with_drift @ (solver @ peaks_mw), high, age_years.astype(int))
    coefficients = solver @ peaks_mw
    fitted_mw = with_drift @ coefficients
    errors_mw = peaks_mw - fitted_mw
    r_squared = 1 - errors_mw[:, 0].var() / peaks_mw[:, 0].var() if np.ptp(peaks_mw[:, 0]) else np.nan
    if not high.all():
        errors_mw[~high] *= errors_mw[high].std(axis=0) / np.maximum(errors_mw[~high].std(axis=0), 1e-12)
        # Scaled up, load that was switched in on a mild day would otherwise outdo anything that a high day has shown.
        limit_mw = MILD_ERROR_LIMIT * np.abs(errors_mw[high]).max(axis=0)
        errors_mw = np.clip(errors_mw, -limit_mw, limit_mw)
    return Fit(knots_c, coefficients[: terms.shape[1]], fitted_mw, errors_mw, r_squared)


def season_maxima(fit: Fit, replayed: Days, seasons: int, draws: int, seed: int) -> Floats:
    """Draws × weather years × futures.

    Each draw lays an unbroken run of past errors over the season, which keeps their persistence and their tails.
    """
    errors_mw, expected_mw = np.ascontiguousarray(fit.errors_mw), fit.expected_mw(replayed)
    count, futures = errors_mw.shape
    starts = (np.random.default_rng(seed).random((draws, seasons)) * count).astype(int)
    expected_mw = np.where(np.isnan(expected_mw), -np.inf, expected_mw).reshape(seasons, -1, futures)
    # Each season's days are taken from the highest down, until no error could lift any of the rest to a peak.
    order = np.argsort(-expected_mw[..., 0]).T
    expected_mw = expected_mw[np.arange(seasons), order]
    reach_mw = np.maximum.accumulate(expected_mw[::-1])[::-1] + errors_mw.max(axis=0)
    maxima_mw = np.full((draws, seasons, futures), -np.inf)
    for days, day_mw, highest_mw in zip(order, expected_mw, reach_mw, strict=True):
        if (maxima_mw.min(axis=0) >= highest_mw).all():
            break
        np.maximum(maxima_mw, errors_mw.take(starts + days, axis=0, mode="wrap") + day_mw, out=maxima_mw)
    return maxima_mw
