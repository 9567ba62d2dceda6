"""The rules that choose among yearly regressions (NT 3.3.4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.study.energy import AnnualRegression, ModelChoice

TREND: tuple[str, ...] = ("trend",)
MEAN: tuple[str, ...] = ("mean",)


@dataclass(frozen=True)
class Candidate:
    """What the choice needs to know of one model."""

    terms: tuple[str, ...]
    window_years: int
    observations: int = 0
    r_squared: float = np.nan
    max_p_value: float = np.nan
    wrong_signs: tuple[str, ...] = ()
    nonsense: str = ""
    """How it fails the sense check."""
    unfitted: str = ""
    """Why it could not be fitted."""

    @property
    def name(self) -> str:
        return f"{' + '.join(self.terms)}, {self.window_years} years"

    def matches(self, choice: ModelChoice) -> bool:
        return set(choice.terms) == set(self.terms) and choice.years in (None, self.window_years)


def growth_rate(first: float, last: float, years: float) -> float:
    """Compound yearly growth: (last / first)^(1 / years) − 1. NaN unless both ends are positive."""
    return float((last / first) ** (1 / years) - 1) if first > 0 and last > 0 and years > 0 else np.nan


def sense_check(history: "pd.Series[float]", years: range, forecast: Floats, rules: AnnualRegression) -> str:
    """Why a forecast of the years does not follow sensibly from the history it was fitted on. Blank if it does.

    A forecast fails if it goes negative, if it starts over `max_first_year_change` a year away from the last actual, or
    if its compound growth is beyond ±`max_growth`. Growth of the same sign as history's, and within
    `max_growth_multiple` of it, is let through. NT 3.3.4 asks for a sense check and gives no rule, so these are ours.
    """
    values = history.to_numpy()
    last_year, last = int(history.index[-1]), float(values[-1])
    if forecast.min() < 0 <= values.min():
        return "it goes negative"
    if years[0] == last_year:  # An estimate of the first forecast year was fitted.
        years, forecast = years[1:], forecast[1:]
    if abs(forecast[0] - last) > rules.max_first_year_change * (years[0] - last_year) * abs(last):
        return f"its first year is {forecast[0] / last - 1:+z.1%} from {last_year}" if last else "it leaves zero"
    growth = growth_rate(last, forecast[-1], years[-1] - last_year)
    past = growth_rate(values[0], last, last_year - int(history.index[0]))
    # Past growth excuses fast growth, but not fast decline.
    supported = growth * past > 0 and abs(growth) <= rules.max_growth_multiple * abs(past)
    if abs(growth) > rules.max_growth and not supported:
        return f"it grows {growth:+z.1%} a year, against {past:+z.1%} in its history"
    return ""


def faults(candidate: Candidate, rules: AnnualRegression) -> list[str]:
    """Every rule that the candidate breaks. A trend answers only to the sense check, and the mean to none."""
    if candidate.unfitted:
        return [f"cannot be fitted: {candidate.unfitted}"]
    found = []
    if candidate.terms not in (TREND, MEAN):
        if candidate.max_p_value > rules.max_p_value:
            found.append(f"p-value {candidate.max_p_value:.3f} is above {rules.max_p_value:g}")
        if candidate.r_squared < rules.min_r_squared:
            found.append(f"R-squared {candidate.r_squared:.3f} is under {rules.min_r_squared:g}")
        if candidate.wrong_signs:
            found.append(f"wrong sign on {' and '.join(candidate.wrong_signs)}")
    if candidate.nonsense and candidate.terms != MEAN:
        found.append(f"fails the sense check: {candidate.nonsense}")
    return found


def _preference(candidate: Candidate) -> tuple[int, int, float]:
    kind = {TREND: 1, MEAN: 2}.get(candidate.terms, 0)
    return kind, len(candidate.terms), -round(float(np.nan_to_num(candidate.r_squared)), 12)


def _why_behind(loser: Candidate, winner: Candidate) -> str:
    (kind, size, _), (winning_kind, winning_size, _) = _preference(loser), _preference(winner)
    if kind != winning_kind:
        return "a trend or a mean is used only when nothing better passes"
    return "the chosen model has fewer drivers" if size > winning_size else "the chosen model has a higher R-squared"


def choose(
    candidates: Sequence[Candidate], rules: AnnualRegression, site: str
) -> tuple[Candidate | None, dict[Candidate, tuple[str, str]]]:
    """The winner, if there is one, and every candidate's verdict and reason.

    Of those without `faults`, a regression beats a trend and a trend beats the mean (NT 3.3.4). Then the fewest drivers
    win, and then the highest R². A pin overrules the faults, and a veto counts as one.
    """
    vetoes = [choice for choice in rules.veto if choice.site in (None, site)]
    # A pin for this site outranks one for all sites.
    pins = [choice for choice in rules.pin if choice.site == site] or [c for c in rules.pin if c.site is None]
    broken = {
        candidate: [f"vetoed: {veto.reason}" for veto in vetoes if candidate.matches(veto)] + faults(candidate, rules)
        for candidate in candidates
    }
    pinned = {c: pin for pin in pins for c in candidates if c.matches(pin) and not c.unfitted}
    # A pin for all sites cannot suit one whose history is too short for it, and must not stop the others.
    pins = pins if pinned or any(pin.site for pin in pins) else []
    eligible = list(pinned) if pins else [candidate for candidate in candidates if not broken[candidate]]
    winner = min(eligible, key=_preference, default=None)
    verdicts = {}
    for candidate, reasons in broken.items():
        if candidate == winner and pins:
            despite = f" (despite: {'; '.join(reasons)})" if reasons else ""
            verdicts[candidate] = "chosen", f"pinned: {pinned[candidate].reason}{despite}"
        elif candidate == winner:
            verdicts[candidate] = "chosen", _WHY_CHOSEN[_preference(candidate)[0]]
        elif reasons:
            verdicts[candidate] = "rejected", "; ".join(reasons)
        else:
            verdicts[candidate] = (
                "passed",
                _why_behind(candidate, winner) if winner and not pins else "not the pinned model",
            )
    return winner, verdicts


_WHY_CHOSEN = (
    "the highest R-squared among the passing models with the fewest drivers",
    "no regression passed, and this is the better trend that passes the sense check",
    "no regression or trend passed",
)
