"""Settings for repairing load."""

from pydantic import Field

from gridcast_pipeline.study.base import Settings


class Cleaning(Settings):
    """How load is repaired, and when a year counts as complete."""

    min_coverage: float = Field(default=0.9, gt=0, le=1)
    """The share of a year that readings must cover for the year to be complete."""
