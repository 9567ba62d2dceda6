"""Puts the outlook of `combined` into words and tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.models.energy.growth import year_weights
from gridcast_pipeline.models.energy.outlook import Outlook

Row = dict[str, object]
# A smaller share of a year's energy in passing shifts is not worth a row.
MIN_PASSING = 0.005


def pct(growth: float) -> float:
    return float(100 * np.expm1(growth))


def summary(outlook: Outlook) -> str:
    """The model's name."""
    trend = f"a trend in use of {pct(outlook.trend):+z.1f}% a year"
    return f"drivers and {trend}" if outlook.drivers.priors.names else trend


def weight_rows(outlook: Outlook, yearly: pd.DataFrame, steps: pd.DataFrame) -> list[Row]:
    """The energy forecast's rows of CombinedWeights, given the site's rows of YearlyLevels and LevelSteps."""
    rows = [*_drivers(outlook), *_members(outlook)]
    since = outlook.base_year - outlook.settings.history_years
    for kind, start, end, change in tuples(steps, "kind", "start", "end", "change"):
        when = f"{start:%Y-%m-%d}" + (f" to {end:%Y-%m-%d}" if end > start else "")
        lasting = "a lasting change of level, so it is in the starting level and is not growth"
        reason = lasting if kind == "step" else "it has not yet lasted three months, so it does not move the start"
        rows.append(
            {"kind": "step" if kind == "step" else "shift", "name": when, "growth_pct": pct(change), "reason": reason}
        )
    for year, passing in tuples(yearly, "year", "passing"):
        if since <= year <= outlook.base_year and abs(passing) >= MIN_PASSING:
            reason = "the effect on the year's energy of load that came and went, which is not growth"
            rows.append({"kind": "shift", "name": str(year), "growth_pct": pct(passing), "reason": reason})
    rows += [
        {"kind": "year", "name": str(year), "reason": f"not fitted: {why}"}
        for year, why in outlook.unused_years.items()
    ]
    return rows


def _drivers(outlook: Outlook) -> Iterator[Row]:
    past, growth = outlook.past, outlook.growth
    evidence = f"{len(past.years)} yearly changes here" + (" and in the network" if growth.network.sites else "")
    recent = np.average(past.drivers, axis=0, weights=year_weights(past.years)) if len(past.years) else None
    for number, name in enumerate(past.priors.names):
        usual = f"a usual {past.priors.mean[number]:z.2f}, adjusted to {evidence}"
        yield {
            "kind": "driver",
            "name": name,
            "elasticity": growth.elasticities[number],
            "growth_pct": np.nan if recent is None else pct(recent[number]),
            "reason": f"its whole change counts; {usual if past.priors.size[number] else 'set in the study'}",
        }
    for name, why in outlook.drivers.left_out.items():
        yield {"kind": "driver", "name": name, "reason": f"not used: {why}"}


def _members(outlook: Outlook) -> Iterator[Row]:
    """The trend in use is the weighted sum of these."""
    growth, network, years = outlook.growth, outlook.growth.network, outlook.past.years
    kept = outlook.trend / growth.trend if growth.trend else 1.0
    own, borrowed = kept * growth.own_weight, kept * (1 - growth.own_weight) * network.weight
    measured = (
        f"growth in {years[0]} to {years[-1]} beyond the drivers' effect, without steps, passing shifts"
        f"{' or the ups and downs that all sites shared' if network.sites else ''}; recent years count more"
        if len(years)
        else "no two complete years in a row show it"
    )
    members = [("the site's own trend in use", own, growth.own_trend, measured)]
    if network.sites:
        why = f"the same for the median of {network.sites} sites, which counts as far as the site's own is uncertain"
        members.append(("the network's trend in use", borrowed, network.trend, why))
    members.append(("no trend", max(1 - own - borrowed, 0.0), 0.0, "the weight that the evidence leaves over"))
    for name, weight, trend, reason in members:
        yield {"kind": "member", "name": name, "weight": weight, "growth_pct": pct(trend), "reason": reason}
