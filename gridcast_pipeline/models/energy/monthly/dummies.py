"""Finds steps and outliers in a monthly history (ACT 5.2.4.1; WA 4.5)."""

import numpy as np

from gridcast_pipeline.core.ranking import first_highest
from gridcast_pipeline.core.traces import MAD_TO_DEVIATION, Floats, Ints
from gridcast_pipeline.models.regression.armax import ArmaxFit, whiten
from gridcast_pipeline.study.terms import month_label

# A shorter run at either end is as likely to pass as to last, so it may be outliers but not a step. Three is a
# judgement: a quarter's worth of months.
MIN_STEP_PERIODS = 3


def strongest_dummy(model: ArmaxFit, months: Ints) -> tuple[str, float]:
    """The step or outlier that would most improve the model, and the size of its t-statistic.

        gain = (e·d)² / |d less its projection on x|²,  t² = gain × (n − k − 1) / (e·e − gain)

    The gain is the fall in squared error from adding dummy d to the k regressors x, whose residuals are e. All three
    are whitened with the ARMA parameters held fixed. ACT 5.2.4.1 picks its dummies from a plot instead.
    """
    count = len(months)
    steps = slice(MIN_STEP_PERIODS, count - MIN_STEP_PERIODS + 1)
    names = [
        f"{kind}({month_label(month)})"
        for kind, some in (("outlier", months), ("step", months[steps]))
        for month in some
    ]
    dummies = whiten(model.lower, np.hstack([np.eye(count), np.tri(count)[:, steps]]))
    x, residuals = whiten(model.lower, model.fit.x), whiten(model.lower, model.fit.residuals)
    basis = np.linalg.qr(x / np.linalg.norm(x, axis=0))[0]
    whole = (dummies**2).sum(axis=0)
    new = whole - ((basis.T @ dummies) ** 2).sum(axis=0)
    gain = (residuals @ dummies) ** 2 / np.where(new > 1e-8 * whole, new, np.inf)
    best = first_highest(gain)
    left = max(float(residuals @ residuals - gain[best]), 1e-24 * float(model.fit.y @ model.fit.y))
    return names[best], float(np.sqrt(gain[best] * (count - x.shape[1] - 1) / left))


def jumps(counts: Floats, months: Ints, threshold: float, most: int) -> list[str]:
    """Steps in a smooth series such as customer numbers: monthly changes far from the usual one, largest first.

        a step is where |change − median change| > threshold × usual

    `usual` is the largest of the changes' robust standard deviation, their median size and one customer a month. WA 4.5
    gives such jumps a dummy, but has no rule for finding them.
    """
    changes = np.diff(counts) / np.diff(months)
    departures = np.abs(changes - np.median(changes))
    # Counts that were interpolated barely scatter, and would make a step of every bend.
    usual = max(MAD_TO_DEVIATION * float(np.median(departures)), float(np.median(np.abs(changes))), 1.0)
    largest = np.argsort(-departures, kind="stable")[:most]
    return [f"step({month_label(months[row + 1])})" for row in largest if departures[row] > threshold * usual]
