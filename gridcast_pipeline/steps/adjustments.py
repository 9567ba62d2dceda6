"""The stages that read the adjustments' inputs, and work out every adjustment."""

from functools import cache

import pandas as pd

from gridcast_pipeline.models.adjustments.demand import of_group
from gridcast_pipeline.models.adjustments.interface import AdjustmentInputs
from gridcast_pipeline.models.adjustments.registry import OWN_INPUTS, READS, site_items, site_shapes
from gridcast_pipeline.models.adjustments.rows import refuse_group_rows, warn_of_repeats
from gridcast_pipeline.runtime.stage import Job, Output, Over, Stage, Step
from gridcast_pipeline.schemas.adjustment_inputs import (
    ChargingProfiles,
)
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.inputs import SmallInput
from gridcast_pipeline.steps.reading import GROUP, table_stage
from gridcast_pipeline.study.base import TOTAL

TABLES = (AdjustmentItems, AdjustmentShapes)
SMALL_INPUTS: tuple[Schema, ...] = tuple(schema for schema in READS if issubclass(schema, SmallInput))


def of_site(job: Job) -> Output:
    inputs = AdjustmentInputs(job.site, job.study, job.timeline, cache(job.table), job.notices)
    yield AdjustmentItems, site_items(inputs)
    yield AdjustmentShapes, site_shapes(inputs)


def of_members(job: Job) -> Output:
    for schema in SMALL_INPUTS:
        if (rows := job.table(schema)).empty:
            continue
        refuse_group_rows(rows, job.name)
        if schema is not ChargingProfiles and job.name == TOTAL:
            warn_of_repeats(rows, len(job.members), job.notices)
    for schema in TABLES:
        yield schema, pd.concat(of_group(member, job.table(schema, member)) for member in sorted(job.members))


STAGES = (
    Stage(
        "adjustments",
        "forecast",
        "The arithmetic of every adjustment that is made after the models, line by line.",
        TABLES,
        (Step(of_site, Over.SITES, READS, ("adjustments",)), Step(of_members, Over.GROUPS, (*TABLES, *SMALL_INPUTS))),
        publishes=TABLES,
    ),
)
# One stage reads them all, because each asset costs a run more than these small files do.
INPUT_STAGES = (
    Stage(
        "adjustment_inputs",
        GROUP,
        "Direct-connect customers, vehicle numbers and profiles, batteries, efficiency, tariffs and manual entries.",
        OWN_INPUTS,
        tuple(step for schema in OWN_INPUTS for step in table_stage(table_name(schema), schema).steps),
    ),
)
