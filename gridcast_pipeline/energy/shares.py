"""Splits a forecast of the total among the sites (NT 3.4.1)."""

import numpy as np
import pandas as pd


def trended_shares(energy: pd.DataFrame, years: range) -> pd.DataFrame:
    """Each column's share of the row sum, continued along a straight line. A row per year, summing to one."""
    shares = energy.div(energy.sum(axis=1), axis=0).to_numpy()
    past = energy.index.to_numpy(dtype=float)
    slope, level = np.polyfit(past - past[-1], shares, 1) if len(past) > 1 else (np.zeros(shares.shape[1]), shares[0])
    lines = np.maximum(level + np.outer(np.array(years) - past[-1], slope), 0)
    return pd.DataFrame(
        lines / lines.sum(axis=1, keepdims=True), index=pd.Index(years, name="year"), columns=energy.columns
    )
