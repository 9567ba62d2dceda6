"""Settings of the drivers that are built from others. They hold names and numbers, never formulas."""

from math import isclose
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictFloat, field_validator

from gridcast_pipeline.study.base import Name, Settings, Share

# Column headers are matched whatever their case.
Column = Annotated[Name, AfterValidator(lambda name: name.strip().lower())]
Operand = Column | StrictFloat

RISK_PREMIUMS = {"small": 0.30, "commercial": 0.25, "industrial": 0.20}


class Lag(Settings):
    """A driver's value of some years before."""

    of: Column
    """The driver or column."""
    years: int = Field(default=1, ge=1, le=20)
    """How many years before."""


class RetailPrice(Settings):
    """A retail price from its parts (ACT 4.3 to 4.5). Each part is a column or a number; money is per MWh."""

    wholesale: Column
    """The wholesale spot price."""
    customer_class: Literal["small", "commercial", "industrial"] = "small"
    """Sets the risk premium: 30% for homes and small businesses, 25% for large commercial and 20% for industrial."""
    risk_premium: Share | None = None
    """A premium on the wholesale price to use instead."""
    hedge_weights: tuple[Share, ...] = Field(default=(0.15, 0.60, 0.25), min_length=1)
    """The weight of each year's wholesale price, ending with this year's."""
    network: Operand = 0.0
    """Network charges."""
    loss_factor: Operand = 1.0
    """Energy bought per unit sold."""
    rpp: Operand = 0.0
    """The renewable power percentage, as a share such as 0.19."""
    lgc: Operand = 0.0
    """The price of a large-scale generation certificate."""
    stp: Operand = 0.0
    """The small-scale technology percentage, as a share."""
    stc: Operand = 0.0
    """The price of a small-scale technology certificate."""
    feed_in: Operand = 0.0
    """The retailer's feed-in tariff times PV's share of generation."""
    efficiency_fee: Operand = 0.0
    """The cost of efficiency schemes."""
    market_fee: Operand = 0.0
    """Market and ancillary service fees."""
    retail_cost: Operand = 0.0
    """The retailer's own costs."""
    margin: Operand = 0.0
    """The retailer's net margin, as a share of all the costs."""

    @field_validator("hedge_weights")
    @classmethod
    def _whole(cls, weights: tuple[float, ...]) -> tuple[float, ...]:
        if not isclose(sum(weights), 1, abs_tol=1e-6):
            raise ValueError(f"The hedge weights add up to {sum(weights):g}. They must add up to 1.")
        return weights


class PvUptake(Settings):
    """A regression of each year's new PV capacity on its first-year return on investment (NT 3.2.4)."""

    return_on_investment: Column
    """The first year's saving over the cost of a system."""
    history_years: int = Field(default=9, ge=3)
    """How many of the latest years are fitted."""
    max_mw: float | None = Field(default=None, gt=0)
    """The capacity at which a site's roofs are full."""


class Connections(Settings):
    """A regression of connections on other drivers (NT 3.2.4)."""

    on: tuple[Column, ...] = Field(min_length=1)
    """The drivers to regress on."""
