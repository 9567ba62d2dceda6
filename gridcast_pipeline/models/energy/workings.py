"""Puts the outlook of `combined` into words and tables."""

import numpy as np
import pandas as pd

from gridcast_pipeline.models.energy.growth import MEMBERS, RECENT_HALF_LIFE_YEARS
from gridcast_pipeline.models.energy.outlook import Outlook

# A smaller amount set aside from a year's growth is not worth a row.
MIN_STEP = 0.005


def _pct(growth: float) -> float:
    return float(100 * np.expm1(growth))


def summary(outlook: Outlook) -> str:
    """The model's name: its members and their weights."""
    return ", ".join(f"{weight:.0%} {name}" for name, weight in zip(MEMBERS, outlook.trends.weights, strict=True))


def weight_rows(outlook: Outlook, target: str) -> pd.DataFrame:
    """The rows of CombinedWeights."""
    trends, drivers, years = outlook.trends, outlook.drivers, list(outlook.changes)
    rows: list[dict[str, object]] = [
        {"kind": "member", "name": name, "weight": weight, "growth_pct": _pct(rate), "reason": reason}
        for name, weight, rate, reason in zip(MEMBERS, trends.weights, trends.rates, _reasons(outlook), strict=True)
    ]
    for name, elasticity, usual, prior, deviation in zip(
        drivers.names, trends.elasticities, outlook.usual, drivers.priors.mean, drivers.priors.deviation, strict=True
    ):
        why = f"a usual {prior:.2f}, adjusted to {len(years)} yearly changes here" if deviation else "set in the study"
        rows.append(
            {"kind": "driver", "name": name, "elasticity": elasticity, "growth_pct": _pct(usual), "reason": why}
        )
    rows += [{"kind": "driver", "name": name, "reason": f"not used: {why}"} for name, why in drivers.left_out.items()]
    for year, step in zip(years, trends.steps, strict=True):
        if abs(step) >= MIN_STEP:
            why = f"the change of {_pct(outlook.changes[year]):+.1f}% is far from other years', so this is not growth"
            rows.append({"kind": "step", "name": str(year), "growth_pct": _pct(step), "reason": why})
    return pd.DataFrame([row | {"target": target} for row in rows])


def _reasons(outlook: Outlook) -> tuple[str, str, str]:
    years, (held, _, _) = list(outlook.changes), outlook.trends.weights
    if not years:
        none = "there are no two complete years in a row to measure it from"
        return "no trend can be measured", none, none
    _, long_run, recent = outlook.trends.rates
    if long_run * recent <= 0:
        verdict = "the two trends point opposite ways, so neither is followed"
    elif held > 0.5:
        verdict = "the trends agree, but the weaker is small beside the scatter of the years, so they count for little"
    else:
        verdict = "the trends agree and stand clear of the scatter of the years, so they count for most"
    return (
        f"the level of {outlook.base_year}, moved only by the drivers; {verdict}",
        f"mean growth in {years[0]} to {years[-1]}, without steps or the effect of unusual changes in the drivers",
        f"the same, with a year's weight halving for every {RECENT_HALF_LIFE_YEARS} years of its age",
    )
