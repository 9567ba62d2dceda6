"""The stage that gives the range of growth."""

from gridcast_pipeline.engine.stage import Stage

STAGES: tuple[Stage, ...] = ()
