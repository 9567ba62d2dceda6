"""Tests of a regression's assumptions (ACT 5.2.4; WA 4.7). Each gives no result where the sample is too small.

statsmodels is slow to import, so each function imports what it calls.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from gridcast_pipeline.core.traces import Floats

# The reports set no smallest samples, so these three are judgements. Sixteen points give four lags, a year of quarters.
MIN_FOR_CORRELOGRAM = 16
# The p-values of these tests hold only for large samples. Twenty keeps them off yearly fits of five or nine points.
MIN_FOR_LARGE_SAMPLE_TESTS = 20
# With fewer points than this beyond its coefficients, a part of Chow's test is fitted almost exactly.
MIN_SPARE_IN_EACH_PART = 3
# Two years of months, which reaches the longest seasonal lag that monthly_armax searches.
MAX_LAG = 24
# MacKinnon's tables stop at six series.
MAX_SERIES = 6
# MacKinnon's large-sample 5% point of the Dickey-Fuller statistic with a constant.
STATIONARY_BELOW = -2.86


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
    """Each column's centred factor. NaN for a constant, and for all where fewer than two columns vary.

        VIF = 1 / (1 − R² of the column on the others),  the diagonal of the inverse correlation matrix

    ACT 5.2.4.4. statsmodels fits a regression for each column instead. For 500 days and 11 terms that takes 4.6 ms
    against 0.2 ms, or nearly 2 s more over two seasons of 200 sites.
    """
    factors, varies = np.full(x.shape[1], np.nan), np.ptp(x, axis=0) > 0
    if varies.sum() > 1:
        factors[varies] = np.diag(np.linalg.pinv(np.corrcoef(x[:, varies], rowvar=False), rcond=1e-15, hermitian=True))
    return factors


def correlogram(residuals: Floats, arma_terms: int = 0) -> list[Statistic]:
    """Autocorrelations r, each with the Ljung-Box p-value up to its lag, and partial autocorrelations (ACT 5.2.4.3).

        Q(h) = n (n + 2) Σ r(k)² / (n − k),  over lags k = 1 … h

    Q is chi-squared with h degrees of freedom, less one for each ARMA term. Lags run to a quarter of the sample.
    """
    if len(residuals) < MIN_FOR_CORRELOGRAM:
        return []
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.stattools import acf, levinson_durbin

    last = min(len(residuals) // 4, MAX_LAG)
    plain = acf(residuals, nlags=last, fft=False)
    partial = levinson_durbin(plain, last, isacov=True).pacf
    p_values = acorr_ljungbox(residuals, last, model_df=arma_terms)["lb_pvalue"].to_dict()
    null = "Ljung-Box; null: no autocorrelation up to this lag"
    return [
        *(Statistic("residual_acf", plain[lag], p_value, lag, null) for lag, p_value in p_values.items()),
        *(Statistic("residual_pacf", partial[lag], lag=lag) for lag in p_values),
    ]


def chow(y: Floats, x: Floats, first_after: int) -> list[Statistic]:
    """Whether the coefficients change at a row. A dummy that lies within one part adds no restriction.

        F = ((S − S₁ − S₂) / q) / ((S₁ + S₂) / (n − k₁ − k₂)),  with q = k₁ + k₂ − k restrictions

    S is the sum of squared residuals and k the number of independent columns, of the whole sample and of each part (ACT
    5.2.4.1). statsmodels has no Chow test.
    """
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
    """The three forms in which EViews gives the test (ACT table 9).

    Wald = q × F,  likelihood ratio = n × ln(1 + Wald / freedom),  for q restrictions and n observations
    """
    wald = restrictions * f_statistic
    ratio, chi_squared = count * np.log1p(wald / freedom), f"chi-squared({restrictions}); {null}"
    f_p_value = fdtrc(restrictions, freedom, f_statistic)
    return [
        Statistic("chow_f", f_statistic, f_p_value, detail=f"F({restrictions}, {freedom}); {null}"),
        Statistic("chow_likelihood_ratio", ratio, chdtrc(restrictions, ratio), detail=chi_squared),
        Statistic("chow_wald", wald, chdtrc(restrictions, wald), detail=chi_squared),
    ]


def heteroscedasticity(residuals: Floats, x: Floats) -> list[Statistic]:
    """Breusch-Pagan-Godfrey, as observations × R² of the squared residuals on the regressors (WA 4.7).

    It needs three observations for each coefficient, a judgement: with fewer, R² is high by chance alone.
    """
    if len(x) < MIN_FOR_LARGE_SAMPLE_TESTS:
        return []
    from scipy.linalg import orth
    from statsmodels.stats.diagnostic import het_breuschpagan

    # statsmodels counts every column as a degree of freedom, so it is given independent ones.
    varying = x[:, np.ptp(x, axis=0) > 0]
    basis = orth((varying - varying.mean(axis=0)) / varying.std(axis=0), rcond=1e-10)
    slopes = basis.shape[1]
    if not slopes or len(x) < 3 * (slopes + 1) or not (residuals**2).var():
        return []
    value, p_value, *_ = het_breuschpagan(residuals, np.column_stack([np.ones(len(x)), basis]))
    return [Statistic("breusch_pagan", value, p_value, detail=f"chi-squared({slopes}); null: constant variance")]


def normality(residuals: Floats) -> list[Statistic]:
    """Jarque-Bera: n / 6 × (skewness² + (kurtosis − 3)² / 4), which is chi-squared(2) for normal errors."""
    if len(residuals) < MIN_FOR_LARGE_SAMPLE_TESTS:
        return []
    from statsmodels.stats.stattools import jarque_bera

    value, p_value, *_ = jarque_bera(residuals)
    return [Statistic("jarque_bera", value, p_value, detail="chi-squared(2); null: normal errors")]


def dickey_fuller(series: Floats, lags: int, constant: bool = True) -> float:
    """The t-statistic of the last level in a regression of each change on it and on `lags` earlier changes.

    NaN for a straight line, whose statistic would be a ratio of rounding errors.
    """
    from statsmodels.tsa.stattools import adfuller

    if np.ptp(np.diff(series)) <= 1e-12 * np.abs(series).max():
        return np.nan
    test = adfuller(series / series.std(), lags, "c" if constant else "n", autolag=None, result_object=True)
    return float(test.statistic)


def unit_roots(y: Floats, x: Floats, errors: Floats) -> list[Statistic]:
    """Augmented Dickey-Fuller on the dependent variable, and Engle-Granger on what the regressors leave of it.

        Δy[t] = a + g × y[t−1] + Σ d[i] × Δy[t−i] + error,  where a unit root is g = 0

    The residuals' regression has no constant. WA 4.7 asks for a unit root test without naming one. The number of lags,
    the cube root of the sample, is our choice: it grows slowly enough to leave short samples most of their points.
    """
    if len(y) < MIN_FOR_LARGE_SAMPLE_TESTS:
        return []
    from statsmodels.tsa.adfvalues import mackinnonp

    lags = int(np.cbrt(len(y) - 1))
    # Residuals look the more stationary the more wandering regressors were fitted, so their p-value counts those.
    measured = [column for column in x.T if ((column != column.min()) & (column != column.max())).any()]
    wandering = sum(not dickey_fuller(column, 0) < STATIONARY_BELOW for column in measured)
    series = min(1 + wandering, MAX_SERIES)
    tests = (
        ("unit_root_dependent", dickey_fuller(y, lags), 1, "augmented Dickey-Fuller"),
        ("unit_root_residual", dickey_fuller(errors, lags, constant=False), series, f"Engle-Granger, {series} series"),
    )
    return [
        Statistic(name, value, mackinnonp(value, "c", count), lags, f"{test}; null: a unit root")
        for name, value, count, test in tests
        if np.isfinite(value)
    ]
