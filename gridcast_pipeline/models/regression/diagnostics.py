"""Every statistic of one estimated equation."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.regression import accuracy, assumptions
from gridcast_pipeline.models.regression.assumptions import Statistic
from gridcast_pipeline.models.regression.ols import CONSTANT, Fit

# Durbin and Watson's tables start here.
MIN_FOR_DURBIN_WATSON = 6


@dataclass(frozen=True)
class Equation:
    """A regression, with what ARMA errors change in it. Rows are in order of time."""

    fit: Fit
    residuals: Floats
    """With ARMA errors, those of one step ahead."""
    log_likelihood: float
    parameters: int
    """How many the information criteria count."""
    white_y: Floats
    white_x: Floats
    """`y` and `x` with the errors' serial correlation filtered out."""
    arma_terms: int = 0
    estimator: str = "Least Squares"


def diagnose(equation: Equation, break_row: int | None = None) -> list[Statistic]:
    """The statistics of fit and the tests of assumptions that the sample supports (ACT 5.2.4; WA 4.7).

        R² = 1 − S / T,  adjusted R² = 1 − (1 − R²) × (n − 1) / (n − k),  F = ((T − S) / slopes) / (S / (n − k))

    S is the sum of squared residuals, T that of `y` about its mean, and k the number of parameters. These are worked
    out here because statsmodels has no R² or F with ARMA errors, and does not centre R² without a constant. Chow's test
    is at `break_row`, or else at the middle of the sample.
    """
    fit, residuals = equation.fit, equation.residuals
    count, squared_error, spread = len(fit.y), float(residuals @ residuals), float(fit.y.var() * len(fit.y))
    freedom, slopes = count - equation.parameters, len(fit.terms) - 1 + equation.arma_terms
    actual, fitted = (np.exp(y) if fit.logged else y for y in (fit.y, fit.x @ fit.coefficients))
    r_squared = 1 - squared_error / spread if spread > 0 else np.nan
    values = {
        "observations": count,
        "r_squared": r_squared,
        "adjusted_r_squared": 1 - (1 - r_squared) * (count - 1) / freedom,
        "std_error_of_regression": np.sqrt(squared_error / freedom),
        "sum_squared_residuals": squared_error,
        "mean_dependent": fit.y.mean(),
        "std_dev_dependent": fit.y.std(ddof=1),
        "mape_percent": accuracy.mape_percent(actual, fitted),
        "bias_percent": accuracy.bias_percent(actual, fitted),
    }
    tests = []
    # An exact fit leaves only rounding, in which any pattern would mean nothing.
    if squared_error > 1e-22 * float(fit.y @ fit.y):
        values["log_likelihood"] = equation.log_likelihood
        values |= accuracy.information_criteria(equation.log_likelihood, count, equation.parameters)
        values |= accuracy.theil(actual, fitted)
        if count >= MIN_FOR_DURBIN_WATSON:
            values["durbin_watson"] = accuracy.durbin_watson(residuals)
        if CONSTANT in fit.terms and slopes and spread > squared_error:
            f_statistic = (spread - squared_error) / slopes / (squared_error / freedom)
            detail = f"F({slopes}, {freedom}); null: every slope is zero"
            tests.append(Statistic("f_statistic", f_statistic, fdtrc(slopes, freedom, f_statistic), detail=detail))
        tests += [
            *assumptions.chow(equation.white_y, equation.white_x, count // 2 if break_row is None else break_row),
            *assumptions.unit_roots(fit.y, fit.x, fit.residuals),
            *assumptions.heteroscedasticity(residuals, fit.x),
            *assumptions.normality(residuals),
            *assumptions.correlogram(residuals, equation.arma_terms),
        ]
    rows = [*(Statistic(name, float(value)) for name, value in values.items()), *tests]
    return [row for row in rows if np.isfinite(row.value)]
