"""Applies decisions on growth and level to the baselines of any method, and says what came of every decision."""
