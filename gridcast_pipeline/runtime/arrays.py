"""A fitted model as the rows of a table, one for each of its arrays. Unlike a pickle, reading them runs no code."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_type_hints

import numpy as np
import pandas as pd
from numpy.typing import NDArray

T = TypeVar("T")

_hints = cache(get_type_hints)


def to_rows(model: object) -> pd.DataFrame:
    """`name, form, content` of a dataclass whose fields are arrays, numbers, days or other such dataclasses."""
    rows = [(name, json.dumps([each.dtype.str, each.shape]), each.tobytes()) for name, each in _arrays(model, "")]
    return pd.DataFrame(rows, columns=["name", "form", "content"])


def from_rows(kind: type[T], rows: pd.DataFrame) -> T:
    """The reverse of `to_rows`. The arrays are read-only."""
    arrays = {}
    for name, form, content in zip(*(rows[name].tolist() for name in ("name", "form", "content")), strict=True):
        dtype, shape = json.loads(form)
        arrays[name] = np.frombuffer(content, dtype).reshape(shape)
    model: T = _built(kind, arrays, "")
    return model


def _arrays(value: object, name: str) -> Iterator[tuple[str, NDArray[Any]]]:
    if is_dataclass(value):
        for field in fields(value):
            yield from _arrays(getattr(value, field.name), f"{name}.{field.name}")
    else:
        yield name, np.asarray(value)


def _built(kind: Any, arrays: Mapping[str, NDArray[Any]], name: str) -> Any:
    if name not in arrays:
        return kind(**{field: _built(hint, arrays, f"{name}.{field}") for field, hint in _hints(kind).items()})
    return kind(arrays[name]) if kind in (int, float, pd.DatetimeIndex) else arrays[name]
