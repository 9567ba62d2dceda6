"""Loads the adjustments that the registry names, and works them out for a site."""

from collections.abc import Mapping
from importlib import import_module

import pandas as pd

from gridcast_pipeline.core.traces import profile_rows
from gridcast_pipeline.models.adjustments.interface import Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.schemas.adjustment_registry import ENTRIES, Entry
from gridcast_pipeline.schemas.base import Schema, table_name


def _load(entry: Entry) -> Adjustment:
    module, name = entry.code.split(".")
    adjustment: Adjustment = getattr(import_module(f"{__package__}.{module}"), name)
    if unread := entry.inputs.keys() - set(map(table_name, adjustment.reads)):
        raise TypeError(f"The adjustment {entry.name} has the input {min(unread)}, but reads no table of that name.")
    return adjustment


ADJUSTMENTS = {entry.name: _load(entry) for entry in ENTRIES}
READS: tuple[Schema, ...] = tuple(dict.fromkeys(schema for each in ADJUSTMENTS.values() for schema in each.reads))
OWN_INPUTS: tuple[Schema, ...] = tuple(
    schema for entry in ENTRIES for kind in entry.inputs for schema in READS if table_name(schema) == kind
)


def site_items(inputs: AdjustmentInputs, adjustments: Mapping[str, Adjustment] = ADJUSTMENTS) -> pd.DataFrame:
    """One site's rows of AdjustmentItems."""
    rows = []
    for name, adjustment in adjustments.items():
        followed = getattr(inputs.study.adjustments, name).scenario
        if followed:
            inputs.notices.note("adjustments", f"The {name} adjustment follows {followed} in all scenarios.")
        for scenario in inputs.study.scenarios:
            for item in adjustment.items(inputs, followed or scenario):
                rows.append((scenario, name, item.period.season, item.period.year, item.measure, *item[2:]))
    return pd.DataFrame(rows, columns=["scenario", "adjustment", "season", "year", "measure", *Item._fields[2:]])


def site_shapes(inputs: AdjustmentInputs, adjustments: Mapping[str, Adjustment] = ADJUSTMENTS) -> pd.DataFrame:
    """One site's rows of AdjustmentShapes."""
    shapes = [
        profile_rows(profile).assign(shape=name)
        for adjustment in adjustments.values()
        for name, profile in adjustment.shapes(inputs).items()
    ]
    return pd.concat(shapes) if shapes else pd.DataFrame()
