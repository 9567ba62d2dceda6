"""The forecasts: drivers, regression, energy, peak and minimum demand, and adjustments."""
