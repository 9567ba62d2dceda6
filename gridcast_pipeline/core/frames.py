"""Builds and sums a site's small tables. On so few rows, each call of pandas costs more than the work that it does."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def crossed(axes: Mapping[str, Sequence[Any]], **values: ArrayLike) -> pd.DataFrame:
    """A row for each combination of the axes, the last changing fastest. Values are broadcast to the axes' shape."""
    shape = [len(labels) for labels in axes.values()]
    places = zip(axes.items(), np.indices(shape), strict=True)
    keys = {name: pd.Index(labels).values.take(place.ravel()) for (name, labels), place in places}
    return pd.DataFrame(keys | {name: np.broadcast_to(each, shape).flatten() for name, each in values.items()})


def tuples(frame: pd.DataFrame, *columns: str) -> Iterator[tuple[Any, ...]]:
    return zip(*(_listed(frame[name]) for name in columns), strict=True)


def _listed(column: "pd.Series[Any]") -> list[Any]:
    # `tolist` takes text out of Arrow one value at a time.
    listed: list[Any] = (column.to_numpy() if isinstance(column.dtype, pd.StringDtype) else column).tolist()
    return listed


def sums_by(frame: pd.DataFrame, keys: Sequence[str], column: str) -> dict[tuple[Any, ...], float]:
    """In order of first appearance. A missing value makes its sum missing."""
    sums: dict[tuple[Any, ...], float] = defaultdict(float)
    for key, value in zip(tuples(frame, *keys), frame[column].tolist(), strict=True):
        sums[key] += value
    return dict(sums)
