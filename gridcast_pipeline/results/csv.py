"""Result tables as CSV files that Excel opens safely."""

import codecs
import re
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridcast_pipeline.runtime.parquet import as_table
from gridcast_pipeline.schemas.base import Schema, conform, dtypes

# Excel runs a cell that starts with one of these, even after spaces. An apostrophe is escaped too, to be reversible.
FORMULA_START = r"^(\s*[=+\-@]|['\t\r])"
QUANTITY = re.compile(r"_mwh?$")
ROWS_AT_ONCE = 50_000


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    path.write_bytes(csv_bytes(as_table(frame)))


def csv_bytes(table: pa.Table) -> bytes:
    """MW and MWh to six decimals, and text that Excel would run as a formula behind an apostrophe."""
    pieces = [",".join(_quoted(pa.array(table.column_names, pa.string())).to_pylist()).encode(), b"\n"]
    for start in range(0, len(table), ROWS_AT_ONCE):
        rows = table.slice(start, ROWS_AT_ONCE)
        cells = [_cells(name, rows[name].combine_chunks()).cast(pa.string()) for name in table.column_names]
        lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
        pieces += [pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_buffer(), b"\n"]
    content = b"".join(pieces)
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
    return content if content.isascii() else codecs.BOM_UTF8 + content


def _cells(name: str, values: pa.Array) -> pa.Array:
    if pa.types.is_floating(values.type):
        numbers = values.to_numpy(zero_copy_only=False)
        # Adding zero turns -0.0 into 0.0.
        numbers = (numbers.round(6) if QUANTITY.search(name) else numbers) + 0.0
        text = pa.array(numbers, from_pandas=True).cast(pa.string())
        # A whole number keeps its point, so that the column is not read back as integers.
        whole = pc.ascii_is_decimal(pc.ascii_ltrim(text, "-"))
        return pc.binary_join_element_wise(text, pc.if_else(whole, ".0", ""), "")
    if pa.types.is_timestamp(values.type):
        return values.cast(pa.timestamp("s"), safe=False)
    if pa.types.is_boolean(values.type):
        return pc.if_else(values, "True", "False")
    if pa.types.is_integer(values.type):
        return values
    texts = values.cast(pa.string()).dictionary_encode()
    return _quoted(pc.replace_substring_regex(texts.dictionary, FORMULA_START, r"'\1")).take(texts.indices)


def _quoted(texts: pa.Array) -> pa.Array:
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, '[",\r\n]'), quoted, texts)


def read_csv(source: Path | BinaryIO, schema: Schema) -> pd.DataFrame:
    """Read back what `write_csv` wrote."""
    texts = [name for name, dtype in dtypes(schema).items() if dtype == "str"]
    frame = pd.read_csv(
        source,
        dtype=dict.fromkeys(texts, "str"),
        keep_default_na=False,
        na_values={name: [""] for name in dtypes(schema) if name not in texts},
    )
    return conform(schema, frame.assign(**{name: frame[name].str.removeprefix("'") for name in texts if name in frame}))
