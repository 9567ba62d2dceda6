"""Phrases that messages share."""

from collections.abc import Mapping, Sequence
from typing import Any


def joined(names: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def first_few(names: Sequence[str], most: int) -> str:
    """`a, b, c`, or `a, b, c and 4 more`."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def place_of(row: Mapping[Any, Any]) -> str:
    """`loads.csv, row 7`, for a row of a small input."""
    return f"{row['source_file']}, row {row['source_row']}"
