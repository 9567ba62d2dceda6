"""Settings of one driver."""

import re
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from gridcast_pipeline.study.base import Settings, require
from gridcast_pipeline.study.built_drivers import Column, Connections, Lag, Operand, PvUptake, RetailPrice, Tariff

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study

EFFICIENCY = "efficiency"

Role = Literal["economic", "population", "price", "pv", "air_conditioning", "input"]
SUPPORTING_ROLES: tuple[Role, ...] = ("air_conditioning", "input")
"""Drivers that are never candidates on their own."""
Rate = Annotated[float, Field(gt=-0.5, lt=0.5)]
RECIPES = ("sum", "product", "ratio", "cumulative", "lag", "tariff", "retail_price", "pv_uptake", "connections")


class Driver(Settings):
    """`[drivers.NAME]` lets models use the column NAME of the driver files, or builds NAME from other columns."""

    sign: Literal["+", "-", "any"] | None = None
    """The sign that the driver's coefficient must have. Required of every driver that models choose among."""
    role: Role | None = None
    """What the driver measures. By default `pv`, `population` or `air_conditioning` if the name says so, `price` if
    the sign is negative, and otherwise `economic`. A `pv` driver with no column of its own is the year's average
    `pv_capacity`. `air_conditioning` is the share of homes that have it, and an `input` only feeds other drivers.
    Neither is a candidate for any model."""
    extend: Literal["trend", "growth", "flat"] | None = None
    """How to continue the driver past its last value. Without this, a missing year is an error."""
    growth_rate: Rate | dict[str, Rate] | None = None
    """Yearly growth for `extend = "growth"`, such as 0.02: one rate, or a table of rates by scenario."""
    trend_years: int = Field(default=10, ge=2)
    """How many of the latest values set the slope for `extend = "trend"`."""
    sum: tuple[Operand, ...] | None = Field(default=None, min_length=2)
    """Build the driver by adding these drivers, columns or numbers."""
    product: tuple[Operand, ...] | None = Field(default=None, min_length=2)
    """Build it by multiplying these."""
    ratio: tuple[Operand, Operand] | None = None
    """Build it by dividing the first of these by the second."""
    cumulative: Column | None = None
    """Build it as the running total of this driver or column."""
    lag: Lag | None = None
    """Build it from earlier years of another."""
    tariff: Tariff | None = None
    """Build it as the average rate per MWh of a network tariff."""
    retail_price: RetailPrice | None = None
    """Build it from the parts of a retail price."""
    pv_uptake: PvUptake | None = None
    """Project PV capacity from the return on installing it."""
    connections: Connections | None = None
    """Project and back-cast the driver's own column by a regression on others."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.extend == "growth") != (self.growth_rate is not None):
            raise ValueError('extend = "growth" and growth_rate go together. Give both or neither.')
        if len(recipes := [key for key in RECIPES if getattr(self, key) is not None]) > 1:
            raise ValueError(f"A driver has both {recipes[0]} and {recipes[1]}. Give each step a driver of its own.")
        if recipes and self.extend:
            raise ValueError(f"A driver built by {recipes[0]} cannot be extended. Extend what it is built from.")
        if recipes and not self.operands:
            raise ValueError(f"A driver's {recipes[0]} has only numbers. Name at least one column.")
        return self

    def check_against(self, study: "Study") -> None:
        name = next(name for name, driver in study.drivers.items() if driver is self)
        if self.sign is None and self.role_of(name) not in SUPPORTING_ROLES:
            raise ValueError(f"""'drivers.{name}.sign' is missing. Give "+", "-" or "any", or set role = "input".""")
        in_building_order(study.drivers)
        if isinstance(self.growth_rate, dict):
            require("A driver's growth_rate", self.growth_rate, study.scenarios, "scenario")
            if absent := [scenario for scenario in study.scenarios if scenario not in self.growth_rate]:
                raise ValueError(f"A driver's growth_rate has no rate for '{absent[0]}'. Give one per scenario.")

    @property
    def recipe(self) -> str | None:
        """The key that builds the driver, if it is built."""
        return next((key for key in RECIPES if getattr(self, key) is not None), None)

    @property
    def operands(self) -> list[str]:
        """The drivers and columns that it is built from."""
        return list(dict.fromkeys(_columns_in(getattr(self, self.recipe)))) if self.recipe else []

    def role_of(self, name: str) -> Role:
        """The stated role, or the default for a driver of this name."""
        words = set(re.split(r"[^a-z]+", name.lower()))
        if self.role:
            return self.role
        if self.retail_price or self.tariff:
            return "price"
        if self.pv_uptake or words & {"pv", "solar"}:
            return "pv"
        if "population" in words:
            return "population"
        if words & {"aircon", "airconditioning", "conditioner", "conditioners", "conditioning"}:
            return "air_conditioning"
        return "price" if self.sign == "-" else "economic"

    def is_pv_capacity(self, name: str) -> bool:
        """Whether `pv_capacity` stands in where the driver has no column."""
        return self.pv_uptake is not None or self.role_of(name) == "pv"

    def allows(self, coefficient: float) -> bool:
        """Whether a coefficient has the required sign."""
        return self.sign in ("any", None) or (coefficient > 0) == (self.sign == "+")


def is_running_total(name: str, drivers: Mapping[str, Driver]) -> bool:
    """Whether the driver is a cumulative sum, or plain arithmetic on one with no number added as its start."""
    if (driver := drivers.get(name)) is None or driver.recipe not in ("cumulative", "sum", "product", "ratio", "lag"):
        return False
    if driver.sum:
        return all(isinstance(part, str) and is_running_total(part, drivers) for part in driver.sum)
    return bool(driver.cumulative) or any(is_running_total(part, drivers) for part in driver.operands)


def _columns_in(recipe: object) -> Iterator[str]:
    if isinstance(recipe, str):
        yield recipe
    elif isinstance(recipe, Settings):
        yield from _columns_in(tuple(value for key, value in recipe if key != "customer_class"))
    elif isinstance(recipe, tuple):
        for item in recipe:
            yield from _columns_in(item)


def in_building_order(drivers: Mapping[str, Driver]) -> dict[str, Driver]:
    """The drivers, each after those that it is built from. A column that is named but not declared is an input."""
    try:
        names = list(TopologicalSorter({name: driver.operands for name, driver in drivers.items()}).static_order())
    except CycleError as error:
        raise ValueError(
            f"Drivers are built from each other: {' from '.join(error.args[1][::-1])}. Break the loop."
        ) from None
    return {name: drivers.get(name) or Driver(role="input") for name in names}
