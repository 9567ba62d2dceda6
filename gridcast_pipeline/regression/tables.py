"""The tables that describe a chosen regression."""

import numpy as np
import pandas as pd

from gridcast_pipeline.regression.ols import Fit
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.models import ModelCandidates, ModelCoefficients

MODEL_TABLES: tuple[Schema, ...] = (ModelCandidates, ModelCoefficients)
"""What any method may write about its models."""

Details = list[tuple[Schema, pd.DataFrame]]
"""Tables that a method returns beside its forecast. The `site` and `method` columns are filled in for it."""


def describe(fit: Fit, target: str, model: str) -> Details:
    """The published statistics of a chosen model, from statsmodels."""
    from statsmodels.regression.linear_model import OLS  # Slow to import.

    scale = np.linalg.norm(fit.x, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        result = OLS(fit.y, fit.x / scale).fit()
        coefficients = pd.DataFrame(
            {
                "term": fit.terms,
                "coefficient": result.params / scale,
                "std_error": result.bse / scale,
                "t_statistic": np.where(np.isfinite(result.tvalues), result.tvalues, np.nan),
                "p_value": result.pvalues,
            }
        )
    return [(ModelCoefficients, coefficients.assign(target=target, model=model))]
