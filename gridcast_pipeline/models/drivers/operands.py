"""The parts that a driver is built from. Every series is indexed by year, and has no gaps."""

from collections.abc import Mapping

import pandas as pd

Paths = Mapping[str, "pd.Series[float]"]


def value_of(operand: str | float, paths: Paths) -> "pd.Series[float] | float":
    return paths[operand] if isinstance(operand, str) else operand


def lagged(values: "pd.Series[float]", years: int) -> "pd.Series[float]":
    return values.set_axis(values.index + years)
