"""The adjustments, in the order of their columns."""

import pandas as pd

from gridcast_pipeline.adjustments import batteries, direct_connect, manual, pv, savings, spot_loads, vehicles
from gridcast_pipeline.adjustments.interface import Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.traces import profile_rows

ADJUSTMENTS: tuple[Adjustment, ...] = (
    spot_loads.ADJUSTMENT,
    direct_connect.ADJUSTMENT,
    pv.ADJUSTMENT,
    vehicles.ADJUSTMENT,
    batteries.ADJUSTMENT,
    savings.EFFICIENCY,
    savings.TARIFF_REFORM,
    manual.ADJUSTMENT,
)
NAMES = [adjustment.name for adjustment in ADJUSTMENTS]


def site_items(inputs: AdjustmentInputs) -> pd.DataFrame:
    """One site's rows of AdjustmentItems."""
    rows = []
    for adjustment in ADJUSTMENTS:
        followed = getattr(inputs.study.adjustments, adjustment.name).scenario
        if followed:
            inputs.notices.note("adjustments", f"The {adjustment.name} adjustment follows {followed} in all scenarios.")
        for scenario in inputs.study.scenarios:
            for item in adjustment.items(inputs, followed or scenario):
                rows.append((scenario, adjustment.name, item.period.season, item.period.year, item.measure, *item[2:]))
    return pd.DataFrame(rows, columns=["scenario", "adjustment", "season", "year", "measure", *Item._fields[2:]])


def site_shapes(inputs: AdjustmentInputs) -> pd.DataFrame:
    """One site's rows of AdjustmentShapes."""
    shapes = [
        profile_rows(profile).assign(shape=name)
        for adjustment in ADJUSTMENTS
        for name, profile in adjustment.shapes(inputs).items()
    ]
    return pd.concat(shapes) if shapes else pd.DataFrame()
