"""Run history in the output folder, which may be on a network share. Its `dagster.yaml` names `History`.

Dagster puts its SQLite files in WAL mode, whose shared memory cannot span two computers. Here they keep SQLite's
rollback journal, which needs only file locks. The webserver and the daemon import this module, so it imports no stage.
"""

import json
import sqlite3
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self
from weakref import WeakSet

import dagster as dg
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.sqlite_storage import DagsterSqliteStorage
from dagster._serdes import ConfigurableClassData
from sqlalchemy import Connection, Dialect, Engine, event

from gridcast_pipeline.assets.liveness import Launcher
from gridcast_pipeline.core.run_history import BUSY_SECONDS

_HOMES: set[Path] = set()


class History(dg.DagsterInstance):
    """Dagster's instance with other defaults. A setting could not name the folder, which may be moved."""

    @classmethod
    def config_schema(cls) -> dict[str, Any]:
        return {}

    @staticmethod
    def config_defaults(base_dir: str) -> Mapping[str, ConfigurableClassData | None]:
        folder = json.dumps({"base_dir": base_dir}, ensure_ascii=False)
        return {
            **InstanceRef.config_defaults(base_dir),
            "storage": ConfigurableClassData(__name__, JournalledStorage.__name__, folder),
            "run_launcher": ConfigurableClassData(Launcher.__module__, Launcher.__name__, "{}"),
        }


class JournalledStorage(DagsterSqliteStorage):
    """Dagster's own files and tables, never in WAL mode."""

    @classmethod
    def from_config_value(cls, inst_data: ConfigurableClassData, config_value: Mapping[str, Any]) -> Self:
        if not _HOMES:
            event.listen(Dialect, "do_connect", _take_turns, insert=True)
            event.listen(Engine, "before_cursor_execute", _refuse_wal, retval=True)
        _HOMES.add(Path(config_value["base_dir"]).resolve())
        return cls.from_local(config_value["base_dir"], inst_data)


class TidyConnection(sqlite3.Connection):
    """Closing it ends its reads. One that Ctrl-C or Terminate cut short would otherwise lock out every writer."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._cursors = WeakSet[sqlite3.Cursor]()

    def cursor(self, *arguments: Any) -> Any:
        self._cursors.add(cursor := super().cursor(*arguments))
        return cursor

    def end_reads(self) -> None:
        while self._cursors:
            self._cursors.pop().close()

    def close(self) -> None:
        self.end_reads()
        super().close()


def _is_history(database: str | None) -> bool:
    return bool(database) and not _HOMES.isdisjoint(Path(str(database)).resolve().parents)


def _take_turns(dialect: Dialect, record: object, arguments: list[str], options: dict[str, Any]) -> None:
    """Without WAL, readers and a writer take turns."""
    if dialect.name == "sqlite" and options.get("timeout") != BUSY_SECONDS and _is_history(arguments[0]):
        options.update(timeout=BUSY_SECONDS, factory=TidyConnection)


def _refuse_wal(
    connection: Connection, cursor: object, statement: str, values: object, *_: object
) -> tuple[str, object]:
    if statement.startswith("PRAGMA journal_mode") and _is_history(connection.engine.url.database):
        statement = "PRAGMA journal_mode=DELETE"
    return statement, values
