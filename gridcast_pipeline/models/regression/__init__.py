"""Least squares, and the tables that describe a fitted model."""
