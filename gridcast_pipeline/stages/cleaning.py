"""Stages that repair load and weather."""

from gridcast_pipeline.engine.stage import Stage

STAGES: tuple[Stage, ...] = ()
