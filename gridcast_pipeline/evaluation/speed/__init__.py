"""Measures time and memory against baselines taken in the same run."""
