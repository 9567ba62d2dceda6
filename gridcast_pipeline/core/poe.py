"""Probability of exceedance: the percentage chance that the outcome is higher."""

import numpy as np

from gridcast_pipeline.core.traces import Floats

POE_LEVELS = (10, 50, 90)
ERROR_BATCHES = 10


def poe_levels(outcomes: Floats) -> Floats:
    """POE10, POE50 and POE90 along the first axis."""
    return np.asarray(np.percentile(outcomes, [100 - poe for poe in POE_LEVELS], axis=0), dtype=float)


def monte_carlo_error(outcomes: Floats) -> Floats:
    """The standard error of each POE level, from the spread between batches.

    Rows are independent draws and columns are weather years. Any further axis is kept.
    """
    batches = np.array([poe_levels(b.reshape(-1, *b.shape[2:])) for b in np.array_split(outcomes, ERROR_BATCHES)])
    return np.asarray(batches.std(axis=0, ddof=1) / np.sqrt(ERROR_BATCHES), dtype=float)
