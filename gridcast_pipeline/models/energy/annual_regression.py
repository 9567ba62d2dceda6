"""Regressions of yearly energy on one to three drivers, with a trend and a mean behind them (NT 3.3)."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, NoModelError, Problem
from gridcast_pipeline.core.frames import crossed
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.energy.interface import EnergyInputs, EnergyMethod, EnergyResult
from gridcast_pipeline.models.energy.selection import MEAN, TREND, Candidate, choose, sense_check
from gridcast_pipeline.models.regression.ols import CONSTANT, Fit, fit_ols
from gridcast_pipeline.models.regression.tables import Details, describe
from gridcast_pipeline.schemas.models import ModelCandidates

LAST_YEAR = "last_year"
# The fewest points that leave a straight line a residual.
MIN_TREND_YEARS = 3


@dataclass(frozen=True)
class Model:
    fit: Fit
    net_of_pv: bool
    values: Floats
    """Scenarios × forecast years × terms."""


@dataclass(frozen=True)
class Variables:
    """The energy that is fitted, and every term that it may be fitted on."""

    energy_mwh: "pd.Series[float]"
    past: dict[str, Floats]
    """In the same years."""
    ahead: dict[str, Floats]
    """Scenarios × years, from the one after those. Last year's energy is known only in the first."""


def forecast(inputs: EnergyInputs) -> EnergyResult:
    """Yearly energy from the simplest regression that passes (NT 3.3 and appendix A).

        energy MWh(year) = constant + Σ coefficient × driver(year)

    Every set of up to `max_drivers` drivers, last year's energy among them, is fitted by least squares on each of the
    `windows` of latest years, and so is a straight line in time. The last resort is the mean of the shortest window.
    Energy is weather-normalised and without spot loads. It has PV added back, unless PV is one of the model's drivers.
    `selection.choose` picks the winner.
    """
    rules = inputs.study.energy.annual_regression
    if len(inputs.history) < MIN_TREND_YEARS:
        raise NoModelError(f"it needs {MIN_TREND_YEARS} complete years, and there are {len(inputs.history)}")
    variables = cache(partial(_variables, inputs))
    tried = dict(_try(inputs, variables, terms, window) for terms, window in _specifications(inputs))
    winner, verdicts = choose(list(tried), rules, inputs.name)
    model = tried[winner] if winner else None
    if winner is None or model is None:
        remedy = "Change the pins or vetoes under [energy.annual_regression]."
        raise InputError(
            Problem(f"For {inputs.name}, every model is vetoed or the pinned one cannot be fitted.", remedy)
        )
    _tell(inputs, winner, verdicts[winner][1])
    candidates = pd.DataFrame(
        {
            "target": "energy",
            "model": candidate.name,
            "terms": ", ".join(candidate.terms),
            "window_years": candidate.window_years,
            "observations": candidate.observations,
            "r_squared": candidate.r_squared,
            "max_p_value": candidate.max_p_value,
            "verdict": verdict,
            "reason": reason,
        }
        for candidate, (verdict, reason) in verdicts.items()
    )
    details: Details = [(ModelCandidates, candidates), *describe(model.fit, "energy", winner.name)]
    return EnergyResult(winner.name, _contributions(model, inputs), model.net_of_pv, details)


def refitted(inputs: EnergyInputs, names: Collection[str]) -> dict[str, Model]:
    """The candidates of these names, with their forecasts. A run keeps only the winner's."""
    variables = cache(partial(_variables, inputs))
    tried = (_try(inputs, variables, *one) for one in _specifications(inputs) if Candidate(*one).name in names)
    return {candidate.name: model for candidate, model in tried if model}


def _specifications(inputs: EnergyInputs) -> Iterator[tuple[tuple[str, ...], int]]:
    rules = inputs.study.energy.annual_regression
    windows = sorted(set(rules.windows))
    names = [*inputs.drivers.settings, LAST_YEAR]
    sets = [terms for size in range(1, rules.max_drivers + 1) for terms in combinations(names, size)]
    yield from ((terms, window) for terms in (*sets, TREND) for window in windows)
    yield MEAN, windows[0]


def _variables(inputs: EnergyInputs, net_of_pv: bool) -> Variables:
    energy_mwh, timeline = inputs.history["normalised_mwh" if net_of_pv else "underlying_mwh"], inputs.timeline
    count, by_year = len(energy_mwh), energy_mwh.to_dict()
    # An estimate of the unfinished year is fitted, and that year is forecast too.
    first_ahead = min(energy_mwh.index[-1], timeline.last_history_year) + 1
    years = [*energy_mwh.index, *range(first_ahead, timeline.last_forecast_year + 1)]
    scenarios = inputs.study.scenarios
    values = {
        name: [inputs.drivers.yearly(name, years, each) for each in scenarios] for name in inputs.drivers.settings
    }
    shared = {
        CONSTANT: np.ones(len(years)),
        LAST_YEAR: np.array([by_year.get(year - 1, np.nan) for year in years]),
        TREND[0]: np.array(years, dtype=float) - timeline.last_history_year,
    }
    values |= {name: [path] * len(scenarios) for name, path in shared.items()}
    main = scenarios.index(inputs.study.main_scenario)
    past = {name: paths[main][:count] for name, paths in values.items()}
    return Variables(energy_mwh, past, {name: np.array(paths)[:, count:] for name, paths in values.items()})


def _try(
    inputs: EnergyInputs, variables: Callable[[bool], Variables], terms: tuple[str, ...], window: int
) -> tuple[Candidate, Model | None]:
    """Fit one set of terms to the last `window` years, project it, and note any wrong sign or failure of sense."""
    rules, scenarios = inputs.study.energy.annual_regression, inputs.study.scenarios
    net_of_pv = bool(set(terms) & set(inputs.drivers.with_role("pv")))
    known = variables(net_of_pv)
    rows = np.arange(len(known.energy_mwh))[-window:]
    if LAST_YEAR in terms:
        rows = rows[np.isfinite(known.past[LAST_YEAR][rows])]
    sample = np.asarray(known.energy_mwh.to_numpy()[rows], dtype=float)
    try:
        if terms not in (TREND, MEAN) and len(known.energy_mwh) < min(rules.windows):
            raise NoModelError(f"a regression needs {min(rules.windows)} complete years")
        if LAST_YEAR in terms and np.isnan(known.ahead[LAST_YEAR][:, 0]).any():
            raise NoModelError("the year before the forecast is not complete")
        columns = {term: known.past[term][rows] for term in terms if terms != MEAN}
        fit = fit_ols(sample, columns)
    except NoModelError as error:
        return Candidate(terms, window, len(sample), unfitted=str(error)), None
    values = _project(fit, known)[:, -inputs.timeline.horizon_years :]
    forecasts_mwh = dict(zip(scenarios, values @ fit.coefficients, strict=True))
    main_mwh = forecasts_mwh[inputs.study.main_scenario]
    nonsense = sense_check(known.energy_mwh.iloc[-window:], inputs.timeline.forecast_years, main_mwh, rules)
    negative = [scenario for scenario, path in forecasts_mwh.items() if path.min() < 0 <= sample.min()]
    signs = {name: driver.allows for name, driver in inputs.drivers.settings.items()} | {LAST_YEAR: lambda b: b > 0}
    candidate = Candidate(
        terms,
        window,
        len(sample),
        fit.r_squared if columns else 0.0,
        float(fit.p_values[1:].max()) if columns else np.nan,
        tuple(term for term in terms if term in signs and not signs[term](fit.coefficient(term))),
        nonsense or (f"it goes negative in scenario {negative[0]}" if negative else ""),
    )
    return candidate, Model(fit, net_of_pv, values)


def _project(fit: Fit, known: Variables) -> Floats:
    """Scenarios × years × terms. Last year's energy feeds on the model's own forecast."""
    values = np.stack([known.ahead[term] for term in fit.terms], axis=-1)
    if LAST_YEAR in fit.terms:
        for row in np.flatnonzero(np.isnan(known.ahead[LAST_YEAR][0])):
            values[:, row, fit.terms.index(LAST_YEAR)] = values[:, row - 1] @ fit.coefficients
    return values


def _contributions(model: Model, inputs: EnergyInputs) -> pd.DataFrame:
    axes = {"scenario": inputs.study.scenarios, "year": inputs.timeline.forecast_years, "term": model.fit.terms}
    coefficients = model.fit.coefficients
    return crossed(axes, coefficient=coefficients, value=model.values, contribution_mwh=model.values * coefficients)


def _tell(inputs: EnergyInputs, winner: Candidate, reason: str) -> None:
    filed = inputs.study.energy.method == METHOD.name
    tell = inputs.notices.warn if filed else inputs.notices.note
    pins = inputs.study.energy.annual_regression.pin
    if any(pin.site is None for pin in pins) and not reason.startswith("pinned"):
        tell("energy", f"The pinned model cannot be fitted here, so annual_regression chose '{winner.name}'.")
    if reason.startswith("pinned"):
        tell("energy", f"annual_regression uses '{winner.name}', {reason}.")
    elif winner.terms in (TREND, MEAN):
        doubt = f" Take care: {winner.nonsense}." if winner.nonsense else ""
        tell("energy", f"No regression passed, so annual_regression uses '{winner.name}' in all scenarios.{doubt}")
    elif winner.terms == (LAST_YEAR,) and len(inputs.study.scenarios) > 1:
        tell(
            "energy", "annual_regression chose last year's energy alone, so its baseline is the same in all scenarios."
        )


METHOD = EnergyMethod(
    "annual_regression",
    "Regresses yearly energy on every set of one to three drivers, and keeps the simplest model that passes.",
    forecast,
)
