"""Settings of the energy forecast."""

from math import comb
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, field_validator

from gridcast_pipeline.core.errors import did_you_mean
from gridcast_pipeline.study.base import Month, Name, Ruling, Settings, nested_settings, require
from gridcast_pipeline.study.combined import DEFAULT_ENERGY_METHOD, CombinedEnergy
from gridcast_pipeline.study.methods import ENERGY_METHODS
from gridcast_pipeline.study.monthly import CustomerClass, MonthlyArmax

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study

LAGGED = "(-1)"


class LogLinearPin(Ruling):
    """The analyst's choice of a log-linear model."""

    terms: tuple[Name, ...] = Field(min_length=1, max_length=2)
    """The model's drivers, such as `["gsp(-1)", "price"]`. `(-1)` takes the year before."""

    def check_against(self, study: "Study") -> None:
        require("A log_linear pin", (term.removesuffix(LAGGED) for term in self.terms), study.drivers, "driver")


class LogLinear(Settings):
    """The search among regressions on one log price and one log economic driver."""

    history_years: int | None = Field(default=None, ge=5)
    """How many of the latest years to fit. Without it, all."""
    shortlist: int = Field(default=25, ge=1)
    """How many of the best-fitting models set the median forecast."""
    pin: tuple[LogLinearPin, ...] = ()
    """Models to choose whatever their statistics."""


class ModelChoice(Settings):
    """An analyst's ruling on one candidate model."""

    terms: tuple[Name, ...] = Field(min_length=1)
    """The model's drivers. `last_year` is last year's energy; `["trend"]` and `["mean"]` name those two models."""
    years: int | None = None
    """The years of history that the model is fitted on. Without it, the ruling covers every window."""
    site: str | None = None
    """The site that the ruling is for. Without it, all."""
    reason: Name
    """Why. It is recorded in `model_candidates`."""


class AnnualRegression(Settings):
    """The selection among regressions of yearly energy."""

    windows: tuple[Annotated[int, Field(ge=3)], ...] = Field(default=(5, 9), min_length=1)
    """The lengths of history to try, in years."""
    max_drivers: int = Field(default=3, ge=1, le=5)
    """The most drivers in one model."""
    max_p_value: float = Field(default=0.05, gt=0, le=1)
    """A model is rejected if any driver's p-value is above this."""
    min_r_squared: float = Field(default=0.8, ge=0, le=1)
    """A model is rejected if its R² is under this."""
    max_first_year_change: float = Field(default=0.05, gt=0)
    """Sense check: how far the first forecast year may lie from the last year of history."""
    max_growth: float = Field(default=0.05, gt=0)
    """Sense check: yearly growth or decline beyond this fails, unless history supports it."""
    max_growth_multiple: float = Field(default=2.0, gt=0)
    """Sense check: history supports growth up to this multiple of its own rate."""
    pin: tuple[ModelChoice, ...] = ()
    """Models to choose whatever their statistics."""
    veto: tuple[ModelChoice, ...] = ()
    """Models never to choose."""

    def check_against(self, study: "Study") -> None:
        sets = sum(comb(len(study.drivers), size) for size in range(1, self.max_drivers + 1))
        used = "annual_regression" in (study.energy.method, *study.energy.compare)
        if used and (models := sets * len(self.windows)) > study.limits.max_models:
            raise ValueError(
                f"energy.annual_regression would fit over {models:,} models for each site. Lower max_drivers, give "
                "fewer drivers or windows, or raise limits.max_models."
            )
        for choice in (*self.pin, *self.veto):
            require("A pin or veto", choice.terms, [*study.drivers, "last_year", "trend", "mean"], "driver")
            if choice.years is not None and choice.years not in self.windows:
                raise ValueError(f"A pin or veto has years = {choice.years}. Choose from {list(self.windows)}.")


class PartYear(Settings):
    """The estimate of the year in which history ends, if that is not complete."""

    estimate: bool = False
    """Whether to estimate it. Set `history_end` within that year, or `last_history_year` to it."""
    min_share: float = Field(default=0.5, gt=0, le=1)
    """The share of the year's days that must have load."""
    reference_years: int = Field(default=3, ge=1)
    """How many of the latest complete years show what share of a year's energy those days hold."""


class Energy(Settings):
    """Which method forecasts energy, and each method's own settings."""

    method: str = DEFAULT_ENERGY_METHOD
    """The method whose forecast is filed."""
    compare: tuple[str, ...] = ()
    """Further methods to run and show in `energy_baselines`, without filing them."""
    level: Literal["site", "total"] = "site"
    """Fit each site, or fit the total and split it by trended shares."""
    share_years: int = Field(default=9, ge=1)
    """How many of the latest years set the trend of each site's share."""
    year_ends: tuple[Month, ...] = (6, 9)
    """Monthly results are summed into years that end with each of these months, and with the study's own."""
    by_month: bool = False
    """Whether a yearly method's forecast is also spread over months and `year_ends`. A monthly method's always is."""
    part_year: PartYear = PartYear()
    """The estimate of an unfinished year."""
    annual_regression: AnnualRegression = AnnualRegression()
    """Settings of `annual_regression`."""
    log_linear: LogLinear = LogLinear()
    """Settings of `log_linear`."""
    customer_class: CustomerClass = CustomerClass()
    """Settings of `customer_class`."""
    monthly_armax: MonthlyArmax = MonthlyArmax()
    """Settings of `monthly_armax`."""
    combined: CombinedEnergy = CombinedEnergy()
    """Settings of `combined`."""

    @property
    def named_sites(self) -> list[str]:
        """The sites that pins, vetoes and dummies are for."""
        named = (getattr(settings, "site", None) for settings in nested_settings(self))
        return [site for site in named if site is not None]

    @field_validator("method", "compare")
    @classmethod
    def _known_methods(cls, names: str | tuple[str, ...]) -> str | tuple[str, ...]:
        for name in [names] if isinstance(names, str) else names:
            if name not in ENERGY_METHODS:
                raise ValueError(f"'{name}' is not an energy method. {did_you_mean(name, ENERGY_METHODS)}")
        return names
