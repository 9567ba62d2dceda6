"""The DuckDB files of an output folder: `gridcast.duckdb` for the last good run, `unfinished.duckdb` for a later one.

Each is built aside and renamed into place, so a run never waits for someone who has the old one open.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.files import scratch_beside
from gridcast_pipeline.core.workplace import CATALOGUE, UNFINISHED
from gridcast_pipeline.results.reading import Results
from gridcast_pipeline.results.sql import RUN_COLUMNS, comments, identifier, literal, load_results, path_literal
from gridcast_pipeline.runtime.store import STORE_FORMAT, Part, Store
from gridcast_pipeline.schemas.base import Schema, dtypes

Views = Mapping[str, tuple[Schema, Sequence[Part]]]
"""By name, a table's schema and the stored parts that hold its rows."""

OLDEST_DUCKDB = "1.4.0"
"""The oldest that pyproject.toml allows. Files are written in its format."""
# DuckDB's smallest. Most tables are small, and would leave its usual blocks of 256 kB nearly empty.
BLOCK_BYTES = 16_384
SQL_TYPES = {"str": "VARCHAR", "float64": "DOUBLE", "int64": "BIGINT", "bool": "BOOLEAN", "datetime64[us]": "TIMESTAMP"}
NOT_PUBLISHED = (
    f"Not published results: the tables of a run that is under way, or that stopped early. See {CATALOGUE} for the "
    "last good run."
)


def build_database(path: Path, results_folder: Path, store: Store, views: Views) -> None:
    """Write a new database: a table for each result file, the table `run`, and a view for each other name."""
    results = Results(results_folder)
    statements = list(_store_access(store))
    for name, (schema, parts) in views.items():
        if name not in results.lineage.tables:
            statements += _view(store, name, schema, parts)
    _remove(path)
    try:
        with duckdb.connect() as database:
            database.execute(f"{_attach(path)}; BEGIN")
            load_results(database, results.folder, results.manifest, results.lineage)
            # Closing would write the file too, but would not report a full disk.
            database.execute(";\n".join([*statements, "COMMIT", "CHECKPOINT built"]))
    except duckdb.Error as error:
        _remove(path)
        raise StoreError(f"The database could not be written: {error}. Check the folder's free space.") from None


class UnfinishedDatabase:
    """Keeps `unfinished.duckdb` up to date with a view of each table that a run has made so far."""

    def __init__(self, out: Path, store: Store) -> None:
        self._path, self._store = out / UNFINISHED, store
        self._started_at = datetime.now(UTC)
        self._wanted: dict[str, tuple[Schema, Sequence[Part]]] = {}
        self._written: Views = {}
        # The file grows in private, and only copies are handed out, which their readers may lock or write to.
        self._private: TemporaryDirectory[str] | None = None
        self._database: duckdb.DuckDBPyConnection | None = None

    def add(self, views: Views) -> bool:
        """Add or replace these views. False if the system refused, in which case the next call makes up for it."""
        self._wanted |= {name: (schema, tuple(parts)) for name, (schema, parts) in views.items()}
        copy = scratch_beside(self._path)
        try:
            copy.write_bytes(self._updated().read_bytes())
            return swap_in(copy, self._path)
        except (OSError, duckdb.Error):
            self.close()
            return False
        finally:
            with suppress(OSError):
                copy.unlink(missing_ok=True)

    def close(self) -> None:
        """Free what `add` works with. `unfinished.duckdb` stays."""
        if self._database is not None:
            self._database.close()
        if self._private is not None:
            self._private.cleanup()
        self._database, self._private, self._written = None, None, {}

    def _updated(self) -> Path:
        statements = []
        if self._database is None or self._private is None:
            self._private = TemporaryDirectory(prefix="gridcast-", ignore_cleanup_errors=True)
            self._database = duckdb.connect(config={"threads": 1})
            # Nothing here need survive a power cut. Older releases of DuckDB lack the setting.
            with suppress(duckdb.CatalogException):
                self._database.execute("SET fsync_mode = 'none'")
            statements += [*_store_access(self._store), *self._run_table()]
        for name, view in self._wanted.items():
            if self._written.get(name) != view:
                statements += _view(self._store, name, *view)
        path = Path(self._private.name, UNFINISHED)
        if statements:
            # Windows lets no one read a file that is attached.
            closing = "COMMIT; CHECKPOINT built; USE memory; DETACH built"
            self._database.execute(";\n".join([_attach(path), "BEGIN", *statements, closing]))
            self._written = dict(self._wanted)
        return path

    def _run_table(self) -> Iterator[str]:
        yield (
            f"CREATE TABLE run AS SELECT false AS published, {literal(NOT_PUBLISHED)} AS note, "
            f"TIMESTAMP '{self._started_at:%Y-%m-%d %H:%M:%S}' AS started_at"
        )
        columns = {"note": "What this file holds.", "started_at": "When the run started, in UTC."}
        yield from comments("TABLE", "run", NOT_PUBLISHED, {"published": RUN_COLUMNS["published"], **columns})


def remove_unfinished(out: Path) -> None:
    """Windows will not remove a file that is open. It then stays until a later run, and still says what it is."""
    for path in (out / UNFINISHED, *out.glob(f".{UNFINISHED}.*.tmp")):
        with suppress(PermissionError):
            _remove(path)


def swap_in(new: Path, catalogue: Path) -> bool:
    """Put the new database in place. Whoever has the old one open keeps it. False if the system will not allow that."""
    try:
        # A log left by whoever wrote to the old file would be replayed into the new one.
        log_of(catalogue).unlink(missing_ok=True)
        new.replace(catalogue)
    except PermissionError:
        return False
    return True


def _attach(path: Path) -> str:
    options = f"STORAGE_VERSION 'v{OLDEST_DUCKDB}', BLOCK_SIZE {BLOCK_BYTES}"
    return f"ATTACH {literal(path)} AS built ({options}); USE built"


def _store_access(store: Store) -> Iterator[str]:
    # The folder is in a macro, so that the views still work after it has been moved.
    yield (
        "CREATE MACRO table_files(names) AS list_transform(names, lambda name: "
        f"coalesce(getvariable('gridcast_dir'), {path_literal(store.root.parent)}) || '/store/tables/' || name)"
    )
    yield f"CREATE VIEW gridcast_format AS SELECT {STORE_FORMAT} AS version"
    yield from comments("VIEW", "gridcast_format", "The format of the store.", {"version": "The format's number."})


def _view(store: Store, name: str, schema: Schema, parts: Sequence[Part]) -> Iterator[str]:
    if parts:
        files = ", ".join(literal(store.path_of(part).name) for part in parts)
        rows = f"SELECT * FROM read_parquet(table_files([{files}]), hive_partitioning = false)"
    else:
        cells = (f"NULL::{SQL_TYPES[dtype]} AS {identifier(column)}" for column, dtype in dtypes(schema).items())
        rows = f"SELECT {', '.join(cells)} WHERE false"
    yield f"CREATE OR REPLACE VIEW {identifier(name)} AS {rows}"
    meanings = {column: spec.description or "" for column, spec in schema.to_schema().columns.items()}
    yield from comments("VIEW", name, " ".join((schema.__doc__ or "").split()), meanings)


def _remove(database: Path) -> None:
    database.unlink(missing_ok=True)
    log_of(database).unlink(missing_ok=True)


def log_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")
