"""The registry of methods. Each is the module of its name in `models/energy/` or `models/peak/`, with a `METHOD`.

The names are kept apart from the code, so that a study can be read without loading any model.
"""

ENERGY_METHODS = ("annual_regression", "log_linear", "customer_class", "monthly_armax", "last_year", "combined")
PEAK_METHODS = ("daily_regression", "base_plus_weather", "half_hourly", "recent_peaks", "combined")
