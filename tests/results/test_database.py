import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from gridcast_pipeline.results.csv import write_csv
from gridcast_pipeline.results.database import OLDEST_DUCKDB, UnfinishedDatabase, remove_unfinished
from gridcast_pipeline.results.lineage import ColumnRecord, TableRecord
from gridcast_pipeline.results.reading import open_results
from gridcast_pipeline.results.sql import load_results
from gridcast_pipeline.runtime.store import Store
from gridcast_pipeline.runtime.validation import validated
from gridcast_pipeline.schemas.models import SiteDrivers
from tests.results.test_reading import locked
from tests.support.command import environment
from tests.support.shared import REPOSITORY

OLDEST = Path(os.environ.get("GRIDCAST_OLDEST_DUCKDB", REPOSITORY / ".venv/oldest-duckdb"))
UNDESCRIBED = """
    SELECT table_name FROM duckdb_tables() WHERE coalesce(comment, '') = ''
    UNION SELECT view_name FROM duckdb_views() WHERE NOT internal AND coalesce(comment, '') = ''
    UNION SELECT table_name FROM duckdb_columns() WHERE NOT internal AND coalesce(comment, '') = ''
"""


def ask(path, query):
    with duckdb.connect(path, read_only=True) as database:
        return database.execute(query).fetchall()


def drivers(store, *sites):
    row = {"scenario": "central", "driver": "gsp", "year": 2025, "value": 1.5, "origin": "given"}
    return SiteDrivers, [store.put(validated(SiteDrivers, pd.DataFrame([row | {"site": site}]))) for site in sites]


@pytest.fixture
def store(tmp_path):
    return Store.open(tmp_path)


@pytest.fixture
def unfinished(tmp_path, store):
    database = UnfinishedDatabase(tmp_path, store)
    yield database
    database.close()


def test_the_file_alone_holds_the_results_described(small, tmp_path):
    path, results = shutil.copy(small / "out/gridcast.duckdb", tmp_path / "sent.duckdb"), open_results(small / "out")
    assert {name for (name,) in ask(path, "SELECT table_name FROM duckdb_tables()")} == {*results.lineage.tables, "run"}
    assert ask(path, UNDESCRIBED) == []
    assert ask(path, "SELECT published, name, run_id, fingerprint FROM run") == [
        (True, "small", results.manifest.run_id, results.manifest.fingerprint)
    ]
    assert ask(path, "FROM gridcast_format") == [(1,)]


def test_text_comes_back_as_it_was_written(small, tmp_path):
    texts = [
        "007",
        "NA",
        "NULL",
        "",
        " ",
        " =1",
        "=1+1",
        "'a",
        "''",
        '"',
        'a,"b"',
        "a\nb",
        "a\r\nb",
        "\ra",
        "#",
        "Kōpū\\",
    ]
    write_csv(pd.DataFrame({"site": texts, "mw": float("nan")}), tmp_path / "names.csv")
    results = open_results(small / "out")
    columns = {"site": ColumnRecord(type="text", meaning=""), "mw": ColumnRecord(type="number", meaning="")}
    results.lineage.tables = {"names": TableRecord(description="", columns=columns, stages=[], inputs=[])}
    with duckdb.connect() as database:
        load_results(database, tmp_path, results.manifest, results.lineage)
        assert database.execute("FROM names").fetchall() == [(text, None) for text in texts]


def test_each_table_can_be_queried_as_soon_as_it_is_added(tmp_path, store, unfinished):
    path = tmp_path / "unfinished.duckdb"
    assert unfinished.add({"first": drivers(store, "A"), "none": drivers(store)})
    assert ask(path, "SELECT site FROM first UNION ALL SELECT site FROM none") == [("A",)]
    with locked(path):
        assert unfinished.add({"first": drivers(store, "A", "B"), "second": drivers(store, "C")})
    unfinished.close()
    assert ask(path, "SELECT site FROM first UNION ALL SELECT site FROM second") == [("A",), ("B",), ("C",)]
    assert ask(path, "SELECT published, note[:21] FROM run") == [(False, "Not published results")]
    assert ask(path, UNDESCRIBED) == []
    remove_unfinished(tmp_path)
    assert [entry.name for entry in tmp_path.iterdir()] == ["store"]


@pytest.mark.parametrize("refusal", [PermissionError, OSError])
def test_a_refused_swap_is_made_up_for(tmp_path, store, unfinished, monkeypatch, refusal):
    def refuse(*paths):
        raise refusal

    first = drivers(store, "A")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse)
        assert not unfinished.add({"first": first})
    assert [entry.name for entry in tmp_path.iterdir()] == ["store"]
    assert unfinished.add({"second": drivers(store, "B")})
    assert ask(tmp_path / "unfinished.duckdb", "SELECT site FROM first") == [("A",)]


WITH_THE_OLDEST = """
import sys
from pathlib import Path

import duckdb

from gridcast_pipeline.results.database import OLDEST_DUCKDB, UnfinishedDatabase, build_database
from gridcast_pipeline.results.reading import open_results
from gridcast_pipeline.runtime.store import Store
from tests.results.test_database import UNDESCRIBED, ask, drivers

assert duckdb.__version__ == OLDEST_DUCKDB, duckdb.__version__
out = Path(sys.argv[1])
for path in (out / "gridcast.duckdb", out / "unfinished.duckdb"):
    assert ask(path, UNDESCRIBED) == []
    counts = " UNION ALL ".join(f"SELECT count(DISTINCT hash(t)) FROM {name} t" for name, in ask(path, "SHOW TABLES"))
    assert max(ask(path, counts)) > (1,)
frame = open_results(out).table("peak_forecast")

store = Store.open(out)
views = {"added": drivers(store, "A")}
build_database(out / "gridcast.duckdb", out / "results", store, views)
assert open_results(out).fetch("SELECT site FROM added") == [("A",)]
assert open_results(out).table("peak_forecast").equals(frame) and frame["site"].dtype == "str"
unfinished = UnfinishedDatabase(out, store)
assert unfinished.add(views) and unfinished.add({"added": drivers(store, "B")})
unfinished.close()
assert ask(out / "unfinished.duckdb", "SELECT site FROM added") == [("B",)]
(out / "gridcast.duckdb").unlink()
assert open_results(out).table("peak_forecast").equals(frame)
"""


@pytest.mark.skipif(
    not OLDEST.is_dir(),
    reason=f"DuckDB {OLDEST_DUCKDB} is not at .venv/oldest-duckdb, where .ci/run puts it, or $GRIDCAST_OLDEST_DUCKDB",
)
def test_the_oldest_duckdb_reads_both_files_and_can_write_them(small, tmp_path, store, unfinished):
    assert f'"duckdb>={OLDEST_DUCKDB.removesuffix(".0")}"' in (REPOSITORY / "pyproject.toml").read_text()
    shutil.copytree(small / "out", tmp_path, dirs_exist_ok=True)
    for sites in ("A", "AB"):
        assert unfinished.add({"first": drivers(store, *sites), "none": drivers(store)})
    variables = environment(PYTHONPATH=f"{OLDEST}{os.pathsep}{REPOSITORY}")
    run = subprocess.run(
        [sys.executable, "-c", WITH_THE_OLDEST, tmp_path], capture_output=True, text=True, env=variables
    )
    assert run.returncode == 0, run.stderr
