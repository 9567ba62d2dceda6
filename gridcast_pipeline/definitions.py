"""The Dagster code location. `$GRIDCAST_STUDY` and `$GRIDCAST_OUT` choose the study; without them it is the demo."""

import os

from gridcast_pipeline.assets.jobs import build_definitions
from gridcast_pipeline.assets.resources import StudyResource
from gridcast_pipeline.workplace import OUT_VARIABLE, STUDY_VARIABLE

defs = build_definitions(StudyResource(path=os.environ.get(STUDY_VARIABLE, ""), out=os.environ.get(OUT_VARIABLE, "")))
