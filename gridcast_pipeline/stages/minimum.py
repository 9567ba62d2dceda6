"""Stages that simulate half-hourly demand."""

from gridcast_pipeline.engine.stage import Stage, Step

STAGES: tuple[Stage, ...] = ()
INPUT_STAGES: tuple[Stage, ...] = ()
LATE_STAGES: tuple[Stage, ...] = ()
POE_STEPS: tuple[Step, ...] = ()
"""Steps of `poe_tables` that follow the one which makes the peak forecast."""
