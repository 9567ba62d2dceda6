"""Writes results into the cells of the user's own workbook."""
