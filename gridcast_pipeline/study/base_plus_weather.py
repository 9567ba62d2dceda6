"""Settings of `base_plus_weather`."""

from gridcast_pipeline.study.base import Settings


class BasePlusWeather(Settings):
    """Settings of `base_plus_weather`."""
