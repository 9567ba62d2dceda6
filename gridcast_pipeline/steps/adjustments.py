"""Steps that work out every adjustment."""

from functools import cache

import pandas as pd

from gridcast_pipeline.models.adjustments import new_sites, shares
from gridcast_pipeline.models.adjustments.demand import of_group
from gridcast_pipeline.models.adjustments.interface import AdjustmentInputs
from gridcast_pipeline.models.adjustments.registry import READS, site_items, site_shapes
from gridcast_pipeline.models.adjustments.rows import refuse_group_rows, warn_of_repeats
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustment_inputs import (
    ChargingProfiles,
    EfficiencyShares,
)
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes, ShareItems
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.inputs import SmallInput
from gridcast_pipeline.study.base import TOTAL

ADJUSTMENT_TABLES: tuple[Schema, ...] = (AdjustmentItems, AdjustmentShapes)
SMALL_INPUTS: tuple[Schema, ...] = tuple(schema for schema in READS if issubclass(schema, SmallInput))


def of_site(job: Job) -> Output:
    inputs = AdjustmentInputs(job.site, job.study, job.timeline, cache(job.table), job.notices)
    items = site_items(inputs)
    unsized = (items["unit"] == shares.SHARE).to_numpy()
    if unsized.any():
        yield ShareItems, items[unsized]
        items = items[~unsized]
    yield AdjustmentItems, items
    yield AdjustmentShapes, site_shapes(inputs)


def of_new_site(job: Job) -> Output:
    inputs = AdjustmentInputs(job.site, job.study, job.timeline, cache(job.table), job.notices)
    held = {new_sites.NAME: new_sites.ADJUSTMENT}
    yield AdjustmentItems, site_items(inputs, held)
    yield AdjustmentShapes, site_shapes(inputs, held)


def of_members(job: Job) -> Output:
    for schema in SMALL_INPUTS:
        if (rows := job.table(schema)).empty:
            continue
        refuse_group_rows(rows, job.name)
        if schema not in (ChargingProfiles, EfficiencyShares) and job.name == TOTAL:
            warn_of_repeats(rows, len(job.members), job.notices)
    sites = sorted(job.members + job.new)
    for schema in ADJUSTMENT_TABLES:
        yield schema, pd.concat(of_group(member, job.table(schema, member)) for member in sites)
