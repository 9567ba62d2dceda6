"""The store: tables as Parquet files named by their content, and small records that point to them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.files import write_whole
from gridcast_pipeline.core.folders import refuse_filing
from gridcast_pipeline.runtime import parquet

STORE_FORMAT = 1


@dataclass(frozen=True)
class Part:
    """Some rows of one table, all of one site."""

    sha256: str
    size_bytes: int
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
        return self.root.joinpath("tables", f"{part.sha256}.parquet")

    def record_path(self, key: str) -> Path:
        return self.root / f"{key}.json"

    def has(self, part: Part) -> bool:
        """A file that was cut short counts as missing, so that its job is done again."""
        try:
            return self.path_of(part).stat().st_size == part.size_bytes
        except FileNotFoundError:
            return False

    def put(self, frame: pd.DataFrame) -> Part:
        """Store one site's rows, which have passed their schema."""
        return self.put_each(frame, [len(frame)])[0]

    def put_each(self, frame: pd.DataFrame, sizes: Sequence[int]) -> list[Part]:
        """As `put`, for several sites whose rows follow one another."""
        table = parquet.as_table(frame)
        return [self._put(table.slice(end - rows, rows)) for rows, end in zip(sizes, accumulate(sizes), strict=True)]

    def _put(self, table: pa.Table) -> Part:
        content = parquet.encode(table)
        part = Part(hashlib.sha256(content).hexdigest(), len(content), len(table), *_span(table))
        if not self.has(part):
            write_whole(self.path_of(part), content)
        return part

    def get(self, *parts: Part) -> pd.DataFrame:
        """The parts of one table as a frame, after checking that their bytes are the ones that were stored."""
        return parquet.as_frame(self.table(parts))

    def table(self, parts: Sequence[Part]) -> pa.Table:
        """As `get`, without pandas."""
        return pa.concat_tables([_read(self.path_of(part)) for part in parts], promote_options="default")

    def recall(self, key: str) -> bytes | None:
        """The record kept under the key, if any."""
        try:
            return self.record_path(key).read_bytes()
        except FileNotFoundError:
            return None

    def remember(self, key: str, record: bytes) -> None:
        write_whole(self.record_path(key), record)


def _span(table: pa.Table) -> list[str]:
    times = [field.name for field in table.schema if pa.types.is_timestamp(field.type)]
    if name := next((name for name in (*times, "year") if name in table.column_names), None):
        return [str(end) for end in pc.min_max(table[name]).as_py().values() if end is not None]
    return []


def _read(path: Path) -> pa.Table:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        content = b""
    if hashlib.sha256(content).hexdigest() != path.stem:
        # With the file gone, the next run sees that the stage's work is missing and does it again.
        path.unlink(missing_ok=True)
        raise StoreError(f"{path} is damaged or missing. Run the whole study again to rebuild it.")
    return parquet.decode(content)
