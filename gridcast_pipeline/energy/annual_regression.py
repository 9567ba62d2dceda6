"""Regressions of yearly energy on one to three drivers, with a trend and a mean behind them (NT 3.3)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from gridcast_pipeline.energy.interface import EnergyInputs, EnergyMethod, EnergyResult
from gridcast_pipeline.energy.selection import MEAN, TREND, Candidate, choose, sense_check
from gridcast_pipeline.errors import InputError, NoModelError, Problem
from gridcast_pipeline.regression.ols import CONSTANT, Fit, fit_ols
from gridcast_pipeline.regression.tables import Details, describe
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.traces import Floats

LAST_YEAR = "last_year"
MIN_TREND_YEARS = 3


@dataclass(frozen=True)
class Model:
    fit: Fit
    net_of_pv: bool
    values: dict[str, Floats]
    """By scenario, each term's value in each forecast year (years × terms)."""


def forecast(inputs: EnergyInputs) -> EnergyResult:
    rules = inputs.study.energy.annual_regression
    if len(inputs.history) < MIN_TREND_YEARS:
        raise NoModelError(f"it needs {MIN_TREND_YEARS} complete years, and there are {len(inputs.history)}")
    tried = dict(_try(inputs, terms, window) for terms, window in _specifications(inputs))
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
    return EnergyResult(winner.name, _contributions(model, inputs.timeline.forecast_years), model.net_of_pv, details)


def _specifications(inputs: EnergyInputs) -> Iterator[tuple[tuple[str, ...], int]]:
    rules = inputs.study.energy.annual_regression
    windows = sorted(set(rules.windows))
    names = [*inputs.drivers.settings, LAST_YEAR]
    sets = [terms for size in range(1, rules.max_drivers + 1) for terms in combinations(names, size)]
    yield from ((terms, window) for terms in (*sets, TREND) for window in windows)
    yield MEAN, windows[0]


def _try(inputs: EnergyInputs, terms: tuple[str, ...], window: int) -> tuple[Candidate, Model | None]:
    rules = inputs.study.energy.annual_regression
    net_of_pv = bool(set(terms) & set(inputs.drivers.with_role("pv")))
    energy_mwh = inputs.history["normalised_mwh" if net_of_pv else "underlying_mwh"]
    sample = energy_mwh.iloc[-window:]
    if LAST_YEAR in terms:
        sample = sample[np.isin(sample.index - 1, energy_mwh.index)]
    try:
        if terms not in (TREND, MEAN) and len(energy_mwh) < min(rules.windows):
            raise NoModelError(f"a regression needs {min(rules.windows)} complete years")
        columns = {term: _values(inputs, term, sample.index, energy_mwh) for term in terms if terms != MEAN}
        fit = fit_ols(sample.to_numpy(), columns)
    except NoModelError as error:
        return Candidate(terms, window, len(sample), unfitted=str(error)), None
    values = {scenario: _project(inputs, fit, energy_mwh, scenario) for scenario in inputs.study.scenarios}
    forecasts_mwh = {scenario: rows @ fit.coefficients for scenario, rows in values.items()}
    main_mwh = forecasts_mwh[inputs.study.main_scenario]
    nonsense = sense_check(energy_mwh.iloc[-window:], inputs.timeline.forecast_years, main_mwh, rules)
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


def _values(
    inputs: EnergyInputs, term: str, years: pd.Index, energy_mwh: "pd.Series[float]", scenario: str | None = None
) -> Floats:
    if term == CONSTANT:
        return np.ones(len(years))
    if term == LAST_YEAR:
        return np.asarray(energy_mwh.reindex(years - 1), dtype=np.float64)
    if term in TREND:
        return np.asarray(years - inputs.timeline.last_history_year, dtype=float)
    return inputs.drivers.yearly(term, years, scenario)


def _project(inputs: EnergyInputs, fit: Fit, energy_mwh: "pd.Series[float]", scenario: str) -> Floats:
    """Each term's value in the forecast years. Last year's energy feeds on the model's own forecast."""
    years = pd.RangeIndex(energy_mwh.index[-1] + 1, inputs.timeline.last_forecast_year + 1)
    values = np.column_stack([_values(inputs, term, years, energy_mwh, scenario) for term in fit.terms])
    if LAST_YEAR in fit.terms:
        for row in range(1, len(years)):
            values[row, fit.terms.index(LAST_YEAR)] = values[row - 1] @ fit.coefficients
    return values[-inputs.timeline.horizon_years :]


def _contributions(model: Model, years: range) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([list(model.values), years, model.fit.terms], names=["scenario", "year", "term"])
    values = np.stack(list(model.values.values()))
    return rows.to_frame(index=False).assign(
        coefficient=np.broadcast_to(model.fit.coefficients, values.shape).ravel(),
        value=values.ravel(),
        contribution_mwh=(values * model.fit.coefficients).ravel(),
    )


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
