"""The shape model: for each half-hour, log underlying demand on calendar terms and splines of temperature."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.traces import SLOTS, Bools, Floats, Ints
from gridcast_pipeline.models.peak.simulation.terms import AT_REST_TERMS, SEASON_KNOTS, Splines, Temperatures

# A judgement: about twice the number of calendar and temperature terms.
MIN_DAYS = 150
# A year with fewer days than this share of the fullest year's cannot fix its own daily profile. A judgement: with under
# half, its profile would be that of one season.
MIN_YEAR_SHARE = 0.5
# Only settles terms that the data leaves open, such as daylight saving where there is none. Its size is a judgement: a
# ten-thousandth of what one day gives to a dummy.
RIDGE = 1e-4
# The logarithm needs demand to stay this share of its range above zero. A judgement: the highest demand is then under
# eight times the lowest, so days near zero cannot rule the fit.
MIN_FLOOR = 0.15
# A level that stays further than this from the fit for weeks is a change in the network, not chance. A judgement, in
# the logarithm: a transfer under 3% is left in the residuals, where it does little harm.
MAX_DRIFT = 0.03
# A running median of this many days follows what lasts over a month, which a heatwave does not. A judgement.
DRIFT_DAYS = 61
# The fit absorbs part of a drift, so the two are found in turn. The limit is a judgement, to bound the time.
DRIFT_ROUNDS = 8
# Demand cannot go on rising exponentially in weather beyond any that was fitted. An effect this far past the fitted
# range, in the logarithm, grows half as fast. A judgement: the first few per cent beyond the range pass almost whole,
# and an excess of 0.3 is cut to 0.14.
DAMPING = 0.1


@dataclass(frozen=True)
class Response:
    """What the weather adds to log underlying demand.

        part = Σ coefficient × temperature term,  for each half-hour

    An excess beyond the lowest or highest part of any fitted day is cut to DAMPING × ln(1 + excess / DAMPING). The
    damping is ours: without it, a site that was fitted on mild years gets exponential peaks in record heat.
    """

    splines: Splines
    daily: Floats
    """Coefficients, terms × 48."""
    half_hourly: Floats
    lowest: Floats
    """The lowest part of any fitted day, by half-hour."""
    highest: Floats

    def parts(self, temperatures: Temperatures, rows: Ints, warmer_c: Floats | float = 0.0) -> Floats:
        """Each row's part on a working day and on a day of rest (2 × rows × 48)."""
        terms = self.splines.daily_terms(temperatures, rows, np.ones(len(rows), bool), warmer_c)
        parts = np.empty((2, len(rows), SLOTS))
        np.matmul(terms[:, :-AT_REST_TERMS], self.daily[:-AT_REST_TERMS], out=parts[0])
        np.matmul(terms[:, -AT_REST_TERMS:], self.daily[-AT_REST_TERMS:], out=parts[1])
        if len(self.half_hourly):
            terms = self.splines.half_hourly_terms(temperatures, rows, warmer_c)
            parts[0] += (terms @ self.half_hourly.T[:, :, None])[:, :, 0].T
        parts[1] += parts[0]
        flat, beyond = parts.reshape(-1), np.flatnonzero((parts < self.lowest) | (parts > self.highest))
        within = np.clip(flat[beyond], self.lowest[beyond % SLOTS], self.highest[beyond % SLOTS])
        excess = flat[beyond] - within
        flat[beyond] = within + np.sign(excess) * DAMPING * np.log1p(np.abs(excess) / DAMPING)
        return parts


@dataclass(frozen=True)
class Statistics:
    calendar_terms: int
    observations: int
    r_squared: float
    drift: float
    """The largest lasting departure in log level that was kept out of the fit."""


@dataclass(frozen=True)
class Shape:
    """Underlying demand plus `offset_mw` is the exponential of a calendar part, a weather part and a residual."""

    offset_mw: float
    calendar: Floats
    """Coefficients, terms × 48. They give the daily profile of the latest year."""
    response: Response
    earlier_years: dict[int, Floats]
    """How each earlier year's daily profile differs from the latest."""
    residuals: Floats
    """Days × 48."""
    expected: Floats
    """The calendar and weather parts of the fitted days, with the latest year's daily profile."""
    fitted: Bools
    """The days that were fitted."""
    statistics: Statistics


def fit_shape(
    underlying_mw: Floats, calendar: Floats, resting: Bools, years: Ints, temperatures: Temperatures
) -> Shape:
    """Fit the last days of `temperatures`. Demand is days × 48, NaN where it was not measured.

        ln(underlying MW + offset) = calendar terms + temperature terms + the year's level + drift + residual

    Each of the 48 half-hours has its own least-squares fit. The terms are those of `calendar_terms` and `Splines`. The
    form follows the model that ACT 5.5 uses, that of Hyndman and Fan (2010). The offset, the drift and the choice of
    terms are ours.

    Each year has its own daily profile, so that neither growth nor a changing mix of load is read as weather.
    """
    first = len(temperatures.days) - len(underlying_mw)
    fitted = (np.isfinite(underlying_mw).sum(axis=1) >= SLOTS // 2) & temperatures.known[first:]
    names, counts = np.unique(years[fitted], return_counts=True)
    names = names[counts >= MIN_YEAR_SHARE * counts.max(initial=0)]
    fitted &= np.isin(years, names)
    demand_mw, rows = underlying_mw[fitted], np.flatnonzero(fitted) + first
    measured = np.isfinite(demand_mw)
    if measured.sum(axis=0).min() < MIN_DAYS:
        raise NoModelError(f"some half-hour has load and weather on fewer than {MIN_DAYS} recent days")
    low_mw, high_mw = np.quantile(demand_mw[measured], [0, 0.99])
    if high_mw <= low_mw:
        raise NoModelError("its recent demand hardly ever changes")
    offset_mw = max(0.0, MIN_FLOOR * (high_mw - low_mw) - low_mw)
    y = np.log(demand_mw + offset_mw)
    centre = np.nanmean(y, axis=0)
    splines = Splines.over(temperatures, rows)
    daily = splines.daily_terms(temperatures, rows, resting[fitted])
    x = np.column_stack([calendar[fitted], daily, years[fitted, None] == names[:-1]])
    drift = _drift(x, np.nanmean(y - centre, axis=1))
    y = y - drift[:, None]
    coefficients, errors = _least_squares(x, splines.half_hourly_terms(temperatures, rows), y - centre)
    ends = np.cumsum([calendar.shape[1], daily.shape[1], len(names) - 1])
    calendar_coefficients, daily_coefficients, year_coefficients, half_hourly = np.split(coefficients, ends)
    # The spline of the time of year adds up to one, so it takes back the centre.
    calendar_coefficients[:SEASON_KNOTS] += centre
    residuals = np.zeros_like(underlying_mw)
    residuals[fitted] = np.nan_to_num(errors)
    r_squared = float(1 - np.nansum(errors**2) / np.nansum((y - np.nanmean(y)) ** 2))
    unbounded = np.full(SLOTS, np.inf)
    response = Response(splines, daily_coefficients, half_hourly, -unbounded, unbounded)
    seen = response.parts(temperatures, rows)[resting[fitted].astype(int), np.arange(len(rows))]
    return Shape(
        offset_mw,
        calendar_coefficients,
        replace(response, lowest=seen.min(axis=0), highest=seen.max(axis=0)),
        dict(zip(names[:-1].tolist(), year_coefficients, strict=True)),
        residuals,
        calendar[fitted] @ calendar_coefficients + seen,
        fitted,
        Statistics(calendar.shape[1], int(np.count_nonzero(residuals)), r_squared, float(np.abs(drift).max())),
    )


def _drift(x: Floats, level: Floats) -> Floats:
    """The part of each day's log level that is a lasting departure, as after a load transfer within a year.

    drift = m − clip(m, ±MAX_DRIFT),  where m is the running median of the level's errors over DRIFT_DAYS
    """
    solver = np.linalg.solve(x.T @ x + RIDGE * np.eye(x.shape[1]), x.T)
    drift = np.zeros(len(level))
    for _ in range(DRIFT_ROUNDS):
        errors = pd.Series(level - x @ (solver @ (level - drift)))
        lasting = errors.rolling(DRIFT_DAYS, center=True, min_periods=1).median().to_numpy()
        drift = lasting - np.clip(lasting, -MAX_DRIFT, MAX_DRIFT)
        if not drift.any():
            break
    return drift


def _least_squares(shared: Floats, own: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Coefficients (terms × 48) and errors of 48 regressions with `shared` terms and their `own`, skipping NaN."""
    size = shared.shape[1]
    gram = np.empty((SLOTS, size + own.shape[2], size + own.shape[2]))
    gram[:, :size, :size] = shared.T @ shared
    gram[:, :size, size:] = shared.T @ own
    gram[:, size:, :size] = gram[:, :size, size:].transpose(0, 2, 1)
    gram[:, size:, size:] = own.transpose(0, 2, 1) @ own
    for slot, absent in enumerate(map(np.flatnonzero, np.isnan(y).T)):
        skipped = np.column_stack([shared[absent], own[slot, absent]])
        gram[slot] -= skipped.T @ skipped
    known = np.nan_to_num(y).T
    moments = np.column_stack([known @ shared, (known[:, None] @ own)[:, 0]])
    coefficients = np.linalg.solve(gram + RIDGE * np.eye(gram.shape[1]), moments[:, :, None])
    errors = y - shared @ coefficients[:, :size, 0].T - (own @ coefficients[:, size:])[:, :, 0].T
    return np.asarray(coefficients[:, :, 0].T, dtype=float), errors
