"""Forecasts with something changed, kept beside the main results."""
