"""Turns a finished run into `results/` and `gridcast.duckdb`."""
