"""Traces a published number to its inputs, and says why two forecasts differ."""
