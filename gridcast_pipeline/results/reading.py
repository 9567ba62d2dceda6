"""`open_results`, which reads a folder of results on its own: without the inputs or today's schemas.

pandas and DuckDB are imported on first use, so that `explain` and `diff` start at once.
"""

import calendar
import csv
import hashlib
import io
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridcast_pipeline.core.errors import GridcastError, StoreError, did_you_mean
from gridcast_pipeline.core.files import file_sha256
from gridcast_pipeline.core.folders import FILING
from gridcast_pipeline.core.workplace import CATALOGUE, NEW_CATALOGUE, RESULTS
from gridcast_pipeline.results.filing import STUDY, read_filing, seal_of
from gridcast_pipeline.results.lineage import Lineage
from gridcast_pipeline.results.manifest import LINEAGE, MANIFEST, parse_record, read_manifest
from gridcast_pipeline.study.base import main_of, month_end

if TYPE_CHECKING:
    import pandas as pd
    from duckdb import DuckDBPyConnection

Parameters = Sequence[object] | Mapping[str, object] | None
"""The values of a query's `?` in order, or of its `$name` by name."""

PARSERS: dict[str, Callable[[str], Any]] = {
    "integer": int,
    "number": lambda cell: float(cell) if cell else None,
    "boolean": lambda cell: cell == "True",
}


class Row(dict[str, Any]):
    """A row of a result table, which knows where it is."""

    def __init__(self, table: str, number: int, cells: Iterable[tuple[str, Any]]) -> None:
        super().__init__(cells)
        self.table = table
        self.number = number
        """As a spreadsheet counts."""

    def pick(self, *columns: str) -> dict[str, Any]:
        """Those of the columns that the row has."""
        return {name: self[name] for name in columns if name in self}


def _text(cell: str) -> str:
    return cell.removeprefix("'")


def results_in(path: Path) -> Path:
    """The folder of results that the path is or holds."""
    for folder in (path, path / RESULTS):
        if (folder / MANIFEST).is_file():
            return folder
    if path.suffix == ".toml" or (path / STUDY).is_file():
        raise StoreError(
            f"{path} holds no results. Give the study's output folder: out/<its name>, or what --out named."
        )
    raise StoreError(f"{path} holds no results. Check the path, or run the study first.")


def open_results(path: str | os.PathLike[str]) -> "Results":
    """The results at `path`: an output folder, a filing, or the `results` of either, made by any release."""
    return Results(results_in(Path(path).expanduser()))


class Results:
    """The results of one run. `tables`, `table` and `sql` are the supported interface.

    It holds no file open. Once a later run has replaced the folder, it gives this run's answer or raises an error.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.manifest = read_manifest(folder)
        self.settings = self.manifest.settings
        self.filing = None
        if (home := self.folder.parent).joinpath(FILING).is_file():
            self.filing = read_filing(home)
            self.seal = seal_of(home)
            if self.filing.files.get(f"{RESULTS}/{MANIFEST}") != file_sha256(folder / MANIFEST):
                raise StoreError(f"{folder / MANIFEST} has changed since it was sealed. Run `gridcast verify`.")
        self.lineage = parse_record(Lineage, self.read(LINEAGE), folder / LINEAGE)
        self._cells: dict[str, dict[str, list[tuple[int, list[str]]]]] = {}
        self._rows: dict[tuple[str, str | None], list[Row]] = {}
        self._indexes: dict[tuple[Any, ...], dict[tuple[Any, ...], list[Row]]] = {}
        self._sources: dict[str, dict[str, list[dict[str, Any]]]] = {}

    def __repr__(self) -> str:
        return f"<Results: {self.description}>"

    @property
    def tables(self) -> list[str]:
        """The names that `table` and `sql` know. An output folder's include the table of every stage."""
        with self._connection() as database:
            return _names(database)

    def table(self, name: str) -> "pd.DataFrame":
        """A whole table, such as `peak_forecast`."""
        from gridcast_pipeline.results.sql import identifier

        return self.sql(f"SELECT * FROM {identifier(name.removesuffix('.csv'))}")

    def sql(self, query: str, parameters: Parameters = None) -> "pd.DataFrame":
        """The answer to a query in DuckDB's SQL, which can read the tables but not change them.

        For example, `results.sql("SELECT * FROM peak_forecast WHERE site = ? AND poe = 10", ["North"])`.
        """
        with self._answer(query, parameters) as answer:
            texts = [place for place, column in enumerate(answer.description or ()) if str(column[1]) == "VARCHAR"]
            frame = answer.df()
        # Whether DuckDB gives text as `str` or as `object` depends on its release.
        return frame.astype(dict.fromkeys(frame.columns[texts], "str"))

    def fetch(self, query: str, parameters: Parameters = None) -> list[tuple[Any, ...]]:
        """As `sql`, but as plain rows, without pandas."""
        with self._answer(query, parameters) as answer:
            return answer.fetchall()

    @cached_property
    def description(self) -> str:
        manifest = self.manifest
        what = f"what-if {manifest.launch.what_if}" if manifest.launch.what_if else "results"
        what = f"filing {self.filing.name}" if self.filing else what
        return (
            f"{what} of {manifest.name}, history to {manifest.history_to}, "
            f"run on {manifest.created_at:%Y-%m-%d %H:%M} UTC by gridcast {manifest.versions['gridcast']}"
        )

    @property
    def main_scenario(self) -> str:
        return main_of(self.settings["scenarios"])

    def months(self, year: int, season: str = "annual") -> str:
        """The stretch of time that a year or a season names: `November 2028 to April 2029`."""
        months = self.settings["seasons"].get(season)
        last, count = (months[-1], len(months)) if months else (self.settings["year_end_month"], 12)
        first_year, first = divmod(year * 12 + last - count, 12)
        return f"{calendar.month_name[first + 1]} {first_year} to {calendar.month_name[last]} {year}"

    def days(self, year: int) -> int:
        """In one of the study's years."""
        last = self.settings["year_end_month"]
        return (month_end(year, last) - month_end(year - 1, last)).days

    def members(self, site: str) -> list[str]:
        """A group's sites. Empty for a site."""
        return self.lineage.groups.get(site, [])

    def columns(self, table: str) -> list[str]:
        return list(self.lineage.tables[table].columns) if table in self.lineage.tables else []

    def rows(self, table: str, site: str | None = None, **wanted: Any) -> list[Row]:
        """The rows that have these values. A table that these results lack has none."""
        if table not in self.lineage.tables:
            return []
        key = (table, site, *wanted)
        if key not in self._indexes:
            index = defaultdict(list)
            for row in self._of_site(table, site):
                index[tuple(row.get(name) for name in wanted)].append(row)
            self._indexes[key] = index
        return self._indexes[key].get(tuple(wanted.values()), [])

    def row(self, table: str, site: str | None = None, **wanted: Any) -> Row | None:
        return next(iter(self.rows(table, site, **wanted)), None)

    def source_rows(self, kind: str, site: str) -> list[dict[str, Any]]:
        """A small input's rows for the site, after those for every site."""
        if kind not in self._sources:
            self._sources[kind] = defaultdict(list)
            if stored := self.lineage.source_rows.get(kind):
                for cells in stored.rows:
                    row = dict(zip(stored.columns, cells, strict=True))
                    self._sources[kind][row.get("site", "")].append(row)
        return self._sources[kind][""] + (self._sources[kind][site] if site else [])

    def _of_site(self, table: str, site: str | None) -> list[Row]:
        if table not in self._cells:
            self._cells[table] = self._split(table)
        if (table, site) not in self._rows:
            by_site, columns = self._cells[table], self.lineage.tables[table].columns
            cells = sorted(row for rows in by_site.values() for row in rows) if site is None else by_site.get(site, [])
            parsers = [(name, PARSERS.get(column.type, _text)) for name, column in columns.items()]
            self._rows[table, site] = [
                Row(table, number, ((name, parse(cell)) for (name, parse), cell in zip(parsers, row, strict=True)))
                for number, row in cells
            ]
        return self._rows[table, site]

    def _split(self, table: str) -> dict[str, list[tuple[int, list[str]]]]:
        reader = csv.reader(io.StringIO(self.read(f"{table}.csv").decode("utf-8-sig"), newline=""))
        header, by_site = next(reader), defaultdict(list)
        place = header.index("site") if "site" in header else None
        for number, row in enumerate(reader, start=2):
            by_site["" if place is None else _text(row[place])].append((number, row))
        return by_site

    def read(self, name: str) -> bytes:
        """One of the files, checked against the manifest."""
        path = self.folder / name
        content = path.read_bytes() if name in self.manifest.results and path.is_file() else None
        if content is None or hashlib.sha256(content).hexdigest() != self.manifest.results[name]:
            raise StoreError(
                f"{path} is missing, or is not the file that the manifest records. If a run has replaced the results, "
                "open them again. Otherwise restore it, or run the study again."
            )
        return content

    @contextmanager
    def _answer(self, query: str, parameters: Parameters) -> Iterator["DuckDBPyConnection"]:
        import duckdb

        with self._connection() as database:
            try:
                database.execute("BEGIN TRANSACTION READ ONLY")
                if (answer := database.execute(query, parameters)) is None:
                    raise GridcastError("The query is empty.")
                yield answer
            except duckdb.Error as error:
                with suppress(duckdb.Error):
                    database.execute("ROLLBACK")
                raise GridcastError(self._in_plain_words(str(error), database)) from None

    def _in_plain_words(self, error: str, database: "DuckDBPyConnection") -> str:
        if table := re.search(r'Table with name "?(.*?)"? does not exist', error):
            known = _names(database)
            message = f"There is no table '{table[1]}'. {did_you_mean(table[1], known)}"
            if set(known) <= {*self.lineage.tables, "run"}:
                message += f" The tables of stages need this run's {CATALOGUE}, which is absent, replaced or locked."
            return message
        if column := re.search(r'column (?:named )?"(.*?)".*?Candidate bindings:([^\n]*)', error, re.DOTALL):
            candidates = {name.rpartition(".")[2] for name in re.findall(r'"(.*?)"', column[2])}
            return f"There is no column '{column[1]}'. {did_you_mean(column[1], candidates)}"
        if ".parquet" in error and "/store/tables/" in error:
            return f"The store no longer holds that table. Run the study again to rebuild it. {error}"
        return f"The query failed. {error}"

    @contextmanager
    def _connection(self) -> Iterator["DuckDBPyConnection"]:
        """To the folder's database if it is this run's and can be read, and otherwise to a copy of the CSV files."""
        from gridcast_pipeline.results.sql import connect_to_run

        for name in (CATALOGUE, NEW_CATALOGUE):
            if database := connect_to_run(self.folder.parent / name, self.manifest):
                break
        else:
            database = self._in_memory.cursor()
        with database:
            yield database

    @cached_property
    def _in_memory(self) -> "DuckDBPyConnection":
        import duckdb

        from gridcast_pipeline.results.sql import connect, load_results

        database = connect()
        try:
            load_results(database, self.folder, self.manifest, self.lineage)
        except duckdb.Error as error:
            raise StoreError(f"The tables in {self.folder} could not be read: {error}") from None
        finally:
            # Checked afterwards, because a run may replace the files while they load.
            for name in self.lineage.tables:
                self.read(f"{name}.csv")
        return database


def _names(database: "DuckDBPyConnection") -> list[str]:
    return sorted(name for (name,) in database.execute("SHOW TABLES").fetchall())
