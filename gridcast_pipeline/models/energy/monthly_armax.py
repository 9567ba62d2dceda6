"""Average underlying demand on weather, drivers and dummies, with seasonal ARMA errors (ACT 5.2 to 5.4)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, NoModelError, Problem
from gridcast_pipeline.core.traces import Bools, Floats
from gridcast_pipeline.history.weather.degree_days import days_in, month_numbers
from gridcast_pipeline.models.energy.interface import EnergyInputs, EnergyMethod, EnergyResult
from gridcast_pipeline.models.energy.monthly import averages, tables
from gridcast_pipeline.models.energy.monthly.armax_search import Search
from gridcast_pipeline.models.energy.monthly.design import Design, settle_bases
from gridcast_pipeline.models.energy.review import review
from gridcast_pipeline.models.regression.armax import ArmaxFit
from gridcast_pipeline.models.regression.ols import CONSTANT
from gridcast_pipeline.models.regression.tables import AllRejectedError, Details, describe_equation
from gridcast_pipeline.models.regression.terms import level_shares
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.study.base import pin_for
from gridcast_pipeline.study.monthly import ArmaxPin
from gridcast_pipeline.study.terms import CDD, HDD, TREND, WORKING_DAYS, Terms, drivers_in, factors, model_name

# A driver that starts late shortens every candidate's sample, but may not take more of it than this. A judgement: a
# quarter lets a price lagged by a year into four years of load.
MAX_SAMPLE_LOST = 0.25
# Elasticities beyond this arise when a driver stands in for something else, and they compound over the forecast. A
# judgement: twice that of demand which keeps in step with its driver. It only sets off a warning.
MAX_ELASTICITY = 2.0


def forecast(inputs: EnergyInputs) -> EnergyResult:
    """Energy from a regression of monthly or quarterly average demand with ARMA errors (ACT 5.2.4).

        y = constant + a × HDD + b × CDD + c × share of working days
            + Σ d × ln(population or economic driver) + e × lagged price + steps + outliers + u

    y is average underlying demand in MW, or its logarithm, and u follows a seasonal ARMA process. Degree days are the
    period's totals, in °C days. The price may be multiplied by an efficiency index. Unless terms are pinned,
    `armax_search.Search` chooses them. A month's MWh is its demand at normal degree days times its hours.
    """
    settings = inputs.study.energy.monthly_armax
    design, demand_mw = _sample(inputs)
    pin = pin_for(settings.pin, inputs.name)
    growth, prices = ([pin.terms], [()]) if pin else _driver_options(design)
    known = _known(design, [term for option in (*growth, *prices) for term in option])
    design, demand_mw = replace(design, past=design.past[known]), demand_mw[known]
    if settings.log and demand_mw.min() <= 0:
        raise NoModelError("average demand is not always above zero, so it needs energy.monthly_armax.log = false")
    declared = (*[CONSTANT] * settings.constant, *design.declared(settings.dummies))
    search = Search(np.log(demand_mw) if settings.log else demand_mw, design, settings, declared)
    if pin:
        winner = tuple(dict.fromkeys((*declared, *pin.terms)))
        reason = _fit_pinned(search, winner, pin)
    else:
        always = (*declared, *design.varying([HDD, CDD, WORKING_DAYS]))
        search.run(always + search.find_dummies(always + growth[0] + prices[0]), growth, prices)
        if (best := search.best()) is None:
            raise AllRejectedError(search.candidates((), ""))
        winner, reason = best, "the lowest AIC among the models whose terms all pass"
    model = search.fits[winner]
    parts, covariance = _project(design, model, settings.log)
    contributions = tables.contributions(inputs, parts)
    review(inputs, METHOD.name, contributions, [] if pin else _doubts(design, model, declared, settings.log))
    details: Details = [
        (ModelCandidates, search.candidates(winner, reason)),
        *tables.baselines(inputs, {"baseline_mwh": np.sum([part.mwh for part in parts], axis=0)}, covariance),
        *_describe(design, model, model_name(winner)),
    ]
    return EnergyResult(model_name(winner), contributions, details=details)


def _sample(inputs: EnergyInputs) -> tuple[Design, Floats]:
    """The periods whose every month is usable, and average underlying demand in each."""
    settings, weather = inputs.study.energy.monthly_armax, averages.degree_days(inputs)
    load = averages.monthly_load(inputs, weather, settings.history_years)
    months, monthly_mw = load.index.to_numpy(), np.asarray(load["net_mw"] + load["pv_mw"], dtype=np.float64)
    given = settings.heating_base_c, settings.cooling_base_c
    bases_c = settle_bases(inputs, weather, months, monthly_mw, given, "average demand")
    span = 3 if settings.period == "quarter" else 1
    firsts, period, counts = np.unique(
        months - (months - inputs.timeline.year_end_month) % span, return_inverse=True, return_counts=True
    )
    demand_mw = np.bincount(period, monthly_mw * days_in(months)) / np.bincount(period, days_in(months))
    if not (counts == span).any():
        raise NoModelError("no quarter has load and weather in all its months")
    return Design(inputs, weather, firsts[counts == span], bases_c, span), demand_mw[counts == span]


def _driver_options(design: Design) -> tuple[list[Terms], list[Terms]]:
    """The sets of growth terms and of price terms that a model may have, each list starting with the likeliest."""
    inputs, settings = design.inputs, design.inputs.study.energy.monthly_armax
    people, economy, prices = (
        [name for name in inputs.drivers.with_role(role) if name != settings.efficiency]
        for role in ("population", "economic", "price")
    )
    price_terms = [f"{name}(-{lag})" if lag else name for name in prices for lag in settings.price_lag_months]
    if settings.efficiency in {*inputs.drivers.settings, *inputs.drivers.supporting}:
        price_terms += [f"{term}*{settings.efficiency}" for term in price_terms]
    people, economy, price_terms = (
        [term for term in terms if _usable(design, term)]
        for terms in ([f"log({name})" for name in people], [f"log({name})" for name in economy], price_terms)
    )
    offered = {"population": people, "economic driver": economy, "price": price_terms}
    offered["efficiency index"] = [term for term in price_terms if "*" in term]
    if absent := [name for name, terms in offered.items() if not terms]:
        inputs.notices.note("energy", f"monthly_armax has no {' and no '.join(absent)} to fit.")
    growth: list[Terms] = [(term,) for term in (*people, *economy)]
    growth += [(one, other) for one in people for other in economy]
    return [*growth, ()], [*((term,) for term in price_terms), ()]


def _usable(design: Design, term: str) -> bool:
    values = design.columns([term])[term]
    try:
        if np.isnan(values).mean() > MAX_SAMPLE_LOST:
            raise NoModelError(f"{term} has no value for much of the history")
        if np.nanmin(values) == np.nanmax(values):
            raise NoModelError(f"{term} does not vary in history")
        design.ahead([term])
    except NoModelError as error:
        design.inputs.notices.warn("energy", f"monthly_armax leaves out a term: {error}.")
        return False
    return True


def _known(design: Design, terms: list[str]) -> Bools:
    """The periods in which every driver term has a value. All candidates share them, or AIC could not compare."""
    present = design.inputs.drivers.settings.keys()
    driven = [term for term in terms if drivers_in(term) and present >= set(drivers_in(term))]
    known = np.isfinite([np.zeros(len(design.past)), *design.columns(driven).values()]).all(axis=0)
    if not known.any():
        raise NoModelError("its drivers have no value in any period with load")
    if not known.all():
        message = f"monthly_armax leaves out {np.count_nonzero(~known)} periods in which a driver has no value."
        design.inputs.notices.note("energy", message)
    return np.asarray(known)


def _fit_pinned(search: Search, terms: Terms, pin: ArmaxPin) -> str:
    inputs = search.design.inputs
    try:
        search.fits[terms] = search.fit(terms)
        search.design.ahead(search.fits[terms].fit.terms)
    except NoModelError as error:
        message = f"For {inputs.name}, the pinned model '{model_name(terms)}' cannot be fitted: {error}."
        raise InputError(Problem(message, "Change the pin under [energy.monthly_armax].")) from None
    fault = search.fault(search.fits[terms])
    reason = f"pinned: {pin.reason}" + (f" (despite: {fault[1]})" if fault else "")
    inputs.notices.warn("energy", f"monthly_armax uses '{model_name(terms)}', {reason}.")
    return reason


def _project(design: Design, model: ArmaxFit, logged: bool) -> tuple[list[tables.Part], Floats]:
    """Each term's share of each month, and by scenario the covariance of the months' errors.

        MWh = hours × (x·b + expected ARMA error),  or hours × exp of the same if `logged`

    The covariance, in MWh², is that of `ArmaxFit.predict`, carried through the exponential to first order.
    """
    fit, span = model.fit, design.span
    x = design.ahead(fit.terms)
    ahead = slice(12 // span, None)
    errors, covariances = zip(*(model.predict(design.future[ahead] // span, rows[ahead]) for rows in x), strict=True)
    reference, change = tables.since_last_year(x, span)
    level = reference @ fit.coefficients
    effects = np.concatenate([change * fit.coefficients, np.repeat(errors, span, axis=1)[..., None]], axis=-1)
    if logged:
        level = np.exp(level)
        effects = level_shares(level, effects)
    hours = 24 * days_in(averages.forecast_months(design.inputs))
    parts = [
        tables.Part(f"fitted level of {design.inputs.timeline.last_history_year} at normal weather", level * hours)
    ]
    parts += [
        tables.Part(term, effects[..., place] * hours, fit.coefficient(term), (reference + change)[..., place])
        for place, term in enumerate(fit.terms)
        if change[..., place].any()
    ]
    if model.arma:
        parts.append(tables.Part("ARMA errors", effects[..., -1] * hours))
    mwh_per_unit = hours * (level + effects.sum(axis=-1) if logged else np.ones_like(level))
    monthly = np.repeat(np.repeat(covariances, span, axis=1), span, axis=2)
    return parts, monthly * mwh_per_unit[:, :, None] * mwh_per_unit[:, None, :]


def _doubts(design: Design, model: ArmaxFit, declared: Terms, logged: bool) -> list[str]:
    fit, doubts = model.fit, []
    level_mw = 1.0 if logged else float(np.abs(fit.y).mean())
    steps = [
        f"{term} of {np.expm1(value) if logged else value / level_mw:+z.1%}"
        for term, value in zip(fit.terms, fit.coefficients, strict=True)
        if term not in declared and factors(term)[0].kind == "step"
    ]
    if steps:
        doubts.append(f"it found {', '.join(steps)} in the data, which it takes to last")
    if not any(drivers_in(term) or term == TREND for term in fit.terms):
        doubts.append("no driver passed, so in all scenarios it drifts back to its past average")
    for term, value in zip(fit.terms, fit.coefficients / level_mw, strict=True):
        if factors(term)[0].logged and abs(value) > MAX_ELASTICITY:
            doubts.append(f"the elasticity to {drivers_in(term)[0]} is {value:.1f}")
    return doubts


def _describe(design: Design, model: ArmaxFit, name: str) -> Details:
    settings, (heating_c, cooling_c) = design.inputs.study.energy.monthly_armax, design.bases_c
    dependent = "log(underlying_mw)" if settings.log else "underlying_mw"
    sample = f"{design.sample} by {settings.period}; degree days from {heating_c:g} °C (hdd) and {cooling_c:g} °C (cdd)"
    model = replace(model, fit=replace(model.fit, dependent=dependent, sample=sample, logged=settings.log))
    break_row = None
    if settings.chow_month:
        break_row = int(np.searchsorted(design.past, month_numbers(pd.DatetimeIndex([settings.chow_month]))[0]))
    return [
        *describe_equation(model.equation(), model.coefficient_rows(), "energy", name, break_row),
        *tables.fits(design, model.fit, "energy", "MW"),
    ]


METHOD = EnergyMethod(
    "monthly_armax",
    "Regresses monthly average demand on degree days and drivers, with seasonal ARMA errors, and chooses by AIC.",
    forecast,
    averages.READS,
    tables.WRITES,
    averages.SETTINGS,
)
