"""Log underlying energy on a log price and a log economic driver (QLD, energy regression)."""

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.models.energy.interface import EnergyInputs, EnergyMethod, EnergyResult
from gridcast_pipeline.models.energy.log_linear_search import search
from gridcast_pipeline.models.energy.review import review
from gridcast_pipeline.models.regression.tables import Details, describe
from gridcast_pipeline.schemas.models import ModelCandidates


def forecast(inputs: EnergyInputs) -> EnergyResult:
    """Yearly underlying energy with constant elasticities (QLD, energy regression).

        ln(energy MWh) = constant + a × ln(economic driver) + b × ln(price)

    `log_linear_search.search` chooses the two drivers and their lags. Every scenario goes through the same model.
    """
    study = inputs.study
    if not any(driver.role_of(name) in ("economic", "population") for name, driver in study.drivers.items()):
        message = "log_linear needs an economic or population driver, and the study has none."
        raise InputError(Problem(message, "Give one in [[inputs.drivers]], and name it under [drivers]."))
    found = search(
        inputs.history["underlying_mwh"],
        inputs.drivers,
        inputs.timeline.forecast_years,
        study.scenarios,
        study.energy.log_linear,
        inputs.notices,
        leave_out=[study.energy.monthly_armax.efficiency],
        tolerate_signs=True,
    )
    contributions = found.contributions.rename(columns={"contribution": "contribution_mwh"})
    # The report's ranking is relative, so it crowns a model even where all of them are poor.
    rules, fit = study.energy.annual_regression, found.fit
    doubts = [f"{term} is not significant" for term in fit.terms[1:] if fit.p_value(term) > rules.max_p_value]
    if fit.r_squared < rules.min_r_squared:
        doubts.append(f"its R-squared is only {fit.r_squared:.2f}")
    review(inputs, METHOD.name, contributions, doubts)
    details: Details = [(ModelCandidates, found.candidates), *describe(fit, "energy", found.model)]
    return EnergyResult(found.model, contributions, details=details)


METHOD = EnergyMethod(
    "log_linear",
    "Regresses log energy on a log price and a log economic driver, and takes the most central of the best models.",
    forecast,
)
