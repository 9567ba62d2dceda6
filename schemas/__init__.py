"""Pandera models, one per table."""
