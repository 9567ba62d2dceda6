"""Shares a change in a log model's level among its terms."""

import numpy as np

from gridcast_pipeline.traces import Floats


def level_shares(base: Floats | float, log_changes: Floats) -> Floats:
    """Each term's part of `base × (exp(sum of log changes) − 1)`. Terms lie along the last axis.

    The parts are in proportion to the log changes, so they add up exactly and do not depend on the order of terms.
    """
    total = log_changes.sum(axis=-1, keepdims=True)
    growth_per_log = np.divide(np.expm1(total), total, out=np.ones_like(total), where=total != 0)
    return np.asarray(np.asarray(base)[..., None] * growth_per_log * log_changes)
