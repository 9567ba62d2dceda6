"""Searches regressions of a log yearly series on one log price and one log economic driver (QLD, energy regression)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, NoModelError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.regression.accuracy import bias_percent, durbin_watson, mape_percent
from gridcast_pipeline.models.regression.ols import Fit, fit_ols
from gridcast_pipeline.models.regression.tables import AllRejectedError
from gridcast_pipeline.models.regression.terms import level_shares
from gridcast_pipeline.study.base import pin_for
from gridcast_pipeline.study.drivers import EFFICIENCY
from gridcast_pipeline.study.energy import LAGGED, LogLinear

# The shortest window of NT 3.3.2. It leaves three coefficients two degrees of freedom.
MIN_YEARS = 5


class Term(NamedTuple):
    driver: str
    lag: int

    @property
    def name(self) -> str:
        return f"log({self.driver}{LAGGED * self.lag})"

    def logs(self, drivers: DriverPaths, years: Sequence[int] | pd.Index, scenario: str | None = None) -> Floats:
        """NaN where the driver has no positive value."""
        values = drivers.yearly(self.driver, [year - self.lag for year in years], scenario)
        return np.log(np.where(values > 0, values, np.nan))


Terms = tuple[Term, ...]


@dataclass(frozen=True)
class Search:
    """The chosen model and its forecast, in the units of the series."""

    model: str
    fit: Fit
    """In logs."""
    fitted_years: list[int]
    forecast: pd.DataFrame
    """A row per year and a column per scenario."""
    candidates: pd.DataFrame
    """Rows of ModelCandidates, without `site` and `method`."""
    contributions: pd.DataFrame
    """`scenario, year, term, coefficient, value, contribution`: the fitted level of the last year of history, and
    what each driver has added since. A year's rows add up to its forecast."""


def search(
    history: "pd.Series[float]",
    drivers: DriverPaths,
    years: Sequence[int],
    scenarios: Sequence[str],
    settings: LogLinear,
    notices: Notices,
    *,
    target: str = "energy",
    topic: str = "energy",
    leave_out: Collection[str] = (EFFICIENCY,),
    tolerate_signs: bool = False,
) -> Search:
    """Forecast `history`, which is indexed by year. Pins apply to the site that `notices` is for.

        ln y(t) = constant + a × ln economic(t − i) + b × ln price(t − j),  for lags i and j of 0 or 1 year

    Every pair of drivers and lags is fitted by least squares (QLD, energy regression), so a and b are elasticities. If
    none passes, the price is left out. The forecast is the exponential of the fitted line, in the unit of `history`,
    with no allowance for the errors' variance.

    Raises NoModelError if the history is too short or is not positive. If every model has a wrong sign it does so
    too, unless `tolerate_signs`: they are then ranked regardless, as in the report, with a warning.
    """
    economic = [name for name in drivers.with_role("economic", "population") if name not in leave_out]
    prices = [name for name in drivers.with_role("price") if name not in leave_out]
    if not economic:
        raise NoModelError("it needs an economic or population driver, and has none")
    history = history.dropna().sort_index().iloc[-(settings.history_years or len(history)) :]
    sample = _sample(history, drivers, economic, prices)
    if len(sample) < len(history):
        notices.note(topic, f"The log-linear fit of {target} starts in {sample.index[0]}, as its drivers start late.")
    trials = _Trials(sample, drivers, years, scenarios)
    economic_terms, price_terms = ([Term(*pair) for pair in product(names, (0, 1))] for names in (economic, prices))
    trials.add(list(product(economic_terms, price_terms)))
    pin = pin_for(settings.pin, notices.site)
    if not prices:
        notices.note(topic, f"No driver is a price, so the log-linear model of {target} has none.")
    if not trials.passing():
        trials.add([(term,) for term in economic_terms])
        if prices and trials.passing() and not pin:
            message = f"No log-linear model of {target} passes with a price, so it has none."
            notices.warn(topic, message)
    winner, verdicts = _choose(trials, trials.passing(), settings.shortlist)
    if winner is None and tolerate_signs and not pin:
        winner, verdicts = _choose_despite_signs(trials, settings.shortlist, notices, target)
    if pin:
        if winner:
            verdicts[winner] = "passed", "it would have been chosen without the pin"
        winner = tuple(Term(term.removesuffix(LAGGED), int(term.endswith(LAGGED))) for term in pin.terms)
        winner = next((terms for terms in trials.rows if set(terms) == set(winner)), winner)
        trials.add([winner])
        fault = trials.faults.get(winner)
        if winner not in trials.fits:
            message = f"For {notices.site}, the pinned model '{_name(winner)}' {fault}."
            raise InputError(Problem(message, "Change the log_linear pin."))
        verdicts[winner] = "chosen", f"pinned: {pin.reason}" + (f" (despite: {fault})" if fault else "")
        notices.warn(topic, f"The log-linear model of {target} is '{_name(winner)}', {verdicts[winner][1]}.")
    verdicts = {terms: ("rejected", fault) for terms, fault in trials.faults.items()} | verdicts
    candidates = pd.DataFrame(
        row | {"target": target, "verdict": verdicts[terms][0], "reason": verdicts[terms][1]}
        for terms, row in trials.rows.items()
    )
    if winner is None:
        raise AllRejectedError(candidates)
    contributions = _contributions(trials, winner)
    forecast = contributions.pivot_table("contribution", "year", "scenario", aggfunc="sum")[list(scenarios)]
    span = f"{sample.index[0]} {sample.index[-1]}"
    fit = replace(trials.fits[winner], dependent=f"log({history.name or target})", sample=span, logged=True)
    return Search(_name(winner), fit, sample.index.tolist(), forecast, candidates, contributions)


def _name(terms: Terms) -> str:
    return " + ".join(term.name for term in terms)


def _sample(
    history: "pd.Series[float]", drivers: DriverPaths, economic: list[str], prices: list[str]
) -> "pd.Series[float]":
    """The years that every model is fitted on, so that their statistics can be compared."""
    if len(history) < MIN_YEARS:
        raise NoModelError(f"it needs {MIN_YEARS} complete years, and there are {len(history)}")
    if (history <= 0).any():
        raise NoModelError(f"it takes logs, and {history.idxmin()} is not above zero")
    for names in (economic, prices):
        known = [np.isfinite(sum(Term(name, lag).logs(drivers, history.index) for lag in (0, 1))) for name in names]
        longest = max(known, key=np.sum, default=np.zeros(0, dtype=bool))
        if longest.sum() >= MIN_YEARS:
            history = history[longest]
    return history


class _Trials:
    """The models tried so far."""

    def __init__(
        self, sample: "pd.Series[float]", drivers: DriverPaths, years: Sequence[int], scenarios: Sequence[str]
    ) -> None:
        self.sample, self.drivers, self.years, self.scenarios = sample, drivers, list(years), list(scenarios)
        self.rows: dict[Terms, dict[str, str | float]] = {}
        self.fits: dict[Terms, Fit] = {}
        self.faults: dict[Terms, str] = {}
        self.past: dict[Term, Floats] = {}
        self.future: dict[Term, Floats] = {}
        """Scenarios × years."""

    def passing(self) -> list[Terms]:
        return [terms for terms in self.rows if terms not in self.faults]

    def add(self, models: Sequence[Terms]) -> None:
        for terms in models:
            row: dict[str, str | float] = {"model": _name(terms), "terms": ", ".join(term.name for term in terms)}
            self.rows[terms] = row | {"window_years": len(self.sample), "observations": len(self.sample)}
            try:
                self.rows[terms] |= self._fit(terms)
            except NoModelError as error:
                self.faults[terms] = f"cannot be fitted: {error}"

    def _fit(self, terms: Terms) -> dict[str, float]:
        for term in terms:
            if term.driver not in self.drivers.settings:
                raise NoModelError(f"the site has no {term.driver}")
            if term not in self.past:
                self.past[term] = term.logs(self.drivers, self.sample.index)
                self.future[term] = np.stack([term.logs(self.drivers, self.years, name) for name in self.scenarios])
            if np.isnan(self.past[term]).any() or np.isnan(self.future[term]).any():
                raise NoModelError(f"{term.driver} is absent or not above zero in a year that it needs")
        actual = np.asarray(self.sample, dtype=np.float64)
        fit = self.fits[terms] = fit_ols(np.log(actual), {term.name: self.past[term] for term in terms})
        if wrong := [t.name for t in terms if not self.drivers.settings[t.driver].allows(fit.coefficient(t.name))]:
            self.faults[terms] = f"wrong sign on {' and '.join(wrong)}"
        fitted = np.exp(fit.x @ fit.coefficients)
        main = self.scenarios.index(self.drivers.main_scenario) if self.drivers.main_scenario in self.scenarios else 0
        last_logs = np.array([1.0, *(self.future[term][main, -1] for term in terms)])
        with np.errstate(over="ignore"):
            last_forecast = float(np.exp(last_logs @ fit.coefficients))
        return {
            "r_squared": fit.r_squared,
            "max_p_value": float(fit.p_values[1:].max()),
            "durbin_watson": durbin_watson(fit.residuals),
            "mape_percent": mape_percent(actual, fitted),
            "bias_percent": bias_percent(actual, fitted),
            "last_forecast": last_forecast,
        }


Choice = tuple[Terms | None, dict[Terms, tuple[str, str]]]


def _choose_despite_signs(trials: _Trials, shortlist: int, notices: Notices, target: str) -> Choice:
    size = max(map(len, trials.fits), default=0)
    winner, verdicts = _choose(trials, [terms for terms in trials.fits if len(terms) == size], shortlist)
    if winner is None:
        return None, {}
    notices.warn(
        "energy",
        f"Every log-linear model of {target} has a wrong sign. The one chosen has a {trials.faults[winner]}, so it "
        "follows a trend and not a cause, and its scenarios may be in the wrong order.",
    )
    return winner, {winner: ("chosen", f"{verdicts[winner][1]} (despite: {trials.faults[winner]}, as all have)")}


def _choose(trials: _Trials, passing: list[Terms], shortlist: int) -> Choice:
    """Rank the passing models, and take the most central forecast among the best.

        mean rank = the mean of a model's ranks by R², |Durbin-Watson − 2|, MAPE and |bias|

    Of the `shortlist` best, the winner's last forecast year is nearest their median. QLD (energy regression) names the
    four measures and picks a central outcome. It does not say how they are combined, so the mean rank is ours.
    """
    if not passing:
        return None, {}
    table = pd.DataFrame([trials.rows[terms] for terms in passing])
    badness = [
        -table["r_squared"],
        (table["durbin_watson"] - 2).abs(),
        table["mape_percent"],
        table["bias_percent"].abs(),
    ]
    table["mean_rank"] = pd.concat(badness, axis=1).round(12).rank(na_option="bottom").mean(axis=1)
    best = table.sort_values(["mean_rank", "mape_percent"], kind="stable").head(shortlist)
    # Two models are equally near the median of an even number. Rounding leaves that to the better fit.
    nearest = best.index[int((best["last_forecast"] / best["last_forecast"].median() - 1).abs().round(10).argmin())]
    among = f"the median of the best {len(best)} in {trials.years[-1]}"
    verdicts = {}
    for position, (terms, mean_rank) in enumerate(zip(passing, table["mean_rank"], strict=True)):
        trials.rows[terms]["mean_rank"] = mean_rank
        behind = f"its forecast is no nearer {among}" if position in best.index else f"not among the best {len(best)}"
        verdicts[terms] = ("chosen", f"its forecast is nearest {among}") if position == nearest else ("passed", behind)
    return passing[nearest], verdicts


def _contributions(trials: _Trials, terms: Terms) -> pd.DataFrame:
    """The last fitted level, and each driver's share of level × (exp(Σ elasticity × Δln driver) − 1)."""
    fit = trials.fits[terms]
    level = float(np.exp(fit.x[-1] @ fit.coefficients))
    logs = np.stack([trials.future[term] for term in terms], axis=-1)
    levels = np.full((*logs.shape[:2], 1), level)
    shares = level_shares(level, (logs - fit.x[-1, 1:]) * fit.coefficients[1:])
    names = [f"fitted level of {trials.sample.index[-1]}", *fit.terms[1:]]
    rows = pd.MultiIndex.from_product([trials.scenarios, trials.years, names], names=["scenario", "year", "term"])
    return rows.to_frame(index=False).assign(
        coefficient=np.resize([1.0, *fit.coefficients[1:]], len(rows)),
        value=np.concatenate([levels, logs], axis=-1).ravel(),
        contribution=np.concatenate([levels, shares], axis=-1).ravel(),
    )
