"""Decides when a forecast is due to be made again."""
