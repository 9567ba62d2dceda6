"""Turns users' files into the tables of `schemas.inputs`."""
