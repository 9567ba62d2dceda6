"""The check that every table passes before it is stored."""

from functools import cache

import numpy as np
import pandas as pd
from pandera.errors import SchemaErrors
from pandera.pandas import DataFrameSchema

from gridcast_pipeline.core.errors import SchemaError
from gridcast_pipeline.schemas.base import Schema, conform, dtypes, table_name


def _in_strict_order(frame: pd.DataFrame) -> bool:
    if "timestamp" not in frame or frame["timestamp"].dtype.kind != "M":
        return False
    times = frame["timestamp"].to_numpy()
    return bool((times[1:] > times[:-1]).all())


@cache
def _checks(schema: Schema, in_strict_order: bool) -> DataFrameSchema:
    """The schema, less two slow checks whose answer is already known."""
    checks: DataFrameSchema = schema.to_schema()
    # `conform` has cast these, and pandera would ask of every cell whether it is text.
    texts = {name: {"dtype": None} for name, dtype in dtypes(schema).items() if dtype == "str"}
    checks = checks.update_columns(texts)
    # Rising timestamps are unique, and seeing that they rise is far faster than hashing them.
    return checks.update_column("timestamp", unique=False) if in_strict_order else checks


def validated(schema: Schema, frame: pd.DataFrame) -> pd.DataFrame:
    """The frame in the schema's form. Raises SchemaError if it breaks the schema or holds an infinity."""
    failed = f"The table {table_name(schema)} failed its schema and was not stored:"
    try:
        frame = conform(schema, frame)
    except (ValueError, TypeError) as error:
        raise SchemaError(f"{failed} {error}") from None
    if frame.empty:
        return frame
    try:
        _checks(schema, _in_strict_order(frame)).validate(frame, lazy=True, inplace=True)
    except SchemaErrors as errors:
        cases = errors.failure_cases.drop_duplicates(["column", "check"]).head(5)
        details = (f"column '{case.column}' fails {case.check} at {case.failure_case}" for case in cases.itertuples())
        raise SchemaError(f"{failed} {'; '.join(details)}.") from None
    for name, dtype in frame.dtypes.items():
        if dtype == np.float64 and np.isinf(frame[name].to_numpy()).any():
            raise SchemaError(f"{failed} column '{name}' holds an infinity.")
    return frame
