"""Chooses a monthly least-squares model by dropping wrong-signed and insignificant terms (WA 4.7)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.ranking import best_of
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.energy.monthly import tables
from gridcast_pipeline.models.energy.monthly.design import Design
from gridcast_pipeline.models.regression.accuracy import gaussian_log_likelihood, information_criteria
from gridcast_pipeline.models.regression.ols import CONSTANT, Fit, fit_ols
from gridcast_pipeline.models.regression.tables import Details, describe
from gridcast_pipeline.models.regression.terms import worst_term
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.study.terms import CDD, HDD, Terms, model_name


@dataclass(frozen=True)
class Model:
    """One chosen monthly regression."""

    target: str
    design: Design
    fit: Fit
    candidates: pd.DataFrame

    def project(self) -> tuple[Floats, Floats]:
        """Scenarios × months: the fitted level of the last year of history, and each term's effect since."""
        reference, change = tables.since_last_year(self.design.ahead(self.fit.terms))
        return reference @ self.fit.coefficients, change * self.fit.coefficients

    def parts(self, effects: Floats, mwh_per_unit: Floats | float) -> list[tables.Part]:
        values = self.design.ahead(self.fit.terms)[:, 12:]
        return [
            tables.Part(
                f"{self.target}: {term}", effects[..., at] * mwh_per_unit, self.fit.coefficient(term), values[..., at]
            )
            for at, term in enumerate(self.fit.terms)
            if effects[..., at].any()
        ]

    def details(self, unit: str) -> Details:
        sample, (heating_c, cooling_c) = self.design.sample, self.design.bases_c
        if {HDD, CDD} & set(self.fit.terms):
            sample += f"; degree days from {heating_c:g} °C (hdd) and {cooling_c:g} °C (cdd)"
        return [
            (ModelCandidates, self.candidates),
            *describe(replace(self.fit, sample=sample), self.target, model_name(self.fit.terms)),
            *tables.fits(self.design, self.fit, self.target, unit),
        ]


def choose(target: str, y: Floats, design: Design, starts: Sequence[Terms]) -> Model:
    """Drop terms from each start until all pass, and take the lowest AIC.

    Backward elimination by least squares, one term at a time: a wrong sign goes first, then the highest p-value above
    `max_p_value`. Signs and significance are among the checks of WA 4.7. Choosing by AIC follows ACT 5.2.4.5.
    """
    max_p_value = design.inputs.study.energy.customer_class.max_p_value
    rows: dict[Terms, dict[str, str | float]] = {}
    passed: dict[Terms, Fit] = {}
    for terms in starts:
        while terms not in rows:
            row = rows[terms] = {"model": model_name(terms), "terms": ", ".join(terms), "verdict": "rejected"}
            try:
                fit = fit_ols(y, design.columns(terms))
                design.ahead([term for term in terms if term in design.inputs.drivers.settings] or [CONSTANT])
            except NoModelError as error:
                row["reason"] = f"cannot be fitted: {error}"
                break
            likelihood = gaussian_log_likelihood(max(float(fit.residuals @ fit.residuals), 1e-300), len(y))
            row |= {"r_squared": fit.r_squared, "aic": information_criteria(likelihood, len(y), len(fit.terms))["aic"]}
            row["max_p_value"] = max(fit.p_values[1:], default=np.nan)
            estimates = {term: (fit.coefficient(term), fit.p_value(term)) for term in terms}
            if fault := worst_term(estimates, design.allows, max_p_value):
                row["reason"] = fault[1]
                terms = tuple(term for term in terms if term != fault[0])
            else:
                row |= {"verdict": "passed", "reason": "a higher AIC"}
                passed[terms] = fit
    if not passed:
        raise NoModelError(f"the model of {target} {next(iter(rows.values()))['reason']}")
    winner = best_of(list(passed), lambda terms: -float(rows[terms]["aic"]))
    rows[winner] |= {"verdict": "chosen", "reason": "the lowest AIC among the models whose terms all pass"}
    return Model(target, design, passed[winner], pd.DataFrame(rows.values()).assign(target=target, observations=len(y)))
