"""Result tables in DuckDB: how they are loaded, into `gridcast.duckdb` or into memory, and whose a database is.

It goes by `lineage.json` and not by today's schemas, so it reads any release's results and imports no pandas.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC
from pathlib import Path

import duckdb

from gridcast_pipeline.results.lineage import Lineage, TableRecord
from gridcast_pipeline.results.manifest import Manifest

TYPES = {"text": "VARCHAR", "integer": "BIGINT", "number": "DOUBLE", "boolean": "BOOLEAN", "time": "TIMESTAMP"}
# Stating the dialect stops DuckDB from guessing it, which is slow and can be wrong.
DIALECT = (
    "auto_detect = false, header = true, delim = ',', quote = '\"', escape = '\"', new_line = '\\n', "
    "parallel = false, hive_partitioning = false"
)
RUN_COLUMNS = {
    "published": "Whether these are the results of a run that finished.",
    "name": "The study.",
    "run_id": "The run, as Dagster and manifest.json name it.",
    "created_at": "When the results were written, in UTC.",
    "version": "The version of gridcast that made them.",
    "fingerprint": "The same for two runs only if their software, settings and inputs are.",
}


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def path_literal(path: Path) -> str:
    """For DuckDB's file readers, which take a path as a glob."""
    return literal("".join(f"[{letter}]" if letter in "[*?" else letter for letter in path.as_posix()))


def comments(kind: str, name: str, description: str, columns: Mapping[str, str]) -> Iterator[str]:
    """Statements that describe a TABLE or a VIEW, and its columns."""
    yield f"COMMENT ON {kind} {identifier(name)} IS {literal(description)}"
    for column, meaning in columns.items():
        yield f"COMMENT ON COLUMN {identifier(name)}.{identifier(column)} IS {literal(meaning)}"


def run_row(manifest: Manifest) -> str:
    """A query for the one row that says which run made the results."""
    return (
        f"SELECT true AS published, {literal(manifest.name)} AS name, {literal(manifest.run_id)} AS run_id, "
        f"TIMESTAMP '{manifest.created_at.astimezone(UTC):%Y-%m-%d %H:%M:%S}' AS created_at, "
        f"{literal(manifest.versions['gridcast'])} AS version, {literal(manifest.fingerprint)} AS fingerprint"
    )


def connect() -> duckdb.DuckDBPyConnection:
    """A new database in memory, which will not take one of our variables for a table of the same name."""
    return duckdb.connect(config={"python_enable_replacements": False})


def connect_to_run(path: Path, manifest: Manifest) -> duckdb.DuckDBPyConnection | None:
    """A read-only connection to the file. None if it is absent, locked, damaged or another run's."""
    if not path.is_file():
        return None
    # Connecting to the path would share any connection that this process has to it, perhaps to a file since replaced.
    database = connect()
    with suppress(duckdb.Error):
        database.execute(f"ATTACH {literal(path)} AS gridcast (READ_ONLY); USE gridcast")
        database.execute(f"SET VARIABLE gridcast_dir = {path_literal(path.parent)}")
        if database.execute("FROM run").fetchall() == database.execute(run_row(manifest)).fetchall():
            return database
    database.close()
    return None


def load_results(database: duckdb.DuckDBPyConnection, folder: Path, manifest: Manifest, lineage: Lineage) -> None:
    """Create a described table for each CSV file, with its rows in the same order, and the table `run`."""
    statements = [
        f"CREATE TABLE run AS {run_row(manifest)}",
        *comments("TABLE", "run", "The run that made these results.", RUN_COLUMNS),
    ]
    for name, table in lineage.tables.items():
        statements.append(f"CREATE TABLE {identifier(name)} AS {_csv_rows(folder / f'{name}.csv', table)}")
        meanings = {column: record.meaning for column, record in table.columns.items()}
        statements += comments("TABLE", name, table.description, meanings)
    database.execute(";\n".join(statements))


def _csv_rows(path: Path, table: TableRecord) -> str:
    types = ", ".join(f"{literal(name)}: '{TYPES[column.type]}'" for name, column in table.columns.items())
    # A blank is empty text, and a leading apostrophe is only there to stop Excel from running a formula.
    cells = ", ".join(
        f"regexp_replace(coalesce({identifier(name)}, ''), '^''', '') AS {identifier(name)}"
        if column.type == "text"
        else identifier(name)
        for name, column in table.columns.items()
    )
    return f"SELECT {cells} FROM read_csv({path_literal(path)}, columns = {{{types}}}, {DIALECT})"
