"""Repairs metered load and takes spot loads out of it."""
