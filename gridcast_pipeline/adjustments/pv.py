"""Rooftop PV. It was added back to history, so all of it comes off the forecast (WA 4.8.1 and 5.8.1)."""

from collections.abc import Iterator

from gridcast_pipeline.adjustments.interface import Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.schemas.solar import PvFactors, SitePvCapacity
from gridcast_pipeline.solar.capacity import capacity_mw_at
from gridcast_pipeline.traces import SLOT_HOURS, Floats, profile_matrix

SHAPE = "pv"


def shapes(inputs: AdjustmentInputs) -> dict[str, Floats]:
    factors = inputs.table(PvFactors)
    return {SHAPE: profile_matrix(factors)} if len(factors) else {}


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    capacity, factors = inputs.table(SitePvCapacity), inputs.table(PvFactors)
    if capacity.empty:
        return
    route = factors["route"].iloc[0]
    daily_mwh_per_mw = profile_matrix(factors).sum(axis=1) * SLOT_HOURS
    cells = inputs.cells()
    midpoint_mw = capacity_mw_at(capacity, scenario, [period.midpoint for _, period in cells])
    for (measure, period), capacity_mw in zip(cells, midpoint_mw, strict=True):
        if measure == "energy":
            yields = daily_mwh_per_mw[period.days.month.to_numpy() - 1]
            average_mw = float(capacity_mw_at(capacity, scenario, period.days) @ yields / (yields.sum() or 1))
            basis = f"capacity averaged over the year's sunshine; yield by {route}"
            yield Item(measure, period, "rooftop PV", average_mw, "MW", -float(yields.sum()), basis)
        else:
            basis = f"capacity at the period's midpoint; shape by {route}"
            yield Item(measure, period, "rooftop PV", capacity_mw, "MW", -1.0, basis, SHAPE)


ADJUSTMENT = Adjustment("pv", items, (SitePvCapacity, PvFactors), shapes)
