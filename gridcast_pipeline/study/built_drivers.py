"""Settings of the drivers that are built from others. They hold names and numbers, never formulas."""

from math import isclose
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StrictFloat, field_validator, model_validator

from gridcast_pipeline.study.base import Name, Settings, Share, Year

# Column headers are matched whatever their case.
Column = Annotated[Name, AfterValidator(lambda name: name.strip().lower())]
Operand = Column | StrictFloat

RISK_PREMIUMS = {"small": 0.30, "commercial": 0.25, "industrial": 0.20}
LOAD_FACTORS = {"small": 0.5, "commercial": 0.7, "industrial": 0.8}
CustomerClass = Literal["small", "commercial", "industrial"]


class Lag(Settings):
    """A driver's value of some years before."""

    of: Column
    """The driver or column."""
    years: int = Field(default=1, ge=1, le=20)
    """How many years before."""


class Block(Settings):
    """A block of a tariff."""

    above_mwh: float = Field(gt=0)
    """The yearly use at which it starts."""
    energy_per_mwh: Operand
    """The rate for use above that, up to the next block."""


class Tariff(Settings):
    """A network tariff, turned into its average customer's rate per MWh (ACT 4.4). Each charge is a column or a
    number, in the same money: 7 cents a kWh is 70 dollars a MWh."""

    usage_mwh: Operand
    """The average customer's yearly use."""
    fixed_per_year: Operand = 0.0
    """Standing and metering charges per customer."""
    energy_per_mwh: Operand = 0.0
    """The rate at all times of day, and in the first block if there are more."""
    blocks: tuple[Block, ...] = ()
    """Further blocks, like `[{ above_mwh = 21.9, energy_per_mwh = 95 }]`."""
    peak_per_mwh: Operand | None = None
    """A time-of-use tariff's rate in peak hours."""
    shoulder_per_mwh: Operand | None = None
    """Its rate in shoulder hours."""
    off_peak_per_mwh: Operand | None = None
    """Its rate in off-peak hours."""
    time_shares: tuple[Share, Share, Share] = (0.42, 0.27, 0.31)
    """The shares of use in peak, shoulder and off-peak hours."""
    demand_per_kw_year: Operand = 0.0
    """Demand and capacity charges for a year, per kW of the customer's peak."""
    customer_class: CustomerClass = "small"
    """Sets the load factor: 0.5 for homes and small businesses, 0.7 for large commercial and 0.8 for industrial."""
    load_factor: float | None = Field(default=None, gt=0, le=1)
    """The customer's average demand over its peak, to use instead."""

    @model_validator(mode="after")
    def _covers_all_use(self) -> Self:
        if not isclose(sum(self.time_shares), 1, abs_tol=1e-6):
            raise ValueError(f"The time shares add up to {sum(self.time_shares):g}. They must add up to 1.")
        rates = {key: getattr(self, key) for key in ("peak_per_mwh", "shoulder_per_mwh", "off_peak_per_mwh")}
        lacking = [key for key, share in zip(rates, self.time_shares, strict=True) if share and rates[key] is None]
        if lacking and any(rate is not None for rate in rates.values()):
            raise ValueError(f"A time-of-use tariff has no {lacking[0]}. Give it, or make its part of time_shares 0.")
        if len({block.above_mwh for block in self.blocks}) < len(self.blocks):
            raise ValueError("Two blocks of a tariff start at the same use. Keep one.")
        return self


class KnownPrice(Settings):
    """A published retail price, which the margin is calibrated to (ACT 4.5.5)."""

    year: Year
    """Its year."""
    per_mwh: float = Field(gt=0)
    """The average price that customers paid."""


class RetailPrice(Settings):
    """A retail price from its parts (ACT 4.3 to 4.5). Each part is a column or a number; money is per MWh."""

    wholesale: Column
    """The wholesale spot price."""
    customer_class: CustomerClass = "small"
    """Sets the risk premium: 30% for homes and small businesses, 25% for large commercial and 20% for industrial."""
    risk_premium: Share | None = None
    """A premium on the wholesale price to use instead."""
    hedge_weights: tuple[Share, ...] = Field(default=(0.15, 0.60, 0.25), min_length=1)
    """The weight of each year's wholesale price, ending with this year's."""
    network: Operand = 0.0
    """Network charges. A driver built by `tariff` gives them from a published tariff."""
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
    known_price: KnownPrice | None = None
    """Find the margin that gives this price instead, like `{ year = 2015, per_mwh = 228 }`."""

    @model_validator(mode="after")
    def _one_margin(self) -> Self:
        if self.known_price and self.margin:
            raise ValueError("A retail price has both a margin and a known_price to find it from. Keep one.")
        return self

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
    feeds_adjustment: bool | None = None
    """Whether the PV that comes off energy, peaks and minimums follows this projection, in place of that in
    `pv_capacity`. By default it does where `pv_capacity` has no projection and `pv.extend` is not set."""


class Connections(Settings):
    """A regression of connections on other drivers (NT 3.2.4)."""

    on: tuple[Column, ...] = Field(min_length=1)
    """The drivers to regress on."""
