"""The store: tables as Parquet files named by their content, and small records that point to them."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gridcast_pipeline.errors import StoreError
from gridcast_pipeline.schemas.base import repeated
from gridcast_pipeline.store.files import write_whole
from gridcast_pipeline.store.swap import refuse_filing

STORE_FORMAT = 1
# Small tables such as the weather are read by job after job, so the latest few stay in memory.
KEPT_BYTES = 1_000_000
KEPT_PARTS = 32


@dataclass(frozen=True)
class Part:
    """Some rows of one table, all of one site."""

    sha256: str
    rows: int
    first: str = ""
    """The earliest time or year in the part, where the table has one."""
    last: str = ""


@dataclass(frozen=True)
class Store:
    """A folder that any number of processes may write at once: no file in it ever changes its meaning."""

    root: Path

    @classmethod
    def open(cls, out: Path) -> "Store":
        """The store of an output folder, made if it is new."""
        refuse_filing(out)
        store = cls(out.resolve() / "store")
        marker = store.root / "format_version"
        if not marker.exists():
            write_whole(marker, f"{STORE_FORMAT}\n".encode())
        elif (found := marker.read_text().strip()) != str(STORE_FORMAT):
            raise StoreError(
                f"{store.root} has format {found}, and this gridcast reads format {STORE_FORMAT}. "
                "Upgrade gridcast, or choose another output folder."
            )
        return store

    def path_of(self, part: Part) -> Path:
        return self.root / "tables" / f"{part.sha256}.parquet"

    def record_path(self, key: str) -> Path:
        return self.root / f"{key}.json"

    def has(self, part: Part) -> bool:
        return self.path_of(part).exists()

    def put(self, frame: pd.DataFrame) -> Part:
        """Store a frame that has passed its schema."""
        columns = {name: pa.array(values, from_pandas=True) for name, values in frame.items()}
        # A column declared to have no empty value is written and read a third faster.
        fields = [pa.field(name, values.type, nullable=values.null_count > 0) for name, values in columns.items()]
        table = pa.table(list(columns.values()), schema=pa.schema(fields)).combine_chunks()
        times = [field.name for field in table.schema if pa.types.is_timestamp(field.type)]
        texts = [field.name for field in table.schema if pa.types.is_large_string(field.type)]
        sink = pa.BufferOutputStream()
        pq.write_table(
            table,
            sink,
            compression="lz4",
            use_dictionary=texts,
            column_encoding=dict.fromkeys(times, "DELTA_BINARY_PACKED"),
            write_statistics=False,
        )
        content = memoryview(sink.getvalue())
        when = frame[times[0]] if times else frame.get("year")
        span = () if when is None else (str(when.min()), str(when.max()))
        part = Part(hashlib.sha256(content).hexdigest(), len(frame), *span)
        if not self.has(part):
            write_whole(self.path_of(part), content)
        return part

    def get(self, part: Part) -> pd.DataFrame:
        """Read a part, after checking that its bytes are the ones that were stored."""
        path = self.path_of(part)
        status = path.stat() if path.exists() else None
        if status is not None and status.st_size <= KEPT_BYTES:
            return _read_recent(path, status.st_mtime_ns, status.st_size).copy(deep=False)
        return _read(path)

    def head(self, part: Part, rows: int) -> pd.DataFrame:
        """The first rows of a part, for a preview."""
        with pq.ParquetFile(self.path_of(part)) as file:
            frame: pd.DataFrame = next(file.iter_batches(rows, use_threads=False)).to_pandas()
        return frame

    def recall(self, key: str) -> bytes | None:
        """The record kept under the key, if any."""
        try:
            return self.record_path(key).read_bytes()
        except FileNotFoundError:
            return None

    def remember(self, key: str, record: bytes) -> None:
        write_whole(self.record_path(key), record)


def _read(path: Path) -> pd.DataFrame:
    content = path.read_bytes() if path.exists() else b""
    if hashlib.sha256(content).hexdigest() != path.stem:
        # With the file gone, the next run sees that the stage's work is missing and does it again.
        path.unlink(missing_ok=True)
        raise StoreError(f"{path} is damaged or missing. Run the whole study again to rebuild it.")
    file = pq.ParquetFile(pa.BufferReader(content))
    names = file.schema_arrow.names
    table = file.read([name for name in names if name != "site"], use_threads=False)
    frame: pd.DataFrame = table.to_pandas(use_threads=False)
    if "site" in names:
        # A part is all of one site, and decoding its name for every row would take as long as the numbers do.
        site = next(file.iter_batches(1, columns=["site"], use_threads=False))["site"][0].as_py()
        frame.insert(names.index("site"), "site", repeated(site, len(frame)))
    return frame


@lru_cache(maxsize=KEPT_PARTS)
def _read_recent(path: Path, modified_ns: int, size_bytes: int) -> pd.DataFrame:
    return _read(path)
