"""Probability of exceedance: the percentage chance that the outcome is higher."""

import numpy as np

from gridcast_pipeline.core.traces import Floats

# The three levels that the reports publish (NT 3.2.3; QLD, maximum demand regressions).
POE_LEVELS = (10, 50, 90)
# A judgement: ten batches give the error to about a quarter of itself, and each keeps enough draws for a POE10.
ERROR_BATCHES = 10


def poe_levels(outcomes: Floats) -> Floats:
    """POE10, POE50 and POE90 of the outcomes along the first axis, in the outcomes' unit.

        POE p = the (100 − p)th percentile, interpolated linearly between ranks

    So POE10 is the highest level, for minimum demand too. The QLD report reads its levels off simulated seasonal
    maxima in this way (weather correction methodology).
    """
    return np.asarray(np.percentile(outcomes, [100 - poe for poe in POE_LEVELS], axis=0), dtype=float)


def monte_carlo_error(outcomes: Floats) -> Floats:
    """The standard error of each POE level, in the outcomes' unit, by the method of batch means.

        error = standard deviation of the level over B batches of draws / √B,  for B = ERROR_BATCHES

    Rows are independent draws and columns are weather years. Any further axis is kept. Every batch holds all the
    weather years, so the error leaves out the chance in which years were observed.
    """
    batches = np.array([poe_levels(b.reshape(-1, *b.shape[2:])) for b in np.array_split(outcomes, ERROR_BATCHES)])
    return np.asarray(batches.std(axis=0, ddof=1) / np.sqrt(ERROR_BATCHES), dtype=float)
