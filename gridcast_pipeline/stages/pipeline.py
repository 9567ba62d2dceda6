"""Every stage, in an order in which each comes after those that it reads from."""

from gridcast_pipeline.engine.stage import Stage
from gridcast_pipeline.stages import cleaning, reading

STAGES: tuple[Stage, ...] = (*reading.STAGES, *cleaning.STAGES)
