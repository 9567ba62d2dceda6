"""Stages that read the input files."""

from gridcast_pipeline.engine.stage import Stage

STAGES: tuple[Stage, ...] = ()
