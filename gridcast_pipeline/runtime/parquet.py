"""One site's rows of a table, to and from the bytes of a Parquet file."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gridcast_pipeline.schemas.base import repeated_text

# From this many rows, handling the site's name once saves more than it costs.
LONG_ROWS = 5000
TEXT = pd.StringDtype(na_value=np.nan)


def as_table(frame: pd.DataFrame) -> pa.Table:
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in frame.items()})


def as_frame(table: pa.Table) -> pd.DataFrame:
    """What `to_pandas` gives for the types that are stored, without the set-up that is most of its time on few rows."""
    columns = {
        name: pd.array(column, dtype=TEXT) if pa.types.is_large_string(column.type) else np.array(column.to_numpy())
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
    return pd.DataFrame(columns, copy=False)


def encode(table: pa.Table) -> memoryview:
    """The same rows always give the same bytes."""
    names, columns = table.column_names, table.columns
    times = [field.name for field in table.schema if pa.types.is_timestamp(field.type)]
    texts = [field.name for field in table.schema if pa.types.is_large_string(field.type)]
    if len(table) >= LONG_ROWS and "site" in names:
        site = pa.DictionaryArray.from_arrays(np.zeros(len(table), np.int32), [table["site"][0].as_py()], safe=False)
        columns[names.index("site")] = site
    # A column declared to have no empty value is written and read a third faster.
    fields = [pa.field(name, each.type, each.null_count > 0) for name, each in zip(names, columns, strict=True)]
    table = pa.Table.from_arrays(columns, schema=pa.schema(fields)).combine_chunks()
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="lz4",
        use_dictionary=texts,
        column_encoding=dict.fromkeys(times, "DELTA_BINARY_PACKED"),
        write_statistics=False,
        store_schema=False,
    )
    return memoryview(sink.getvalue())


def decode(content: bytes) -> pa.Table:
    file = pq.ParquetReader()
    file.open(pa.BufferReader(content), binary_type=pa.large_binary(), pre_buffer=False)
    if file.metadata.num_rows < LONG_ROWS or "site" not in (names := file.schema_arrow.names):
        return file.read_all(use_threads=False)
    place = names.index("site")
    table = file.read_all([other for other in range(len(names)) if other != place], use_threads=False)
    site = next(file.iter_batches(1, [0], [place], use_threads=False))["site"][0].as_py()
    return table.add_column(place, "site", repeated_text(site, len(table)))
