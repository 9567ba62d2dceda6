"""Result tables as CSV files that Excel opens safely."""

import re
from pathlib import Path

import pandas as pd

from gridcast_pipeline.schemas.base import Schema, conform, dtypes

# Excel runs a cell that starts with one of these, even after spaces. An apostrophe is escaped too, to be reversible.
FORMULA_START = r"^(\s*[=+\-@]|['\t\r])"
QUANTITY = re.compile(r"_mwh?$")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write MW and MWh to six decimals, and text that Excel would run as a formula behind an apostrophe."""
    columns = {}
    for name, values in frame.items():
        if pd.api.types.is_string_dtype(values):
            columns[name] = values.str.replace(FORMULA_START, r"'\1", regex=True)
        elif pd.api.types.is_float_dtype(values):
            # Adding zero turns -0.0 into 0.0.
            columns[name] = (values.round(6) if QUANTITY.search(str(name)) else values) + 0.0
        else:
            columns[name] = values
    text = pd.DataFrame(columns).to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%d %H:%M:%S")
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def read_csv(path: Path, schema: Schema) -> pd.DataFrame:
    """Read back what `write_csv` wrote."""
    texts = [name for name, dtype in dtypes(schema).items() if dtype == "str"]
    frame = pd.read_csv(
        path,
        dtype=dict.fromkeys(texts, "str"),
        keep_default_na=False,
        na_values={name: [""] for name in dtypes(schema) if name not in texts},
    )
    return conform(schema, frame.assign(**{name: frame[name].str.removeprefix("'") for name in texts if name in frame}))
