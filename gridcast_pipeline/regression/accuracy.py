"""Measures of fit that need only the actual and fitted values."""

import numpy as np

from gridcast_pipeline.traces import Floats


def durbin_watson(residuals: Floats) -> float:
    squared = float(residuals @ residuals)
    return float(np.sum(np.diff(residuals) ** 2) / squared) if squared > 0 else np.nan


def mape_percent(actual: Floats, fitted: Floats) -> float:
    """Mean absolute percentage error. NaN if an actual value is zero."""
    return float(100 * np.mean(np.abs(fitted / actual - 1))) if actual.all() else np.nan


def bias_percent(actual: Floats, fitted: Floats) -> float:
    """Mean percentage error, positive where the model runs high."""
    return float(100 * np.mean((fitted - actual) / np.abs(actual))) if actual.all() else np.nan
