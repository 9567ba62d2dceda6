"""The peak methods, by the name that `peak.method` gives them."""

from gridcast_pipeline.peak import daily_regression, recent_peaks
from gridcast_pipeline.peak.interface import PeakMethod

METHODS: dict[str, PeakMethod] = {method.name: method for method in (daily_regression.METHOD, recent_peaks.METHOD)}
