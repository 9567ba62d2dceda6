"""Settings of the monthly energy methods."""

import re
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator, Field

from gridcast_pipeline.study.base import Name, Ruling, Settings, Share, require
from gridcast_pipeline.study.drivers import EFFICIENCY
from gridcast_pipeline.study.terms import ARMA_TERM, drivers_in

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study


def _month(written: object) -> str:
    text = f"{written:%Y-%m}" if isinstance(written, date) else str(written)
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", text):
        raise ValueError(f"'{written}' is not a month. Write it like \"2016-07\".")
    return text


def _base(written: object) -> object:
    if written != "auto" and not (isinstance(written, int | float) and 0 <= written <= 40):
        raise ValueError(f"'{written}' is not a degree-day base. Give 0 to 40 °C, or \"auto\".")
    return written


CalendarMonth = Annotated[str, BeforeValidator(_month)]
Base = Annotated[float | Literal["auto"], BeforeValidator(_base)]


class Dummy(Ruling):
    """A break in the monthly history that the analyst knows of."""

    kind: Literal["step", "outlier"]
    """A step lasts from its month on, through the forecast. An outlier is that month alone."""
    month: CalendarMonth
    """The month, like "2016-07"."""

    @property
    def term(self) -> str:
        return f"{self.kind}({self.month})"


class MonthlyMethod(Settings):
    history_years: int | None = Field(default=None, ge=3)
    """How many of the latest years to fit. Without it, all."""
    max_p_value: float = Field(default=0.05, gt=0, le=1)
    """A term is dropped if its p-value is above this."""
    dummies: tuple[Dummy, ...] = ()
    """Steps and outliers to allow for."""
    max_found_dummies: int = Field(default=6, ge=0, le=24)
    """The most further dummies to find from the data. 0 finds none."""
    dummy_t_statistic: float = Field(default=4.0, ge=2)
    """How many standard errors a step or outlier must measure to be found."""


class ArmaxPin(Ruling):
    """The analyst's own specification, fitted as it stands."""

    terms: tuple[Name, ...] = Field(min_length=1)
    """Every term but the constant, such as `["hdd", "cdd", "log(population)", "price(-3)*efficiency", "AR(1)"]`."""

    def check_against(self, study: "Study") -> None:
        regressors = [term for term in self.terms if not ARMA_TERM.fullmatch(term)]
        require(
            "A monthly_armax pin", (name for term in regressors for name in drivers_in(term)), study.drivers, "driver"
        )


class MonthlyArmax(MonthlyMethod):
    """The search among regressions of average demand with seasonal ARMA errors."""

    period: Literal["month", "quarter"] = "month"
    """The period over which demand is averaged. Quarters are counted from the start of the study's year."""
    log: bool = True
    """Whether to fit the logarithm of demand."""
    constant: bool = True
    """Whether the regression has a constant. The ACT report's models have none."""
    heating_base_c: Base = 19.0
    """The base of heating degree days, or "auto" to find it from the data."""
    cooling_base_c: Base = 18.0
    """The base of cooling degree days, or "auto"."""
    price_lag_months: tuple[Annotated[int, Field(ge=0, le=36)], ...] = Field(default=(3, 12), min_length=1)
    """The lags at which each price is tried."""
    efficiency: Name = EFFICIENCY
    """The driver that is the efficiency index. It enters only as price × efficiency."""
    chow_month: CalendarMonth | None = None
    """The first month after the break that Chow's test looks for. Without it, the middle of the sample."""
    pin: tuple[ArmaxPin, ...] = ()
    """Specifications to use in place of the search."""

    def check_against(self, study: "Study") -> None:
        if self.efficiency != EFFICIENCY:
            require("energy.monthly_armax.efficiency", [self.efficiency], study.drivers, "driver")


class CustomerClass(MonthlyMethod):
    """The regressions of residential customers, their use, and non-residential energy."""

    heating_base_c: Base = 18.0
    """The base of heating degree days for both classes, or "auto" to find each class's from the data."""
    residential_cooling_base_c: Base = 26.0
    """The base of residential cooling degree days, or "auto"."""
    non_residential_cooling_base_c: Base = 24.0
    """The base of non-residential cooling degree days, or "auto"."""
    residential_pv_share: Share = 1.0
    """The share of rooftop PV that is on homes, where `pv_capacity` gives no `residential_share`."""
    residential_vehicle_share: Share = 1.0
    """The share of electric vehicles that are homes', where their input gives no `residential_share`."""
    residential_includes_pv: bool | None = None
    """Whether the residential input is underlying use, with PV output already in it. By default it is taken as billed,
    net of PV, unless the data shows otherwise."""
