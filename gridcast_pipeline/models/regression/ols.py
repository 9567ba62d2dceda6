"""Ordinary least squares in NumPy, for searches over many candidates. A test holds it to statsmodels."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.traces import Floats

CONSTANT = "constant"


@dataclass(frozen=True)
class Fit:
    """A fitted regression with its data. `x` has a column per term."""

    terms: tuple[str, ...]
    y: Floats
    x: Floats
    coefficients: Floats
    std_errors: Floats
    p_values: Floats
    r_squared: float
    sigma: float
    """The standard error of the regression."""
    dependent: str = ""
    """What `y` is, for the printed output."""
    sample: str = ""
    """The span of the rows, for the printed output."""
    logged: bool = False
    """Whether `y` is a logarithm. Percentage errors are then those of its level."""

    @property
    def residuals(self) -> Floats:
        return self.y - self.x @ self.coefficients

    def coefficient(self, term: str) -> float:
        return float(self.coefficients[self.terms.index(term)])

    def p_value(self, term: str) -> float:
        return float(self.p_values[self.terms.index(term)])


def two_sided_p(t_statistics: Floats, degrees_of_freedom: int) -> Floats:
    """The chance that Student's t lies further from zero than each statistic."""
    return np.asarray(2 * stdtr(degrees_of_freedom, -np.abs(t_statistics)), dtype=float)


def fit_ols(y: Floats, columns: dict[str, Floats], constant: bool = True) -> Fit:
    """Regress `y` on the named columns. Raises NoModelError, with the reason, if that cannot be done.

        b = (XᵀX)⁻¹ Xᵀy,  sigma² = Σ residual² / (n − k),  standard errors = sigma × √diag (XᵀX)⁻¹

    A coefficient is in the unit of `y` per unit of its column. R² is centred, with or without a constant.
    """
    columns = {CONSTANT: np.ones(len(y)), **columns} if constant else columns
    x = np.column_stack(list(columns.values())).astype(float)
    freedom = len(y) - x.shape[1]
    if freedom < 1:
        raise NoModelError(f"{len(y)} points are too few for {x.shape[1]} coefficients")
    if not np.isfinite(x).all():
        lacking = next(name for name, values in columns.items() if not np.isfinite(values).all())
        raise NoModelError(f"{lacking} has no value for part of the history")
    # Drivers differ in size by many powers of ten, which would pass for collinearity if they were not scaled.
    scale = np.linalg.norm(x, axis=0)
    left, singular, right = np.linalg.svd(x / np.where(scale > 0, scale, 1), full_matrices=False)
    if singular[-1] < 1e-10 * singular[0]:
        raise NoModelError("its terms do not vary independently")
    inverse = right.T / singular / scale[:, None]
    coefficients = inverse @ (left.T @ y)
    squared_error = float(np.sum((y - x @ coefficients) ** 2))
    spread = float(np.sum((y - y.mean()) ** 2))
    sigma = float(np.sqrt(squared_error / freedom))
    std_errors = sigma * np.linalg.norm(inverse, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = np.nan_to_num(two_sided_p(coefficients / std_errors, freedom), nan=1.0)
    r_squared = 1 - squared_error / spread if spread > 0 else 0.0
    return Fit(tuple(columns), y, x, coefficients, std_errors, p_values, r_squared, sigma)
