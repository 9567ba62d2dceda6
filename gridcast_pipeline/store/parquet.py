"""One site's rows of a table, to and from the bytes of a Parquet file."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gridcast_pipeline.schemas.base import repeated_text

# From this many rows, handling the site's name once saves more than it costs.
LONG_ROWS = 5000


def as_table(frame: pd.DataFrame) -> pa.Table:
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in frame.items()})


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
    file = pq.ParquetFile(pa.BufferReader(content), binary_type=pa.large_binary(), pre_buffer=False)
    if file.metadata.num_rows < LONG_ROWS or "site" not in (names := file.schema.names):
        return file.read(use_threads=False)
    table = file.read([name for name in names if name != "site"], use_threads=False)
    site = next(file.iter_batches(1, columns=["site"], use_threads=False))["site"][0].as_py()
    return table.add_column(names.index("site"), "site", repeated_text(site, len(table)))
