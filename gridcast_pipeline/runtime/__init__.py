"""Runs stages as jobs, and keeps their tables in the store."""
