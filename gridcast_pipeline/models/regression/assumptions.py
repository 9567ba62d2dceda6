"""Tests of a regression's assumptions (ACT 5.2.4; WA 4.7). Each gives no result where the sample is too small.

Every run computes them, so they are written in NumPy, which spares it the import of statsmodels' time-series modules.
The test suite holds each to statsmodels.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from gridcast_pipeline.core.traces import Floats

MIN_FOR_CORRELOGRAM = 16
MIN_FOR_LARGE_SAMPLE_TESTS = 20
MIN_SPARE_IN_EACH_PART = 3
MAX_LAG = 24
# MacKinnon's tables stop at six series.
MAX_SERIES = 6


class Statistic(NamedTuple):
    """One row of ModelDiagnostics."""

    statistic: str
    value: float
    p_value: float = np.nan
    lag: float = np.nan
    detail: str = ""


def _least_squares(y: Floats, x: Floats) -> tuple[float, int]:
    """The sum of squared residuals, and the number of independent columns."""
    scale = np.linalg.norm(x, axis=0)
    x = x[:, scale > 0] / scale[scale > 0]
    coefficients, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-10)
    return float(np.sum((y - x @ coefficients) ** 2)), int(rank)


def variance_inflation(x: Floats) -> Floats:
    """Each column's centred factor. NaN for a constant, and for all where fewer than two columns vary."""
    factors, varies = np.full(x.shape[1], np.nan), np.ptp(x, axis=0) > 0
    if varies.sum() > 1:
        factors[varies] = np.diag(np.linalg.pinv(np.corrcoef(x[:, varies], rowvar=False), rcond=1e-15, hermitian=True))
    return factors


def correlogram(residuals: Floats, arma_terms: int = 0) -> list[Statistic]:
    """Autocorrelations, each with the Ljung-Box p-value up to its lag, and partial autocorrelations."""
    count = len(residuals)
    if count < MIN_FOR_CORRELOGRAM:
        return []
    lags, centred = np.arange(1, min(count // 4, MAX_LAG) + 1), residuals - residuals.mean()
    acf = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    ljung_box = count * (count + 2) * np.cumsum(acf**2 / (count - lags))
    p_values = np.where(lags > arma_terms, chdtrc(np.maximum(lags - arma_terms, 1), ljung_box), np.nan)
    weights, pacf = np.zeros(0), []
    for known in range(len(lags)):  # The Durbin-Levinson recursion.
        pacf.append((acf[known] - weights @ acf[:known][::-1]) / (1 - weights @ acf[:known]))
        weights = np.append(weights - pacf[-1] * weights[::-1], pacf[-1])
    null = "Ljung-Box; null: no autocorrelation up to this lag"
    return [
        *(Statistic("residual_acf", r, p, lag, null) for lag, r, p in zip(lags.tolist(), acf, p_values, strict=True)),
        *(Statistic("residual_pacf", r, lag=lag) for lag, r in zip(lags.tolist(), pacf, strict=True)),
    ]


def chow(y: Floats, x: Floats, first_after: int) -> list[Statistic]:
    """Whether the coefficients change at a row. A dummy that lies within one part adds no restriction."""
    if not 0 < first_after < len(y):
        return []
    whole, rank = _least_squares(y, x)
    parts = [(*_least_squares(y[rows], x[rows]), len(y[rows])) for rows in np.s_[:first_after, first_after:]]
    apart, ranks = sum(part[0] for part in parts), sum(part[1] for part in parts)
    if ranks <= rank or apart <= 0 or any(count - used < MIN_SPARE_IN_EACH_PART for _, used, count in parts):
        return []
    restrictions, freedom = ranks - rank, len(y) - ranks
    f_statistic = max(whole - apart, 0) / restrictions / (apart / freedom)
    return chow_statistics(f_statistic, restrictions, freedom, len(y), f"null: no break at row {first_after + 1}")


def chow_statistics(f_statistic: float, restrictions: int, freedom: int, count: int, null: str) -> list[Statistic]:
    """The three forms in which EViews gives the test."""
    wald = restrictions * f_statistic
    ratio, chi_squared = count * np.log1p(wald / freedom), f"chi-squared({restrictions}); {null}"
    f_p_value = fdtrc(restrictions, freedom, f_statistic)
    return [
        Statistic("chow_f", f_statistic, f_p_value, detail=f"F({restrictions}, {freedom}); {null}"),
        Statistic("chow_likelihood_ratio", ratio, chdtrc(restrictions, ratio), detail=chi_squared),
        Statistic("chow_wald", wald, chdtrc(restrictions, wald), detail=chi_squared),
    ]


def heteroscedasticity(residuals: Floats, x: Floats) -> list[Statistic]:
    """Breusch-Pagan-Godfrey, as observations × R² of the squared residuals on the regressors."""
    squares = residuals**2
    unexplained, rank = _least_squares(squares, np.column_stack([np.ones(len(x)), x]))
    if len(x) < max(MIN_FOR_LARGE_SAMPLE_TESTS, 3 * rank) or rank < 2 or not squares.var():
        return []
    value = max(len(x) - unexplained / squares.var(), 0)
    detail = f"chi-squared({rank - 1}); null: constant variance"
    return [Statistic("breusch_pagan", value, chdtrc(rank - 1, value), detail=detail)]


def normality(residuals: Floats) -> list[Statistic]:
    if len(residuals) < MIN_FOR_LARGE_SAMPLE_TESTS:
        return []
    scores = (residuals - residuals.mean()) / residuals.std()
    value = len(scores) / 6 * (np.mean(scores**3) ** 2 + (np.mean(scores**4) - 3) ** 2 / 4)
    return [Statistic("jarque_bera", value, chdtrc(2, value), detail="chi-squared(2); null: normal errors")]


def dickey_fuller(series: Floats, lags: int, constant: bool = True) -> float:
    """The t-statistic of the last level in a regression of each change on it and on `lags` earlier changes."""
    changes = np.diff(series)
    y, level = changes[lags:], series[lags:-1]
    others = [changes[lags - lag : -lag] for lag in range(1, lags + 1)]
    x = np.column_stack([*others, np.full(len(y), float(constant))])
    both = np.column_stack([y, level])
    y, level = (both - x @ np.linalg.lstsq(x, both)[0]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (level @ y) / (level @ level)
        variance = np.sum((y - slope * level) ** 2) / (len(y) - lags - constant - 1)
        return float(slope / np.sqrt(variance / (level @ level)))


def unit_roots(y: Floats, x: Floats, errors: Floats) -> list[Statistic]:
    """Augmented Dickey-Fuller on the dependent variable, and Engle-Granger on what the regressors leave of it."""
    if len(y) < MIN_FOR_LARGE_SAMPLE_TESTS:
        return []
    from statsmodels.tsa.adfvalues import mackinnonp

    lags = int(np.cbrt(len(y) - 1))
    # Residuals look the more stationary the more wandering regressors were fitted, so their p-value counts those.
    measured = [column for column in x.T if ((column != column.min()) & (column != column.max())).any()]
    wandering = sum(not dickey_fuller(column / column.std(), 0) < -2.86 for column in measured)
    series = min(1 + wandering, MAX_SERIES)
    tests = (
        ("unit_root_dependent", dickey_fuller(y / y.std(), lags), 1, "augmented Dickey-Fuller"),
        ("unit_root_residual", dickey_fuller(errors, lags, constant=False), series, f"Engle-Granger, {series} series"),
    )
    return [
        Statistic(name, value, mackinnonp(value, "c", count), lags, f"{test}; null: a unit root")
        for name, value, count, test in tests
        if np.isfinite(value)
    ]
