"""Rooftop PV. It was added back to history, so all of it comes off the forecast (WA 4.8.1 and 5.8.1)."""

from collections.abc import Iterator

import pandas as pd

from gridcast_pipeline.core.traces import SLOT_HOURS, Floats, profile_matrix
from gridcast_pipeline.history.solar.capacity import UPTAKE, capacity_mw_at
from gridcast_pipeline.models.adjustments.interface import Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.schemas.solar import PvFactors, SitePvCapacity

SHAPE = "pv"


def shapes(inputs: AdjustmentInputs) -> dict[str, Floats]:
    factors = inputs.table(PvFactors)
    return {SHAPE: profile_matrix(factors)} if len(factors) else {}


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    """What the whole of the installed PV takes off energy (WA 4.8.1) and demand (WA 5.8.1).

    energy MWh = −Σ over the year's days of capacity MW × that month's daily MWh per MW
    demand MW = −capacity MW at the period's midpoint × output per MW in that month and half-hour
    """
    capacity, factors = inputs.table(SitePvCapacity), inputs.table(PvFactors)
    if capacity.empty:
        return
    route = factors["route"].iloc[0]
    what = "the uptake model's capacity" if (capacity["origin"] == UPTAKE).any() else "capacity"
    daily_mwh_per_mw = profile_matrix(factors).sum(axis=1) * SLOT_HOURS
    cells = inputs.cells()
    midpoint_mw = capacity_mw_at(capacity, scenario, [period.midpoint for _, period in cells])
    timeline = inputs.timeline
    days = pd.date_range(timeline.forecast_start, timeline.year(timeline.last_forecast_year).end, inclusive="left")
    years, daily_mw = timeline.years_of(days), capacity_mw_at(capacity, scenario, days)
    daily_yields = daily_mwh_per_mw[days.month.to_numpy() - 1]
    for (measure, period), capacity_mw in zip(cells, midpoint_mw, strict=True):
        if measure == "energy":
            yields = daily_yields[years == period.year]
            average_mw = float(daily_mw[years == period.year] @ yields / (yields.sum() or 1))
            basis = f"{what} averaged over the year's sunshine; yield by {route}"
            yield Item(measure, period, "rooftop PV", average_mw, "MW", -float(yields.sum()), basis)
        else:
            basis = f"{what} at the period's midpoint; shape by {route}"
            yield Item(measure, period, "rooftop PV", capacity_mw, "MW", -1.0, basis, SHAPE)


ADJUSTMENT = Adjustment(items, (SitePvCapacity, PvFactors), shapes)
