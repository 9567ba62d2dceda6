"""Sites that carry load but have no complete year. Their groups take them like existing spot loads."""

from collections.abc import Iterator

import numpy as np

from gridcast_pipeline.core.traces import Floats, profile_matrix
from gridcast_pipeline.models.adjustments.interface import Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.schemas.groups import NewSiteLoad

NAME = "new_site"
SHAPES = {"peak": "new site on high days", "minimum": "new site on low days"}


def _profile_mw(inputs: AdjustmentInputs, column: str) -> Floats:
    return profile_matrix(inputs.table(NewSiteLoad).rename(columns={column: "factor"}))


def _size_mw(inputs: AdjustmentInputs) -> float:
    return float(np.abs(inputs.table(NewSiteLoad)["high_mw"]).max()) or 1.0


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    """The site's latest load, held in every year and scenario: under a year of readings shows no growth.

    energy MWh = its average MW × the year's hours
    demand MW  = its highest MW × its shape on the month's highest days, or for a minimum on the lowest
    """
    if (rows := inputs.table(NewSiteLoad)).empty:
        return
    basis = f"held at its share of the other sites' load on its last {rows['days'].iloc[0]} days"
    monthly_mw, size_mw = _profile_mw(inputs, "mean_mw").mean(axis=1), _size_mw(inputs)
    for measure, period in inputs.cells():
        if measure == "energy":
            mean_mw = float(monthly_mw[period.days.month.to_numpy() - 1].mean())
            yield Item(measure, period, "latest load", mean_mw, "MW", period.hours, basis)
        else:
            yield Item(measure, period, "latest load", size_mw, "MW", 1, basis, SHAPES[measure])


def shapes(inputs: AdjustmentInputs) -> dict[str, Floats]:
    if inputs.table(NewSiteLoad).empty:
        return {}
    columns = {"peak": "high_mw", "minimum": "low_mw"}
    return {SHAPES[measure]: _profile_mw(inputs, name) / _size_mw(inputs) for measure, name in columns.items()}


ADJUSTMENT = Adjustment(items, (NewSiteLoad,), shapes)
