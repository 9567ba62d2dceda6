"""Prints an equation in the layout of EViews, which the ACT report's tables and many regulators use."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import pandas as pd

from gridcast_pipeline.models.regression.assumptions import Statistic
from gridcast_pipeline.models.regression.diagnostics import Equation
from gridcast_pipeline.models.regression.ols import CONSTANT

ROUNDING = 1e-12
LEFT = {
    "r_squared": "R-squared",
    "adjusted_r_squared": "Adjusted R-squared",
    "std_error_of_regression": "S.E. of regression",
    "sum_squared_residuals": "Sum squared resid",
    "log_likelihood": "Log likelihood",
    "f_statistic": "F-statistic",
    "f_p_value": "Prob(F-statistic)",
}
RIGHT = {
    "mean_dependent": "Mean dependent var",
    "std_dev_dependent": "S.D. dependent var",
    "aic": "Akaike info criterion",
    "schwarz": "Schwarz criterion",
    "hannan_quinn": "Hannan-Quinn criter.",
    "durbin_watson": "Durbin-Watson stat",
}
BELOW = {
    "mape_percent": "Mean abs. percent error",
    "bias_percent": "Mean percent error",
    "theil": "Theil inequality coef.",
    "theil_bias_proportion": "  Bias proportion",
    "theil_variance_proportion": "  Variance proportion",
    "theil_covariance_proportion": "  Covariance proportion",
    "theil_u2": "Theil U2 coefficient",
    "chow_f": "Chow breakpoint F",
    "unit_root_dependent": "Unit root, dependent",
    "unit_root_residual": "Unit root, residual",
    "breusch_pagan": "Breusch-Pagan-Godfrey",
    "jarque_bera": "Jarque-Bera",
}


def number(value: float) -> str:
    """Seven digits, as EViews gives them."""
    if not np.isfinite(value):
        return "NA"
    if value and not 1e-4 <= abs(value) < 1e8:
        return f"{value:.2E}"
    return f"{value:.{max(7 - len(str(int(abs(value)))), 0)}f}"


def _probability(p_value: float) -> str:
    return "" if np.isnan(p_value) else f"{p_value:.4f}"


def printout(equation: Equation, target: str, coefficients: pd.DataFrame, statistics: Sequence[Statistic]) -> str:
    fit, found = equation.fit, {row.statistic: row for row in statistics}
    names = ["C" if term == CONSTANT else term for term in coefficients["term"]]
    width = max(26, *(len(name) + 1 for name in names))
    rule = "=" * (width + 48)
    lines = [
        f"Dependent Variable: {fit.dependent or target}",
        f"Method: {equation.estimator}",
        *([f"Sample: {fit.sample}"] if fit.sample else []),
        f"Included observations: {len(fit.y)}",
        rule,
        f"{'Variable':<{width}}{'Coefficient':>13}{'Std. Error':>13}{'t-Statistic':>13}{'Prob.':>9}",
        rule,
    ]
    numbers = coefficients[["coefficient", "std_error", "t_statistic", "p_value"]].to_numpy()
    for name, (*values, p_value) in zip(names, numbers, strict=True):
        lines.append(f"{name:<{width}}{''.join(f'{number(value):>13}' for value in values)}{_probability(p_value):>9}")
    # What should be zero, as is the R-squared of a constant, is left a few bits off it by some processors.
    shown = {name: number(0 if abs(row.value) < ROUNDING else row.value) for name, row in found.items()}
    if "f_statistic" in found:
        shown["f_p_value"] = f"{found['f_statistic'].p_value:.6f}"
    left = [f"{label:<{width}}{shown[name]:>13}" for name, label in LEFT.items() if name in shown]
    right = [f"  {label:<22}{shown[name]:>11}" for name, label in RIGHT.items() if name in shown]
    lines += [rule, *(f"{one:<{width + 13}}{other}" for one, other in zip_longest(left, right, fillvalue="")), rule]
    for name, label in BELOW.items():
        if row := found.get(name):
            test = f"  Prob. {_probability(row.p_value)}  {row.detail}" if row.detail else ""
            lines.append(f"{label:<{width}}{shown[name]:>13}{test}")
    if absent := [label.strip() for name, label in (RIGHT | BELOW).items() if name not in found]:
        lines.append(f"Not supported by this sample: {'; '.join(absent)}")
    return "\n".join(line.rstrip() for line in lines)
