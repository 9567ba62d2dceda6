"""Explains, compares, seals and verifies results."""
