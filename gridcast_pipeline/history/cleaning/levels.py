"""A site's daily level of load, with the weather and the day of the week taken out."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import SLOTS, Floats
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.cleaning.grid import Grid

# A judgement: four weeks and a centre day. It outlasts a hot spell, and follows the seasons.
SMOOTH_DAYS = 29
# A judgement: five days for each of the 12 terms. With fewer, the daily mean is used as it stands.
MIN_DAYS = 60


def daily_level_mw(load_mw: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """Each day's mean load as on an average day, and the size of the load around it. NaN unless the day is whole.

        swing(v) = v − its centred mean over SMOOTH_DAYS
        swing(daily mean) / size = swing(terms) · b + error,  by least squares
        share = (terms − their mean) · b
        level = daily mean − share × size / (1 + the centred mean of share), in MW

    `size` is the centred mean of |load|, and is returned with the same divisor. The divisor is held between 0.5 and
    2, so that a poor fit cannot blow the size up.

    The model is gridcast's own. The effects are fitted on day-to-day swings alone, and as shares, so a lasting step
    neither bends nor hides in them.
    """
    mean_mw = load_mw.reshape(-1, SLOTS).mean(axis=1)
    size_mw = _smooth(habits.daily_size_mw(load_mw)[:, None])[:, 0]
    terms = _terms(grid)
    fitted = ~np.isnan(mean_mw + size_mw)
    if fitted.sum() < MIN_DAYS:
        return mean_mw, size_mw
    table = np.where(fitted[:, None], np.column_stack([mean_mw, terms]), np.nan)
    swings = (table - _smooth(table))[fitted]
    effects = np.linalg.lstsq(swings[:, 1:], swings[:, 0] / size_mw[fitted], rcond=1e-6)[0]
    share = (terms - terms[fitted].mean(axis=0)) @ effects
    size_mw = size_mw / np.clip(1 + _smooth(share[:, None])[:, 0], 0.5, 2)
    return mean_mw - share * size_mw, size_mw


def _smooth(table: Floats) -> Floats:
    return pd.DataFrame(table).rolling(SMOOTH_DAYS, center=True, min_periods=1).mean().to_numpy()


def _terms(grid: Grid) -> Floats:
    """Days × terms: working day, Saturday, and piecewise-linear splines of the day's and of recent temperature.

        max(T − knot, 0) in °C,  for knots at the 0th, 25th, 50th, 75th and 95th percentiles of T

    T is the mean of maximum and minimum, and then its exponential mean with a span of five days. The knots and the
    span are judgements: percentiles suit any climate, and the last knot lets the hottest days bend the line.
    """
    terms = [grid.working.astype(float), (grid.weekday == 5).astype(float)]
    mean_c = pd.Series(grid.temperature_c.mean(axis=1)).interpolate(limit_direction="both")
    if mean_c.notna().any():
        # Buildings take days to warm and cool.
        for temperature_c in (mean_c.to_numpy(), mean_c.ewm(span=5).mean().to_numpy()):
            knots_c = np.quantile(temperature_c, [0, 0.25, 0.5, 0.75, 0.95])
            terms += [np.maximum(temperature_c - knot_c, 0) for knot_c in knots_c]
    return np.column_stack(terms)
