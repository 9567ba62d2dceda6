"""What all tables share."""

import re
from functools import cache
from typing import Any, TypeAlias

import pandas as pd
import pandera.pandas as pa
import pyarrow

PIECE_ROWS = 8192
RANKED = {"ranked": True}
"""The `metadata` of a table whose order matters across sites. It is stored whole, not site by site."""


class Table(pa.DataFrameModel):
    """A stored table. Its name is the class name in snake case, and its docstring describes it to users.

    Times are naive, on the study's clock. A timestamp is the start of its half-hour.
    """

    class Config:
        strict = True


Schema: TypeAlias = type[Table]


def column(description: str, **checks: Any) -> Any:
    """A described column. Takes the checks of `pandera.Field`."""
    return pa.Field(description=description, **checks)


@cache
def table_name(schema: Schema) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", schema.__name__).lower()


@cache
def dtypes(schema: Schema) -> dict[str, str]:
    """Each column's pandas dtype, in the schema's order."""
    names = {"datetime64[ns]": "datetime64[us]", "string[pyarrow]": "str", "string[python]": "str"}
    return {name: names.get(str(spec.dtype), str(spec.dtype)) for name, spec in schema.to_schema().columns.items()}


def empty(schema: Schema) -> pd.DataFrame:
    """The table with no rows."""
    return _empty(schema).copy(deep=False)


@cache
def _empty(schema: Schema) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in dtypes(schema).items()})


@cache
def unique_by_site(schema: Schema) -> bool:
    """Whether every key of the table includes the site. A trace's timestamps are unique only within one."""
    checks = schema.to_schema()
    keys = [[name] for name, spec in checks.columns.items() if spec.unique] + [checks.unique or ["site"]]
    return all("site" in key for key in keys)


@cache
def stored_whole(schema: Schema) -> bool:
    return "site" not in dtypes(schema) or getattr(schema.Config, "metadata", None) == RANKED


def repeated_text(text: str, rows: int) -> pyarrow.ChunkedArray:
    """An Arrow column with one value, whose pieces share their memory."""
    piece = pyarrow.repeat(pyarrow.scalar(text, pyarrow.large_string()), min(rows, PIECE_ROWS))
    whole, rest = divmod(rows, PIECE_ROWS)
    return pyarrow.chunked_array([*[piece] * whole, piece[:rest]])


def repeated(text: str, rows: int) -> Any:
    """The same for pandas, which would build it one Python string at a time."""
    return pd.array(repeated_text(text, rows), dtype="str")


def conform(schema: Schema, frame: pd.DataFrame) -> pd.DataFrame:
    """The frame in the schema's column order and dtypes, with defaults where optional values are absent."""
    if frame.empty:
        return empty(schema)
    wanted = dtypes(schema)
    filled = {}
    for name, spec in schema.to_schema().columns.items():
        if name not in frame and (spec.nullable or spec.default is not None):
            filled[name] = spec.default
        elif spec.default is not None and frame[name].hasnans:
            filled[name] = frame[name].fillna(spec.default)
    frame = (frame.assign(**filled) if filled else frame).reset_index(drop=True)
    present = frame.dtypes.to_dict()
    casts = {name: dtype for name, dtype in wanted.items() if name in present and str(present[name]) != dtype}
    for name in casts:
        # A cast would quietly cut off a fraction, or turn a missing value into True.
        if casts[name] in ("int64", "bool") and frame[name].dtype.kind == "f" and (frame[name] % 1 != 0).any():
            raise ValueError(f"column '{name}' must hold whole values.")
        frame[name] = frame[name].astype(pd.api.types.pandas_dtype(casts[name]))
    order = [name for name in wanted if name in present] + [name for name in present if name not in wanted]
    return frame if order == list(present) else frame[order]
