"""Reads a results folder on its own: no store, no inputs, no pandas and none of today's schemas."""

import calendar
import csv
import hashlib
import io
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.files import file_sha256
from gridcast_pipeline.core.folders import FILING
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.results.filing import STUDY, read_filing, seal_of
from gridcast_pipeline.results.lineage import Lineage
from gridcast_pipeline.results.manifest import LINEAGE, MANIFEST, parse_record, read_manifest
from gridcast_pipeline.study.base import main_of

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


class Published:
    """One set of results. Each file is checked against the manifest as it is read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = read_manifest(folder)
        self.settings = self.manifest.settings
        self.filing = None
        if (home := folder.resolve().parent).joinpath(FILING).is_file():
            self.filing = read_filing(home)
            self.seal = seal_of(home)
            if self.filing.files.get(f"{RESULTS}/{MANIFEST}") != file_sha256(folder / MANIFEST):
                raise StoreError(f"{folder / MANIFEST} has changed since it was sealed. Run `gridcast verify`.")
        self.lineage = parse_record(Lineage, self._read(LINEAGE), folder / LINEAGE)
        self._cells: dict[str, dict[str, list[tuple[int, list[str]]]]] = {}
        self._rows: dict[tuple[str, str | None], list[Row]] = {}
        self._indexes: dict[tuple[Any, ...], dict[tuple[Any, ...], list[Row]]] = {}
        self._sources: dict[str, dict[str, list[dict[str, Any]]]] = {}

    @classmethod
    def open(cls, path: Path) -> Self:
        """`path` is an output folder, a filing, or the `results` of either."""
        return cls(results_in(path))

    @cached_property
    def description(self) -> str:
        manifest = self.manifest
        what = f"filing {self.filing.name}" if self.filing else "results"
        return (
            f"{what} of {manifest.name}, history to {manifest.last_history_year}, "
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
                    self._sources[kind][row["site"]].append(row)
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
        reader = csv.reader(io.StringIO(self._read(f"{table}.csv").decode("utf-8-sig"), newline=""))
        header, by_site = next(reader), defaultdict(list)
        place = header.index("site") if "site" in header else None
        for number, row in enumerate(reader, start=2):
            by_site["" if place is None else _text(row[place])].append((number, row))
        return by_site

    def _read(self, name: str) -> bytes:
        path = self.folder / name
        content = path.read_bytes() if name in self.manifest.results and path.is_file() else None
        if content is None or hashlib.sha256(content).hexdigest() != self.manifest.results[name]:
            raise StoreError(
                f"{path} is missing, or is not the file that the manifest records. "
                "If a run has just replaced the results, ask again. Otherwise restore it, or run the study again."
            )
        return content
