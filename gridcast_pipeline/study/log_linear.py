"""Settings of `log_linear`."""

from typing import TYPE_CHECKING

from pydantic import Field

from gridcast_pipeline.study.base import Name, Settings, require
from gridcast_pipeline.study.rulings import Ruling

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study

EFFICIENCY = "efficiency"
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
