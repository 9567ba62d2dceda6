"""Rooftop PV output, past and future."""
