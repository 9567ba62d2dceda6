"""Settings of `half_hourly`."""

from gridcast_pipeline.study.base import Settings


class HalfHourly(Settings):
    """Settings of `half_hourly`."""
