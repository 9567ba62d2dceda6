"""The Dagster code location. `$GRIDCAST_STUDY` and `$GRIDCAST_OUT` choose the study; without them it is the demo."""

import os

from gridcast_pipeline.assets.automation import CRON_VARIABLE, SETTLE_SECONDS, SETTLE_VARIABLE, served_definitions
from gridcast_pipeline.assets.served import ServedStudy
from gridcast_pipeline.core import workplace

_study = ServedStudy(
    path=os.environ.get(workplace.STUDY_VARIABLE, ""),
    out=os.environ.get(workplace.OUT_VARIABLE, ""),
    executor=os.environ.get(workplace.EXECUTOR_VARIABLE) or "auto",
    workers=int(os.environ.get(workplace.WORKERS_VARIABLE) or 0),
    scheduler=os.environ.get(workplace.SCHEDULER_VARIABLE, ""),
)

defs = served_definitions(
    _study, os.environ.get(CRON_VARIABLE, ""), float(os.environ.get(SETTLE_VARIABLE) or SETTLE_SECONDS)
)
