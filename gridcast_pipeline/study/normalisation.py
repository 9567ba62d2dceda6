"""Settings for weather normalisation."""

from typing import Literal

from pydantic import Field

from gridcast_pipeline.study.base import Settings


class Normalisation(Settings):
    """How load is restated at normal weather."""

    max_p_value: float = Field(default=0.05, gt=0, le=1)
    """A temperature coefficient is kept only below this p-value."""
    weather_years: int = Field(default=30, ge=1)
    """How many of the latest years define normal weather and are replayed for POE10 and POE90 energy."""
    normal: Literal["mean", "median"] = "mean"
    """Each month's normal temperature. Temperature is skewed, so only the mean gives a typical year's energy."""
