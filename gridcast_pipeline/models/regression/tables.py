"""The tables that describe a chosen regression."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.models.regression.assumptions import variance_inflation
from gridcast_pipeline.models.regression.diagnostics import Equation, diagnose
from gridcast_pipeline.models.regression.ols import Fit
from gridcast_pipeline.models.regression.printout import printout
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.models import ModelCandidates, ModelCoefficients, ModelDiagnostics, ModelPrintouts

MODEL_TABLES: tuple[Schema, ...] = (ModelCandidates, ModelCoefficients, ModelDiagnostics, ModelPrintouts)
"""What any method may write about its models."""

Details = list[tuple[Schema, pd.DataFrame]]
"""Tables that a method returns beside its forecast. The `site` and `method` columns are filled in for it."""


class AllRejectedError(NoModelError):
    """No candidate passed. It carries them, so that the results can still show what was tried."""

    def __init__(self, candidates: pd.DataFrame) -> None:
        super().__init__(f"none of its {len(candidates)} models passes ({candidates['reason'].iloc[-1]})")
        self.candidates = candidates


def describe(fit: Fit, target: str, model: str) -> Details:
    """The published statistics of a chosen model, whose rows are in order of time. statsmodels refits it."""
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
        equation = Equation(fit, result.resid, result.llf, len(fit.terms), fit.y, fit.x)
    return describe_equation(equation, coefficients, target, model)


def describe_equation(
    equation: Equation, coefficients: pd.DataFrame, target: str, model: str, break_row: int | None = None
) -> Details:
    """`coefficients` has a row for each regressor, and then any for the ARMA errors."""
    statistics = diagnose(equation, break_row)
    names = {"target": target, "model": model}
    return [
        (ModelCoefficients, coefficients.assign(vif=pd.Series(variance_inflation(equation.fit.x)), **names)),
        (ModelDiagnostics, pd.DataFrame([row._asdict() | names for row in statistics])),
        (ModelPrintouts, pd.DataFrame([{"text": printout(equation, target, coefficients, statistics), **names}])),
    ]
