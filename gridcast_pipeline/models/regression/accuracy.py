"""Measures of fit that need only the actual and fitted values."""

import numpy as np

from gridcast_pipeline.core.traces import Floats


def durbin_watson(residuals: Floats) -> float:
    """Σ (e[t] − e[t−1])² / Σ e[t]², which is near 2 without serial correlation (ACT 5.2.4.3). NaN for an exact fit."""
    from statsmodels.stats import stattools  # Slow to import.

    return float(stattools.durbin_watson(residuals)) if residuals @ residuals > 0 else np.nan


def mape_percent(actual: Floats, fitted: Floats) -> float:
    """Mean absolute percentage error: 100 × mean |fitted / actual − 1|. NaN if an actual value is zero."""
    return float(100 * np.mean(np.abs(fitted / actual - 1))) if actual.all() else np.nan


def bias_percent(actual: Floats, fitted: Floats) -> float:
    """Mean percentage error: 100 × mean((fitted − actual) / |actual|). Positive where the model runs high."""
    return float(100 * np.mean((fitted - actual) / np.abs(actual))) if actual.all() else np.nan


def information_criteria(log_likelihood: float, observations: int, parameters: int) -> dict[str, float]:
    """Akaike, Schwarz and Hannan-Quinn, per observation as EViews prints them (ACT 5.2.4.5 and table 12).

    (penalty × parameters − 2 × log likelihood) / n,  with penalties of 2, ln n and 2 ln ln n
    """
    from statsmodels.tools.eval_measures import aic, bic, hqic  # Slow to import.

    criteria = {"aic": aic, "schwarz": bic, "hannan_quinn": hqic}
    return {name: float(of(log_likelihood, observations, parameters)) / observations for name, of in criteria.items()}


def gaussian_log_likelihood(squared_error: float, observations: int) -> float:
    """The log likelihood of a least-squares fit with normal errors, from its sum of squared residuals S.

        −n / 2 × (1 + ln(2π × S / n))

    statsmodels gives this only for a model that it has fitted, and the searches fit theirs in NumPy.
    """
    if squared_error <= 0:
        return np.inf
    return float(-observations / 2 * (1 + np.log(2 * np.pi * squared_error / observations)))


def theil(actual: Floats, fitted: Floats) -> dict[str, float]:
    """Theil's inequality coefficient, its three proportions, and U2 against "no change" (ACT appendix A).

        coefficient = √MSE / (√mean(fitted²) + √mean(actual²))
        bias = (difference of means)² / MSE,  variance = (difference of standard deviations)² / MSE
        U2² = Σ ((fitted[t] − actual[t]) / actual[t−1])² / Σ ((actual[t] − actual[t−1]) / actual[t−1])²

    MSE is the mean squared error, and the covariance proportion is what the other two leave of one. None has a unit.
    statsmodels has none of them.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.mean((fitted - actual) ** 2)
        bias, variance = (fitted.mean() - actual.mean()) ** 2 / error, (fitted.std() - actual.std()) ** 2 / error
        misses, changes = (fitted - actual)[1:] / actual[:-1], np.diff(actual) / actual[:-1]
        return {
            "theil": np.sqrt(error) / (np.sqrt(np.mean(fitted**2)) + np.sqrt(np.mean(actual**2))),
            "theil_bias_proportion": bias.round(12),  # Least squares leaves only rounding here.
            "theil_variance_proportion": variance,
            "theil_covariance_proportion": 1 - bias - variance,
            "theil_u2": np.sqrt((misses @ misses) / (changes @ changes)),
        }
