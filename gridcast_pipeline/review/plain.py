"""Tables and arrays as JSON takes them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Json = dict[str, Any]


def numbers(values: ArrayLike, decimals: int = 3) -> list[float | None]:
    """None where there is no number, which a chart draws as a gap."""
    rounded = np.asarray(values, dtype=float).round(decimals) + 0.0
    plain: list[float | None] = np.where(np.isfinite(rounded), rounded.astype(object), np.array(None)).tolist()
    return plain


def times(values: ArrayLike) -> list[str]:
    """Like `2023-02-14 15:00`, and blank where there is no time."""
    texts = np.datetime_as_string(np.asarray(values, dtype="datetime64[m]")).tolist()
    return ["" if text == "NaT" else text.replace("T", " ") for text in texts]


def records(rows: pd.DataFrame) -> list[Json]:
    writers: dict[str, Any] = {"M": times, "f": lambda values: numbers(values, 6)}
    columns = {str(name): writers.get(rows[name].dtype.kind, pd.Series.tolist)(rows[name]) for name in rows}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
