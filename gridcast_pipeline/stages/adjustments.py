"""The stage that works out every adjustment."""

from functools import cache

import pandas as pd

from gridcast_pipeline.adjustments.demand import of_group
from gridcast_pipeline.adjustments.interface import AdjustmentInputs
from gridcast_pipeline.adjustments.registry import ADJUSTMENTS, site_items, site_shapes
from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.stage import Output, Over, Stage, Step
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes

TABLES = (AdjustmentItems, AdjustmentShapes)
READS = tuple(dict.fromkeys(schema for adjustment in ADJUSTMENTS for schema in adjustment.reads))


def of_site(job: Job) -> Output:
    inputs = AdjustmentInputs(job.site, job.study, job.timeline, cache(job.table), job.notices)
    yield AdjustmentItems, site_items(inputs)
    yield AdjustmentShapes, site_shapes(inputs)


def of_members(job: Job) -> Output:
    for schema in TABLES:
        yield schema, pd.concat(of_group(member, job.table(schema, member)) for member in sorted(job.members))


STAGES = (
    Stage(
        "adjustments",
        "forecast",
        "The arithmetic of every adjustment that is made after the models, line by line.",
        TABLES,
        (Step(of_site, Over.SITES, READS, ("adjustments",)), Step(of_members, Over.GROUPS, TABLES)),
        publishes=TABLES,
    ),
)
INPUT_STAGES: tuple[Stage, ...] = ()
