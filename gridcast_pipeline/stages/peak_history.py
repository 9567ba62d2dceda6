"""The stage that corrects past peaks for weather."""

from gridcast_pipeline.engine.stage import Stage

STAGES: tuple[Stage, ...] = ()
