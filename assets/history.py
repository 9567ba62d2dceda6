"""Opens the run history that the command line and the UI share."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Self

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage
from filelock import FileLock

from gridcast_pipeline.core.workplace import DAGSTER_SETTINGS, dagster_home


class PooledEventLog(SqliteEventLogStorage):
    """Dagster's own SQLite event log, in the same files, with its connections kept open.

    The original opens a connection and compiles its SQL afresh for each event, which costs a run several seconds.
    """

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Mapping[str, Any]) -> Self:
        return cls(inst_data=inst_data, **config_value)

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[sqlalchemy.Connection]:
        return self._pooled(run_id or "index")

    def index_connection(self) -> AbstractContextManager[sqlalchemy.Connection]:
        return self._pooled("index")

    @contextmanager
    def _pooled(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in self._engines:
            with super().run_connection(shard):  # Makes the shard's tables.
                engine = sqlalchemy.create_engine(self.conn_string_for_shard(shard), connect_args={"timeout": 60})
            # With a write-ahead log, this cannot corrupt the file, and it saves a disk flush per event.
            sqlalchemy.event.listen(engine, "connect", lambda raw, _: raw.execute("PRAGMA synchronous = NORMAL"))
            self._engines[shard] = engine
        with self._engines[shard].begin() as connection:
            yield connection

    def dispose(self) -> None:
        for engine in self._engines.values():
            engine.dispose()
        super().dispose()


def open_instance(out: Path) -> dg.DagsterInstance:
    """The output folder's Dagster instance. One that the user has configured is opened as it is."""
    home = dagster_home(out)
    # Two first runs at once would both create the history's tables.
    with FileLock(home / ".lock"):
        if os.environ.get("DAGSTER_HOME") or (home / "dagster.yaml").read_text() != DAGSTER_SETTINGS:
            return dg.DagsterInstance.from_config(str(home))
        event_log = {"base_dir": str(home / "history" / "runs") + os.sep}
        overrides = {
            "event_log_storage": {"module": __name__, "class": PooledEventLog.__name__, "config": event_log},
            # Capturing output starts two more processes, and would swallow the progress bar.
            "compute_logs": {
                "module": "dagster._core.storage.noop_compute_log_manager",
                "class": "NoOpComputeLogManager",
            },
        }
        return dg.DagsterInstance.local_temp(str(home), overrides)
