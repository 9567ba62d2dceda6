"""Tells a file's layout, columns and unit from its first rows."""
