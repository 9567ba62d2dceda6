"""The peak methods, by the name that `peak.method` gives them."""

from gridcast_pipeline.peak import base_plus_weather, combined, daily_regression, half_hourly, recent_peaks
from gridcast_pipeline.peak.interface import PeakMethod

METHODS: dict[str, PeakMethod] = {
    method.name: method
    for method in (
        daily_regression.METHOD,
        base_plus_weather.METHOD,
        half_hourly.METHOD,
        recent_peaks.METHOD,
        combined.METHOD,
    )
}
