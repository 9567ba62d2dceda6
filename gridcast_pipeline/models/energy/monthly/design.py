"""The value of any term in past and future periods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import period_ending
from gridcast_pipeline.core.traces import Floats, Ints
from gridcast_pipeline.history.weather.degree_days import (
    COOLING,
    HEATING,
    DegreeDays,
    days_in,
    find_bases,
    month_numbers,
    month_starts,
)
from gridcast_pipeline.models.energy.interface import EnergyInputs
from gridcast_pipeline.models.energy.monthly.averages import forecast_months
from gridcast_pipeline.models.regression.ols import CONSTANT
from gridcast_pipeline.study.daytypes import working_days
from gridcast_pipeline.study.monthly import Base, Dummy
from gridcast_pipeline.study.terms import (
    ARMA_TERM,
    CDD,
    HDD,
    MONTH_DUMMIES,
    TREND,
    WORKING_DAYS,
    Factor,
    drivers_in,
    factors,
    month_label,
)


class Bases(NamedTuple):
    """The mean temperatures from which degree days are counted."""

    heating_c: float
    cooling_c: float


# The customary base for both. Each method sets its own before it fits degree days.
USUAL_BASES = Bases(18.0, 18.0)


@dataclass(frozen=True)
class Design:
    """Periods are named by their first month. `past` holds those that are fitted."""

    inputs: EnergyInputs
    weather: DegreeDays
    past: Ints
    bases_c: Bases = USUAL_BASES
    span: int = 1
    """Months in a period."""
    _known: dict[str, Floats] = field(default_factory=dict, init=False)

    @property
    def future(self) -> Ints:
        """The last year of history, which contributions are measured from, and then the forecast."""
        months = forecast_months(self.inputs)
        return np.arange(months[0] - 12, months[-1] + 1, self.span)

    @property
    def sample(self) -> str:
        return f"{month_label(self.past[0])} {month_label(self.past[-1] + self.span - 1)}"

    def columns(self, terms: Iterable[str]) -> dict[str, Floats]:
        """Each term in the fitted periods, at actual weather."""
        for term in (terms := list(terms)):
            if term not in self._known:
                self._known[term] = self._values(term, self.past, None)
        return {term: self._known[term] for term in terms}

    def ahead(self, terms: Sequence[str]) -> Floats:
        """Scenarios × `future` × terms, at normal weather and without outliers."""
        scenarios = self.inputs.study.scenarios
        values = np.array([[self._values(term, self.future, name) for term in terms] for name in scenarios])
        for term, known in zip(terms, np.isfinite(values).all(axis=(0, 2)), strict=True):
            if not known:
                raise NoModelError(f"{term} has no value for part of the forecast")
        return values.transpose(0, 2, 1)

    def allows(self, term: str, coefficient: float) -> bool:
        """Whether the sign is right. A product takes the sign of its first driver."""
        if term in (HDD, CDD, WORKING_DAYS):
            return coefficient > 0
        names = [] if ARMA_TERM.fullmatch(term) else drivers_in(term)
        return not names or self.inputs.drivers.settings[names[0]].allows(coefficient)

    def varying(self, terms: Iterable[str]) -> list[str]:
        return [term for term, values in self.columns(terms).items() if np.ptp(values) > 0]

    def declared(self, dummies: Sequence[Dummy]) -> list[str]:
        """The terms of the site's dummies. One that the sample does not show is reported and left out."""
        own = [dummy for dummy in dummies if dummy.site in (None, self.inputs.name)]
        shown = self.varying(dummy.term for dummy in own)
        for dummy in own:
            if dummy.term in shown:
                self.inputs.notices.note("energy", f"The dummy {dummy.term} is declared: {dummy.reason}.")
            else:
                self.inputs.notices.warn(
                    "energy", f"The dummy {dummy.term} is not used: the fitted months do not show it."
                )
        return shown

    def _values(self, term: str, periods: Ints, scenario: str | None) -> Floats:
        months = periods[:, None] + np.arange(self.span)
        return np.asarray(np.prod([self._factor(factor, months, scenario) for factor in factors(term)], axis=0), float)

    def _factor(self, factor: Factor, months: Ints, scenario: str | None) -> Floats:
        """`months` is periods × span. No scenario means history.

        Degree days are the period's total in °C days, actual in history and normal in a scenario. The trend counts
        periods from the first. A step is 1 from its month on, and an outlier is 1 in its month alone (ACT 5.2.4.1).
        """
        if factor.kind in (HDD, CDD):
            direction, base_c = (
                (HEATING, self.bases_c.heating_c) if factor.kind == HDD else (COOLING, self.bases_c.cooling_c)
            )
            totals = self.weather.normal if scenario else self.weather.actual
            return np.asarray(totals(months.ravel(), direction, base_c).reshape(months.shape).sum(axis=1))
        if factor.kind == WORKING_DAYS:
            return self._working_share(months)
        if factor.driver:
            return self._driver(factor, months, scenario)
        first = months[:, 0]
        simple = {
            CONSTANT: np.ones(len(first)),
            TREND: (first - self.past[0]) / self.span,
            "step": months[:, -1] >= factor.months,
            "outlier": (months == factor.months).any(axis=1) & (scenario is None),
        }
        if factor.kind in simple:
            return np.asarray(simple[factor.kind], dtype=float)
        return np.asarray((months % 12 == MONTH_DUMMIES.index(factor.kind)).any(axis=1), dtype=float)

    def _driver(self, factor: Factor, months: Ints, scenario: str | None) -> Floats:
        """The mean over each period of the driver at the middles of its lagged months, or the log of that mean."""
        if factor.driver not in self.inputs.drivers.settings:
            raise NoModelError(f"the site has no {factor.driver}")
        lagged = months.ravel() - factor.months
        middles = month_starts(lagged) + (days_in(lagged) * 12).astype("timedelta64[h]")
        values = self.inputs.drivers.at(factor.driver, middles, scenario).reshape(months.shape).mean(axis=1)
        return np.log(np.where(values > 0, values, np.nan)) if factor.logged else np.asarray(values)

    def _working_share(self, months: Ints) -> Floats:
        """Working days over all days, in each period."""
        first, last = int(months[0, 0]), int(months[-1, -1])
        days = period_ending("", 1970 + last // 12, last % 12 + 1, last - first + 1).days
        working = np.bincount(month_numbers(days) - first, working_days(days, self.inputs.site))
        return np.asarray(working[months - first].sum(axis=1) / days_in(months).sum(axis=1))


def settle_bases(
    inputs: EnergyInputs, weather: DegreeDays, months: Ints, per_day: Floats, given: tuple[Base, Base], subject: str
) -> Bases:
    """The heating and cooling bases: as set, or found from the monthly series (WA 3.6.2) and reported."""
    heating_c, cooling_c = (None if base == "auto" else base for base in given)
    if heating_c is not None and cooling_c is not None:
        return Bases(heating_c, cooling_c)
    heating_c, cooling_c = find_bases(weather, months, per_day, heating_c, cooling_c)
    message = (
        f"The degree-day bases that suit {subject} are {heating_c:g} °C for heating and {cooling_c:g} °C for cooling."
    )
    inputs.notices.note("energy", message)
    return Bases(heating_c, cooling_c)
