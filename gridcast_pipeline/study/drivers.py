"""Settings of one driver."""

import re
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from gridcast_pipeline.study.base import Settings, require

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study

Role = Literal["economic", "population", "price", "pv"]
Rate = Annotated[float, Field(gt=-0.5, lt=0.5)]


class Driver(Settings):
    """`[drivers.NAME]` lets models use the column NAME of the driver files."""

    sign: Literal["+", "-", "any"]
    """The sign that the driver's coefficient must have."""
    role: Role | None = None
    """What the driver measures. By default `pv` or `population` if the name says so, `price` if the sign is negative,
    and otherwise `economic`. A `pv` driver with no column of its own is the year's average `pv_capacity`."""
    extend: Literal["trend", "growth", "flat"] | None = None
    """How to continue the driver past its last value. Without this, a missing year is an error."""
    growth_rate: Rate | dict[str, Rate] | None = None
    """Yearly growth for `extend = "growth"`, such as 0.02: one rate, or a table of rates by scenario."""
    trend_years: int = Field(default=10, ge=2)
    """How many of the latest values set the slope for `extend = "trend"`."""

    @model_validator(mode="after")
    def _rate_goes_with_growth(self) -> Self:
        if (self.extend == "growth") != (self.growth_rate is not None):
            raise ValueError('extend = "growth" and growth_rate go together. Give both or neither.')
        return self

    def check_against(self, study: "Study") -> None:
        if isinstance(self.growth_rate, dict):
            require("A driver's growth_rate", self.growth_rate, study.scenarios, "scenario")
            if absent := [scenario for scenario in study.scenarios if scenario not in self.growth_rate]:
                raise ValueError(f"A driver's growth_rate has no rate for '{absent[0]}'. Give one per scenario.")

    def role_of(self, name: str) -> Role:
        """The stated role, or the default for a driver of this name."""
        words = set(re.split(r"[^a-z]+", name.lower()))
        if self.role:
            return self.role
        if words & {"pv", "solar"}:
            return "pv"
        if "population" in words:
            return "population"
        return "price" if self.sign == "-" else "economic"

    def allows(self, coefficient: float) -> bool:
        """Whether a coefficient has the required sign."""
        return self.sign == "any" or (coefficient > 0) == (self.sign == "+")
