"""Runs stages over sites, validating and storing what they write. Knows nothing of forecasting."""
