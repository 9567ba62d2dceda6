"""Settings for weather records."""

from gridcast_pipeline.study.base import Settings


class Weather(Settings):
    """How station records become each site's temperature."""
