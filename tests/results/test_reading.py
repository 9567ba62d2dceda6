import shutil
import subprocess
import sys
from contextlib import contextmanager

import duckdb
import pandas as pd
import pytest

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.core.errors import GridcastError, StoreError
from gridcast_pipeline.results.csv import read_csv
from gridcast_pipeline.results.reading import open_results
from tests.support.command import environment
from tests.support.results import QUICK, edit, make_results


@pytest.fixture
def out(small, tmp_path):
    """A copy of the output folder, at a path that could be taken for a glob, for SQL or for a partition."""
    return shutil.copytree(small / "out", tmp_path / "o'ut [1]/site=x")


@contextmanager
def locked(path):
    hold = "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(); input()"
    with subprocess.Popen([sys.executable, "-uc", hold, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        try:
            yield
        finally:
            holder.kill()


@pytest.mark.parametrize("with_database", [True, False])
def test_every_table_is_what_its_file_holds(out, with_database):
    if not with_database:
        (out / "gridcast.duckdb").unlink()
    results = open_results(str(out / "results"))
    assert {*PIPELINE.result_tables, "run"} <= set(results.tables)
    assert ("outage_corrected_load" in results.tables) == with_database
    for name, schema in PIPELINE.result_tables.items():
        pd.testing.assert_frame_equal(results.table(name), read_csv(out / f"results/{name}.csv", schema), obj=name)
    query = "SELECT DISTINCT site FROM peak_forecast WHERE site = {}"
    assert results.sql(query.format("?"), ["North"]).to_dict("list") == {"site": ["North"]}
    assert results.fetch(query.format("$site"), {"site": "South"}) == [("South",)]
    for query, message in {
        "FROM peak_forcast": "Did you mean 'peak_forecast'",
        "SELECT demand FROM peak_forecast": "Did you mean 'demand_mw'",
        "SELEC 1": "syntax error",
        "FROM query": "no table 'query'",
        "DELETE FROM sites": "read-only",
        "": "empty",
    }.items():
        with pytest.raises(GridcastError, match=message):
            results.sql(query)
    with pytest.raises(GridcastError, match=r"no table 'site list'\. Did you mean"):
        results.table("site list")


def test_a_stage_is_read_from_the_store_beside_the_results(out):
    results = open_results(out)
    assert results.fetch("SELECT count(*) FROM outage_corrected_load") == [(2 * 48 * 1827,)]
    shutil.rmtree(out / "store")
    with pytest.raises(GridcastError, match="store no longer holds"):
        results.table("outage_corrected_load")


def test_the_database_is_not_kept_open_and_a_locked_one_is_done_without(out):
    results = open_results(out)
    sites = results.table("sites")
    with locked(out / "gridcast.duckdb"):
        pd.testing.assert_frame_equal(results.table("sites"), sites)
        with pytest.raises(GridcastError, match="locked"):
            results.table("raw_load")
    assert "raw_load" in results.tables


def test_a_later_run_never_answers_for_an_earlier_one(small, out):
    earlier, last_year = open_results(out), "SELECT max(year) FROM energy_forecast"
    assert earlier.fetch(last_year) == [(2027,)]
    with duckdb.connect(out / "gridcast.duckdb", read_only=True):  # As a notebook may have it.
        make_results(small / "study", out, *QUICK, "horizon_years=2", whole=True)
        later = open_results(out)
        assert later.fetch(last_year) == [(2026,)]
        assert "raw_load" in later.tables
    with pytest.raises(StoreError, match="open them again"):
        earlier.fetch(last_year)


def test_an_edited_file_is_refused(out):
    (out / "gridcast.duckdb").write_text("damaged")
    edit(out / "results/sites.csv", "North", "Nought")
    with pytest.raises(StoreError, match=r"sites\.csv is missing, or is not the file"):
        open_results(out).table("sites")


def test_the_summary_needs_only_the_results_and_nothing_slow(small):
    code = (
        "import sys; from gridcast_pipeline.cli.summary import print_summary;"
        "from gridcast_pipeline.results.reading import open_results; print_summary(open_results(sys.argv[1]));"
        "assert not {'pandas', 'pandera', 'dagster', 'gridcast_pipeline.models'} & set(sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code, small / "out"], capture_output=True, text=True, env=environment())
    assert run.returncode == 0, run.stderr
    assert "small: history to 2023-24, scenario central" in run.stdout
