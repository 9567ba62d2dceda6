"""`gridcast.duckdb`, which names every stage's table."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import duckdb

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.runtime.store import STORE_FORMAT, Part, Store
from gridcast_pipeline.schemas.base import Schema, dtypes

SQL_TYPES = {"str": "VARCHAR", "float64": "DOUBLE", "int64": "BIGINT", "bool": "BOOLEAN", "datetime64[us]": "TIMESTAMP"}


def _text(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"


def _query(store: Store, schema: Schema, parts: Sequence[Part]) -> str:
    if not parts:
        columns = ", ".join(f'NULL::{SQL_TYPES[dtype]} AS "{name}"' for name, dtype in dtypes(schema).items())
        return f"SELECT {columns} WHERE false"
    # The folder is a macro, so that the views still work after the output folder has been moved.
    names = ", ".join(_text(store.path_of(part).name) for part in parts)
    return f"SELECT * FROM read_parquet(table_files([{names}]), hive_partitioning = false)"


def build_catalogue(path: Path, store: Store, views: Mapping[str, tuple[Schema, Sequence[Part]]]) -> None:
    """Write a new database at `path` with a view of each table."""
    # read_parquet takes its paths as globs.
    folder = "".join(f"[{letter}]" if letter in "[*?" else letter for letter in store.root.parent.as_posix())
    statements = [
        "CREATE MACRO table_files(names) AS list_transform(names, lambda name: "
        f"coalesce(getvariable('gridcast_dir'), {_text(folder)}) || '/store/tables/' || name)",
        f"CREATE VIEW gridcast_format AS SELECT {STORE_FORMAT} AS version",
    ]
    for name, (schema, parts) in views.items():
        statements.append(f'CREATE VIEW "{name}" AS {_query(store, schema, parts)}')
        statements.append(f'COMMENT ON VIEW "{name}" IS {_text((schema.__doc__ or "").splitlines()[0])}')
    for leftover in (path, _log_of(path)):
        leftover.unlink(missing_ok=True)
    try:
        with duckdb.connect(path, config={"threads": 1}) as database:
            database.execute(";\n".join(["BEGIN", *statements, "COMMIT"]))
    except duckdb.Error as error:
        raise StoreError(f"The catalogue could not be written: {error}. Check the folder's free space.") from None


def swap_in(new: Path, catalogue: Path) -> bool:
    """Put the new database in place. Whoever has the old one open keeps it. False if the system will not allow that."""
    try:
        # A log left by whoever wrote to the old file would be replayed into the new one.
        _log_of(catalogue).unlink(missing_ok=True)
        new.replace(catalogue)
    except PermissionError:
        return False
    return True


def _log_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")
