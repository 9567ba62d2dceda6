"""The Dagster code location. `$GRIDCAST_STUDY` and `$GRIDCAST_OUT` choose the study; without them it is the demo."""

import os

from gridcast_pipeline import workplace
from gridcast_pipeline.assets.jobs import build_definitions
from gridcast_pipeline.assets.resources import StudyResource

defs = build_definitions(
    StudyResource(
        path=os.environ.get(workplace.STUDY_VARIABLE, ""),
        out=os.environ.get(workplace.OUT_VARIABLE, ""),
        executor=os.environ.get(workplace.EXECUTOR_VARIABLE) or "auto",
        workers=int(os.environ.get(workplace.WORKERS_VARIABLE) or 0),
        scheduler=os.environ.get(workplace.SCHEDULER_VARIABLE, ""),
    )
)
