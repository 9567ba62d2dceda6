"""Regression with seasonal ARMA errors, by exact maximum likelihood.

The model is `y = x·b + u`, where `u` follows the ARMA process, so the constant is the regression's own and not the
intercept of the ARMA recursion. For given ARMA parameters `b` is a generalised least-squares solution. The optimiser
therefore moves only those few parameters, and a period without data is just a row that is absent.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.traces import Floats, Ints
from gridcast_pipeline.models.regression.accuracy import gaussian_log_likelihood, information_criteria
from gridcast_pipeline.models.regression.diagnostics import Equation
from gridcast_pipeline.models.regression.ols import Fit, fit_ols, two_sided_p

# A judgement: many times the number of ARMA parameters, yet few enough that a hopeless candidate costs little.
MAX_STEPS = 60
# The optimiser may go to the wall. A fit that ends past the edge has no maximum inside the admissible region. Both
# bound the largest inverted root, and are judgements: a root of 0.999 takes 700 periods to halve a shock, which no
# sample can tell from a unit root.
WALL, EDGE = 0.9995, 0.999
# Points beyond the number of coefficients. A judgement: with fewer, the errors' variance is barely estimated.
MIN_SPARE = 5
# Slopes are measured over this change in a parameter. SciPy's own, 1.5e-8, magnifies the processor's rounding until it
# shows in the fourth digit of a t-statistic. This one errs by about as much as itself, and alike on every processor.
SLOPE_STEP = 1e-5


def _factors(arma: Mapping[str, float]) -> dict[str, Floats]:
    """The four lag polynomials, by rising power of the lag L: 1 − Σ φ Lᵏ for AR and SAR, 1 + Σ θ Lᵏ for MA and SMA."""
    factors = {kind: np.ones(1) for kind in ("AR", "SAR", "MA", "SMA")}
    for term, value in arma.items():
        kind, _, digits = term[:-1].partition("(")
        lag, known = int(digits), factors[kind]
        factors[kind] = np.concatenate([known, np.zeros(max(lag + 1 - len(known), 0))])
        factors[kind][lag] = -value if kind.endswith("AR") else value
    return factors


def _largest_root(arma: Mapping[str, float]) -> float:
    """The largest inverted root, each polynomial taken in its own step of lags."""
    largest = 0.0
    for factor in _factors(arma).values():
        lags = np.flatnonzero(factor)[1:]
        if len(lags):
            size = abs(factor[lags[0]]) if len(lags) == 1 else np.abs(np.roots(factor[:: np.gcd.reduce(lags)])).max()
            largest = max(largest, float(size))
    return largest


def autocovariances(arma: Mapping[str, float], count: int) -> Floats:
    """The errors' autocovariances at lags 0 to count − 1, for innovations e of unit variance.

    AR(L) × SAR(L) × u[t] = MA(L) × SMA(L) × e[t],  with the polynomials of `_factors`
    """
    from scipy.signal import lfilter  # Slow to import.

    factors = _factors(arma)
    ar, ma = np.convolve(factors["AR"], factors["SAR"]), np.convolve(factors["MA"], factors["SMA"])
    # Those of the pure autoregression solve the Yule-Walker equations. The moving average then smooths them.
    order, length = len(ar) - 1, count + len(ma) + len(ar)
    rows, lags = np.indices((order + 1, order + 1))
    equations = np.zeros((order + 1, order + 1))
    np.add.at(equations, (rows, np.abs(rows - lags)), ar[lags])
    first = np.linalg.solve(equations, np.eye(order + 1)[0])
    impulse = np.zeros(length)
    impulse[: order + 1] = np.convolve(ar, first)[: order + 1]
    pure = lfilter([1.0], ar, impulse)
    both_sides = np.concatenate([pure[1 : len(ma)][::-1], pure])
    return np.convolve(both_sides, np.correlate(ma, ma, "full"), "valid")[:count]


def whiten(lower: Floats, values: Floats) -> Floats:
    """The values with the serial correlation filtered out, given the Cholesky factor of the errors' covariance."""
    from scipy.linalg import solve_triangular

    return np.asarray(solve_triangular(lower, values, lower=True, check_finite=False))


@dataclass(frozen=True)
class ArmaxFit:
    fit: Fit
    """The regression part, with standard errors that allow for the ARMA errors."""
    periods: Ints
    """Each row's place in time."""
    arma: dict[str, float]
    arma_std_errors: Floats
    lower: Floats
    """The Cholesky factor of the errors' covariance, for innovations of unit variance."""
    variance: float
    """Of the innovations, by maximum likelihood."""
    log_likelihood: float

    @property
    def parameters(self) -> int:
        """With ARMA terms EViews counts the innovation variance too."""
        return len(self.fit.terms) + len(self.arma) + bool(self.arma)

    @property
    def aic(self) -> float:
        """Per observation. The variance is always counted, so that models with and without ARMA terms compare."""
        count = self.parameters + (not self.arma)
        return information_criteria(self.log_likelihood, len(self.periods), count)["aic"]

    @property
    def estimates(self) -> dict[str, tuple[float, float]]:
        """Each term's coefficient and p-value."""
        values = np.array(list(self.arma.values()))
        p_values = two_sided_p(values / self.arma_std_errors, len(self.periods) - self.parameters)
        pairs = zip([*self.fit.coefficients, *values], [*self.fit.p_values, *p_values], strict=True)
        return dict(zip([*self.fit.terms, *self.arma], pairs, strict=True))

    def coefficient_rows(self) -> pd.DataFrame:
        rows = pd.DataFrame(self.estimates, index=["coefficient", "p_value"]).T.reset_index(names="term")
        rows["std_error"] = [*self.fit.std_errors, *self.arma_std_errors]
        if self.arma:
            t_statistic = np.sqrt(len(self.periods) / 2)
            p_value = two_sided_p(t_statistic, len(self.periods) - self.parameters)
            rows.loc[len(rows)] = ["SIGMASQ", self.variance, float(p_value), self.variance / t_statistic]
        return rows.assign(t_statistic=rows["coefficient"] / rows["std_error"].where(rows["std_error"] > 0))

    def equation(self) -> Equation:
        residuals, y, x = (whiten(self.lower, values) for values in (self.fit.residuals, self.fit.y, self.fit.x))
        estimator = "ARMA Maximum Likelihood" if self.arma else "Least Squares"
        return Equation(self.fit, residuals, self.log_likelihood, self.parameters, y, x, len(self.arma), estimator)

    def predict(self, periods: Ints, x: Floats) -> tuple[Floats, Floats]:
        """The expected ARMA error in later periods, and the covariance of the forecast's errors.

            expected error = C Ω⁻¹ u
            covariance = variance × (Ω* − C Ω⁻¹ Cᵀ + D (Xᵀ Ω⁻¹ X)⁻¹ Dᵀ),  with D = x − C Ω⁻¹ X

        u and X are the fitted periods' errors and regressors. Ω is the covariance of u, Ω* that of the later errors,
        and C that between the two, all for innovations of unit variance.

        The covariance allows for the uncertainty of the regression coefficients, but takes `x` as known.
        """
        by_lag = autocovariances(self.arma, int(periods.max() - self.periods.min()) + 1)
        link = whiten(self.lower, by_lag[np.abs(self.periods[:, None] - periods)]).T
        white_x = whiten(self.lower, self.fit.x)
        scale = np.linalg.norm(white_x, axis=0)
        leverage = (x - link @ white_x) / scale @ np.linalg.pinv(white_x / scale)
        covariance = by_lag[np.abs(periods[:, None] - periods)] - link @ link.T + leverage @ leverage.T
        return link @ whiten(self.lower, self.fit.residuals), self.variance * covariance


class _Likelihood:
    """The likelihood as a function of the ARMA parameters alone, with the regression and the variance solved for.

    Maximising it is minimising S × |Ω|^(1/n), where Ω is the errors' covariance for innovations of unit variance, and S
    the generalised least-squares sum uᵀ Ω⁻¹ u.
    """

    def __init__(self, y: Floats, x: Floats, periods: Ints, terms: list[str]) -> None:
        # An orthonormal basis spans the same fits, and keeps the normal equations well conditioned.
        basis = np.linalg.qr(x / np.linalg.norm(x, axis=0))[0]
        # Taking out the plain fit changes no residual, and leaves less to round.
        self.data = np.column_stack([basis, y - basis @ (basis.T @ y)])
        self._latest = np.zeros(0), np.zeros(0)
        self.lags, self.terms = np.abs(periods[:, None] - periods), terms

    def lower(self, values: Floats) -> Floats:
        from scipy.linalg import cholesky

        by_lag = autocovariances(dict(zip(self.terms, values, strict=True)), int(self.lags[0, -1]) + 1)
        return np.asarray(cholesky(by_lag[self.lags].T, lower=True, overwrite_a=True, check_finite=False))

    def residuals(self, values: Floats) -> Floats:
        """Scaled so that the least sum of squares is the greatest likelihood."""
        if not np.array_equal(values, self._latest[0]):
            self._latest = values.copy(), self._residuals(values)
        return self._latest[1]

    def slopes(self, values: Floats) -> Floats:
        """The Jacobian of `residuals`."""
        moved = [self._residuals(values + step) for step in SLOPE_STEP * np.eye(len(values))]
        return np.asarray((np.array(moved) - self.residuals(values)).T / SLOPE_STEP)

    def _residuals(self, values: Floats) -> Floats:
        if _largest_root(dict(zip(self.terms, values, strict=True))) > WALL:
            return np.full(len(self.data), 1e3 * np.linalg.norm(self.data[:, -1]))
        lower = self.lower(values)
        white = whiten(lower, self.data)
        x, y = white[:, :-1], white[:, -1]
        return np.asarray((y - x @ np.linalg.solve(x.T @ x, x.T @ y)) * np.exp(np.log(np.diag(lower)).mean()))


def fit_armax(y: Floats, columns: Mapping[str, Floats], periods: Ints, start: Mapping[str, float]) -> ArmaxFit:
    """Fit y = x·b + u, where u has the ARMA terms that `start` names and gives first values for (ACT 5.2.4.3).

        b = (Xᵀ Ω⁻¹ X)⁻¹ Xᵀ Ω⁻¹ y,  log likelihood = −n / 2 × (1 + ln(2π × uᵀ Ω⁻¹ u / n)) − ln |Ω| / 2

    Ω is the covariance of u for innovations of unit variance. `columns` includes any constant. A search fits dozens of
    these, and benchmarks/armax.py times it against statsmodels' SARIMAX.

    Raises NoModelError, with the reason, if the model cannot be fitted or the fit does not converge.
    """
    if not columns:
        raise NoModelError("it has no regressor")
    if len(y) < len(columns) + len(start) + MIN_SPARE:
        raise NoModelError(f"{len(y)} points are too few for {len(columns) + len(start)} coefficients")
    plain = fit_ols(y, dict(columns), constant=False)
    likelihood = _Likelihood(y, plain.x, periods, list(start))
    try:
        values, arma_std_errors = _maximise(likelihood, start, len(y) - len(columns) - len(start) - 1)
        lower = likelihood.lower(values)
    except np.linalg.LinAlgError:
        raise NoModelError("its ARMA terms cannot be told apart") from None
    white = fit_ols(whiten(lower, y), dict(zip(columns, whiten(lower, plain.x).T, strict=True)), constant=False)
    squared_error = float(white.residuals @ white.residuals)
    r_squared = 1 - squared_error / (len(y) * y.var()) if y.var() else 0.0
    return ArmaxFit(
        replace(white, y=y, x=plain.x, r_squared=r_squared),
        periods,
        dict(zip(start, map(float, values), strict=True)),
        arma_std_errors,
        lower,
        squared_error / len(y),
        gaussian_log_likelihood(squared_error, len(y)) - float(np.log(np.diag(lower)).sum()),
    )


def _maximise(likelihood: _Likelihood, start: Mapping[str, float], freedom: int) -> tuple[Floats, Floats]:
    """The ARMA parameters, and their standard errors by the Gauss-Newton approximation.

    covariance = (JᵀJ)⁻¹ × sum of squares / freedom,  for the Jacobian J of `_Likelihood.residuals`
    """
    from scipy.optimize import least_squares  # Slow to import.

    if not start:
        return np.zeros(0), np.zeros(0)
    first = np.array(list(start.values()), dtype=float)
    while _largest_root(dict(zip(start, first, strict=True))) > EDGE:
        first = first * 0.9
    found = least_squares(
        likelihood.residuals, first, likelihood.slopes, x_scale=1.0, ftol=1e-7, xtol=1e-6, gtol=None, max_nfev=MAX_STEPS
    )
    if not found.success:
        raise NoModelError(f"the fit did not converge in {MAX_STEPS} steps")
    if _largest_root(dict(zip(start, found.x, strict=True))) > EDGE:
        raise NoModelError("the fit did not converge, as it ran into a unit root")
    variances = np.diag(np.linalg.inv(found.jac.T @ found.jac)) * 2 * found.cost / freedom
    if not (variances > 0).all():
        raise np.linalg.LinAlgError
    return found.x, np.sqrt(variances)
