"""Simulated years of half-hourly demand (ACT 3.3.5 and 5.5; Hyndman and Fan, 2010)."""
