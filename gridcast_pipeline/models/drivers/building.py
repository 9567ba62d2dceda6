"""Drivers that are worked out from others. Every series is indexed by year, and has no gaps."""

from collections.abc import Mapping
from functools import reduce
from operator import add, mul

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.study.built_drivers import RISK_PREMIUMS, RetailPrice
from gridcast_pipeline.study.drivers import Driver

Paths = Mapping[str, "pd.Series[float]"]


def _value(operand: str | float, paths: Paths) -> "pd.Series[float] | float":
    return paths[operand] if isinstance(operand, str) else operand


def lagged(values: "pd.Series[float]", years: int) -> "pd.Series[float]":
    return values.set_axis(values.index + years)


def build(name: str, driver: Driver, paths: Paths) -> "pd.Series[float]":
    """The driver in every year for which all its parts are known."""
    if driver.retail_price:
        built = retail_price(name, driver.retail_price, paths)
    elif driver.lag:
        built = lagged(paths[driver.lag.of], driver.lag.years)
    elif driver.cumulative:
        built = paths[driver.cumulative].cumsum()
    elif driver.ratio:
        top, bottom = (_value(operand, paths) for operand in driver.ratio)
        if np.any(bottom == 0):
            raise InputError(Problem(f"[drivers.{name}] divides by {driver.ratio[1]}, which has a zero.", "Mend it."))
        built = pd.Series(top / bottom)
    else:
        parts = [_value(operand, paths) for operand in driver.sum or driver.product or ()]
        built = pd.Series(sum(parts) if driver.sum else reduce(mul, parts))
    return built.dropna()


def retail_price(name: str, parts: RetailPrice, paths: Paths) -> "pd.Series[float]":
    """The price per MWh (ACT 4.3 to 4.5). What the retailer buys in the market is grossed up for losses.

        wholesale = (1 + risk premium) × Σ hedge weight × spot price,  over this year and those before it
        bought = wholesale + RPP × LGC + STP × STC + feed-in + efficiency fee + market fee
        price = (bought × loss factor + network + retail cost) × (1 + margin)

    LGC and STC are the prices of large and small renewable certificates, and RPP and STP the shares of energy that must
    be covered by each. Prices and fees are in money per MWh. The default premiums and weights are those of ACT 4.3.1.
    """

    def part(key: str) -> "pd.Series[float] | float":
        return _value(getattr(parts, key), paths)

    for key in ("rpp", "stp", "margin"):
        if (highest := np.max(part(key))) > 1:
            message = f"The {key} of [drivers.{name}] reaches {highest:g}, but it is a share."
            raise InputError(Problem(message, "Write 19% as 0.19."))
    weighted = [weight * lagged(paths[parts.wholesale], ago) for ago, weight in enumerate(parts.hedge_weights[::-1])]
    premium = RISK_PREMIUMS[parts.customer_class] if parts.risk_premium is None else parts.risk_premium
    wholesale = reduce(add, weighted) * (1 + premium)
    certificates = part("rpp") * part("lgc") + part("stp") * part("stc")
    bought = wholesale + certificates + part("feed_in") + part("efficiency_fee") + part("market_fee")
    return pd.Series((bought * part("loss_factor") + part("network") + part("retail_cost")) * (1 + part("margin")))
