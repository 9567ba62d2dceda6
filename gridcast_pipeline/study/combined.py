"""Settings of `combined`."""

from gridcast_pipeline.study.base import Settings

DEFAULT_ENERGY_METHOD = "annual_regression"
DEFAULT_PEAK_METHOD = "daily_regression"


class CombinedEnergy(Settings):
    """Settings of `combined`."""


class CombinedPeak(Settings):
    """Settings of `combined`."""
