"""Searches specifications with ARMA errors by AIC, on one dependent variable and one sample (ACT 5.2.4)."""

from collections.abc import Collection, Sequence
from itertools import product

import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.ranking import best_of
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.energy.monthly.design import Design
from gridcast_pipeline.models.energy.monthly.dummies import strongest_dummy
from gridcast_pipeline.models.regression.armax import ArmaxFit, fit_armax
from gridcast_pipeline.models.regression.ols import CONSTANT
from gridcast_pipeline.models.regression.terms import worst_term
from gridcast_pipeline.study.monthly import MonthlyArmax
from gridcast_pipeline.study.terms import ARMA_TERM, Terms, model_name

# The likeliest first. At most two terms, as ACT 5.2.4.3 (footnote 13) finds that many take over from the drivers.
SHORT_ERRORS: list[Terms] = [("AR(1)",), ("AR(1)", "MA(1)"), ("AR(1)", "AR(2)"), ("MA(1)",), ()]
# A judgement, to bound the time. The search also stops at the first round that changes nothing.
MAX_ROUNDS = 3
# Up to this many pairs of a growth term and a price term are all tried. Beyond it, each is chosen in turn. A judgement,
# to bound the time: it covers four options of each.
MAX_DRIVER_PAIRS = 16
# A judgement, so that dummies cannot explain away a short sample: it allows one for every two years of quarters.
PERIODS_PER_FOUND_DUMMY = 8


def seasonal_errors(per_year: int, periods: int) -> list[Terms]:
    """The seasonal ARMA terms to try. A lag of two years needs six years of data, so that it is seen four times."""
    sar, sma, second = f"SAR({per_year})", f"SMA({per_year})", f"SMA({2 * per_year})"
    return [(sar,), (sar, sma), (sma,), *([(sma, second)] if periods >= 6 * per_year else []), ()]


class Search:
    """Every specification tried so far, with its fit or the reason why it has none."""

    def __init__(self, y: Floats, design: Design, settings: MonthlyArmax, kept: Collection[str]) -> None:
        self.y, self.design, self.settings, self.kept = y, design, settings, kept
        self.fits: dict[Terms, ArmaxFit] = {}
        self.faults: dict[Terms, str] = {}
        self._starts: dict[Terms, dict[str, float]] = {}

    def fit(self, terms: Terms) -> ArmaxFit:
        """Starts from the latest fit that had the same ARMA terms.

        Failing that, AR(1) starts at 0.5, other autoregressive terms at 0.3 and moving averages at 0.05. These are
        judgements: persistent, as monthly demand is, but well inside the stationary region.
        """
        errors = tuple(term for term in terms if ARMA_TERM.fullmatch(term))
        start = self._starts.get(errors) or {
            term: 0.5 if term == "AR(1)" else 0.3 if "AR" in term else 0.05 for term in errors
        }
        columns = self.design.columns(term for term in terms if term not in errors)
        model = fit_armax(self.y, columns, self.design.past // self.design.span, start)
        self._starts[errors] = model.arma
        return model

    def fault(self, model: ArmaxFit) -> tuple[str, str] | None:
        return worst_term(model.estimates, self.design.allows, self.settings.max_p_value, self.kept)

    def prune(self, terms: Terms) -> None:
        """Try the specification, and then each that is left as its worst term is dropped."""
        while terms not in self.fits and terms not in self.faults:
            try:
                self.fits[terms] = self.fit(terms)
            except NoModelError as error:
                self.faults[terms] = f"cannot be fitted: {error}"
                return
            if found := self.fault(self.fits[terms]):
                self.faults[terms] = found[1]
                terms = tuple(term for term in terms if term != found[0])

    def best(self) -> Terms | None:
        passed = [terms for terms in self.fits if terms not in self.faults]
        return best_of(passed, lambda terms: -self.fits[terms].aic) if passed else None

    def find_dummies(self, terms: Terms) -> Terms:
        """Add the strongest step or outlier while one stands out. The fits made on the way are not candidates."""
        found: Terms = ()
        most = min(self.settings.max_found_dummies, len(self.y) // PERIODS_PER_FOUND_DUMMY)
        while len(found) < most and (model := self._pilot(terms + found)):
            dummy, t_statistic = strongest_dummy(model, self.design.past)
            if t_statistic < self.settings.dummy_t_statistic:
                break
            found += (dummy,)
        return tuple(sorted(found))

    def _pilot(self, terms: Terms) -> ArmaxFit | None:
        """Without ARMA errors, a slow drift or a seasonal pattern would pass for steps and outliers."""
        for errors in (("AR(1)", f"SAR({12 // self.design.span})"), ("AR(1)",)):
            try:
                return self.fit(terms + errors)
            except NoModelError:
                continue
        return None

    def run(self, always: Terms, growth: Sequence[Terms], prices: Sequence[Terms]) -> None:
        """Vary the errors and the drivers in turn, keeping whichever choice leads to the lowest AIC."""
        pairs = [one + other for one, other in product(growth, prices)]
        drivers = [pairs] if len(pairs) <= MAX_DRIVER_PAIRS else [growth, prices]
        axes = [*drivers, SHORT_ERRORS, seasonal_errors(12 // self.design.span, len(self.y))]
        current = [options[0] for options in axes]
        for _ in range(MAX_ROUNDS):
            before = list(current)
            for axis in reversed(range(len(axes))):
                for option in axes[axis]:
                    best = self.best()
                    self.prune(sum((*current[:axis], option, *current[axis + 1 :]), always))
                    if self.best() != best:
                        current[axis] = option
            if current == before:
                break
        if self.best() is None:
            self.prune(always)

    def candidates(self, winner: Terms, reason: str) -> pd.DataFrame:
        rows = []
        for terms in dict.fromkeys([*self.fits, *self.faults]):
            verdict = ("rejected", self.faults[terms]) if terms in self.faults else ("passed", "a higher AIC")
            row: dict[str, object] = {"model": model_name(terms), "terms": ", ".join(terms)}
            row["verdict"], row["reason"] = ("chosen", reason) if terms == winner else verdict
            if model := self.fits.get(terms):
                p_values = [p_value for term, (_, p_value) in model.estimates.items() if term != CONSTANT]
                row |= {"r_squared": model.fit.r_squared, "max_p_value": max(p_values, default=None), "aic": model.aic}
            rows.append(row)
        return pd.DataFrame(rows).assign(target="energy", observations=len(self.y))
