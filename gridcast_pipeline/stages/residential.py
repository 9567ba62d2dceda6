"""The stage that reads residential energy."""

from gridcast_pipeline.engine.stage import Stage

STAGES: tuple[Stage, ...] = ()
