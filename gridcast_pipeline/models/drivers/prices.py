"""A retail price from its parts, and a network tariff as one average rate (ACT 4.3 to 4.5). Money is per MWh."""

from collections.abc import Mapping
from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.models.drivers.operands import Paths, lagged, value_of
from gridcast_pipeline.study.built_drivers import LOAD_FACTORS, RISK_PREMIUMS, RetailPrice, Tariff

HOURS_PER_YEAR = 8760
# ACT 4.5.5 expects a net margin of 5 to 10%. Both ranges are judgements. Outside the first a cost is probably missing
# or counted twice, and outside the second the price is in another unit, such as cents per kWh.
USUAL_MARGINS = (0.0, 0.25)
POSSIBLE_MARGINS = (-0.5, 1.0)


def average_rate(name: str, tariff: Tariff, paths: Paths) -> "pd.Series[float]":
    """What the tariff costs its average customer per MWh (ACT 4.4).

        rate = (fixed charge + demand charge × peak kW) / yearly MWh + Σ share of use × the rate for it
        peak kW = 1,000 × yearly MWh / 8,760 / load factor

    Use is shared among the blocks by where they start, and among the times of day by `time_shares`.
    """

    def part(key: str) -> "pd.Series[float] | float":
        return value_of(getattr(tariff, key) or 0.0, paths)

    usage_mwh = part("usage_mwh")
    if (least := np.min(usage_mwh)) <= 0:
        message = f"The usage_mwh of [drivers.{name}] falls to {least:g}."
        raise InputError(Problem(message, "Give the average customer's yearly use, which is above zero."))
    peak_kw = 1000 * usage_mwh / HOURS_PER_YEAR / (tariff.load_factor or LOAD_FACTORS[tariff.customer_class])
    timed = zip(tariff.time_shares, ("peak_per_mwh", "shoulder_per_mwh", "off_peak_per_mwh"), strict=True)
    bill = part("fixed_per_year") + part("demand_per_kw_year") * peak_kw
    bill = bill + usage_mwh * (part("energy_per_mwh") + sum(share * part(key) for share, key in timed))
    rate_below = part("energy_per_mwh")
    for block in sorted(tariff.blocks, key=lambda block: block.above_mwh):
        rate = value_of(block.energy_per_mwh, paths)
        bill = bill + (rate - rate_below) * (usage_mwh - block.above_mwh) * (usage_mwh > block.above_mwh)
        rate_below = rate
    return pd.Series(bill / usage_mwh)


def retail_price(name: str, parts: RetailPrice, paths: Paths) -> "pd.Series[float]":
    """The price per MWh (ACT 4.3 to 4.5). What the retailer buys in the market is grossed up for losses.

        wholesale = (1 + risk premium) × Σ hedge weight × spot price,  over this year and those before it
        bought = wholesale + RPP × LGC + STP × STC + feed-in + efficiency fee + market fee
        price = (bought × loss factor + network + retail cost) × (1 + margin)

    LGC and STC are the prices of large and small renewable certificates, and RPP and STP the shares of energy that must
    be covered by each. Prices and fees are in money per MWh. The default premiums and weights are those of ACT 4.3.1.
    """

    def part(key: str) -> "pd.Series[float] | float":
        return value_of(getattr(parts, key), paths)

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


def calibrated(
    name: str, parts: RetailPrice, costs: Mapping[str, "pd.Series[float]"], main: str, notices: Notices
) -> dict[str, "pd.Series[float]"]:
    """Each scenario's price from its costs, at the one margin that gives the known price (ACT 4.5.5).

    margin = known price / the main scenario's costs in that year − 1
    """
    if (known := parts.known_price) is None:
        return dict(costs)
    if known.year not in costs[main].index:
        message = f"[drivers.{name}] has a known price for {known.year}, but not all of its costs in that year."
        remedy = f"Give every part for {known.year}, and {parts.wholesale} for the hedged years before it."
        raise InputError(Problem(message, remedy))
    cost = float(costs[main][known.year])
    margin = known.per_mwh / cost - 1 if cost > 0 else np.inf
    found = f"its costs of {cost:,.2f} in {known.year} and the known price of {known.per_mwh:,.2f}"
    if not POSSIBLE_MARGINS[0] <= margin <= POSSIBLE_MARGINS[1]:
        remedy = "Give the price and every cost in the same money per MWh: 22.8 cents a kWh is 228 dollars a MWh."
        raise InputError(Problem(f"[drivers.{name}] has no sensible margin between {found}.", remedy))
    message = f"{name} has a net margin of {margin:.1%}, from {found}."
    if USUAL_MARGINS[0] <= margin <= USUAL_MARGINS[1]:
        notices.note("drivers", message)
    else:
        notices.warn("drivers", f"{message} 5 to 10% is usual, so check for a cost that is missing or counted twice.")
    return {scenario: own * (1 + margin) for scenario, own in costs.items()}
