"""Finds whether heat or cold makes a season's peak, and where mild days end (WA 5.4.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.ranking import first_highest
from gridcast_pipeline.core.traces import Bools, Floats, Ints

# The fit keeps at least this share of the days, so that its slopes are not read from a handful. A judgement: a quarter
# is some 15 working days of a three-month season.
MIN_KEPT_SHARE = 0.25


@dataclass(frozen=True)
class Threshold:
    cools: bool
    mean_c: float

    def keeps(self, mean_c: Floats) -> Bools:
        """Which days are not mild."""
        return mean_c >= self.mean_c if self.cools else mean_c <= self.mean_c

    def __str__(self) -> str:
        if np.isinf(self.mean_c):
            return "no response to temperature"
        return f"{'cooling above' if self.cools else 'heating below'} {self.mean_c:.1f} C"


def find_threshold(mean_c: Floats, peak_mw: Floats, years: Ints, cools: bool | None = None) -> Threshold:
    """Fit two lines that meet at a temperature, and take the side whose extreme days are the higher.

        peak MW − that year's median = a + b × min(T − knot, 0) + c × max(T − knot, 0)

    T is the day's mean temperature in °C. Every fifth percentile of T is tried as the knot, and the least squared error
    wins. The two sides are compared at the 1st and 99th percentiles. WA 5.4.2 reads its 21 °C from a plot instead.
    """
    if np.ptp(mean_c) == 0:
        return Threshold(True, -np.inf)
    above_level_mw = peak_mw - pd.Series(peak_mw).groupby(years).transform("median").to_numpy()
    coldest_c, hottest_c, *between_c = np.percentile(mean_c, [1, 99, *range(5, 100, 5)])
    knots_c = np.unique(np.round(between_c, 1))

    def lines(past_c: Floats) -> Floats:
        return np.stack([np.ones_like(past_c), np.minimum(past_c, 0), np.maximum(past_c, 0)], axis=-2)

    x = lines(mean_c - knots_c[:, None])
    fits = np.matvec(np.linalg.pinv(x @ x.mT, rtol=1e-12, hermitian=True), x @ above_level_mw)
    best = first_highest(-np.sum((np.vecmat(fits, x) - above_level_mw) ** 2, axis=1))
    knot_c, (_, cold_slope, hot_slope) = float(knots_c[best]), fits[best]
    if cools is None:
        cold_mw, hot_mw = fits[best] @ lines(np.array([coldest_c, hottest_c]) - knot_c)
        cools = bool(hot_mw >= cold_mw)
    # Where the response flattens at the extreme, the bend is saturation and every day short of it is informative.
    mild_slope, extreme_slope = (cold_slope, hot_slope) if cools else (-hot_slope, -cold_slope)
    if mild_slope >= extreme_slope:
        return Threshold(cools, float(mean_c.min() if cools else mean_c.max()))
    limit_c = float(np.quantile(mean_c, 1 - MIN_KEPT_SHARE if cools else MIN_KEPT_SHARE))
    return Threshold(cools, min(knot_c, limit_c) if cools else max(knot_c, limit_c))
