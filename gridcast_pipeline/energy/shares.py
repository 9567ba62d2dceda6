"""Splits a forecast of the total among the sites (NT 3.4.1)."""

import numpy as np
import pandas as pd

from gridcast_pipeline.errors import InputError, Problem

# Where exports cancel more of the sites' energy than this, shares of what is left swing wildly.
MAX_CANCELLED_SHARE = 0.8


def trended_shares(energy: pd.DataFrame, years: range) -> pd.DataFrame:
    """Each column's share of the row sum, continued along a straight line. A row per year, summing to one."""
    cancelled = energy.sum(axis=1).abs() <= (1 - MAX_CANCELLED_SHARE) * energy.abs().sum(axis=1)
    if cancelled.any():
        message = f"In {cancelled.idxmax()} the sites' imports and exports largely cancel, so shares mean nothing."
        raise InputError(Problem(message, 'Set energy.level = "site".'))
    shares = energy.div(energy.sum(axis=1), axis=0).to_numpy()
    past = energy.index.to_numpy(dtype=float)
    slope, level = np.polyfit(past - past[-1], shares, 1) if len(past) > 1 else (np.zeros(shares.shape[1]), shares[0])
    # A falling share stops at zero, but a site that already exports on balance goes on doing so.
    lines = np.maximum(level + np.outer(np.array(years) - past[-1], slope), np.where(shares[-1] < 0, -np.inf, 0))
    return pd.DataFrame(
        lines / lines.sum(axis=1, keepdims=True), index=pd.Index(years, name="year"), columns=energy.columns
    )
