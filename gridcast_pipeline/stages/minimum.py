"""Stages that simulate half-hourly demand."""

from gridcast_pipeline.engine.stage import Stage

STAGES: tuple[Stage, ...] = ()
INPUT_STAGES: tuple[Stage, ...] = ()
LATE_STAGES: tuple[Stage, ...] = ()
