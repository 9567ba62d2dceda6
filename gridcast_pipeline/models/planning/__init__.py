"""Forecasts set against ratings: apparent power, headroom, and the time and energy at risk."""
