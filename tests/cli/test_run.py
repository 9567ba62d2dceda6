import hashlib
import json
import os
import shutil
import subprocess
import sys

import duckdb
import pandas as pd
import pytest

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.readers.opening import request_for
from gridcast_pipeline.results.standing import results_stand
from tests.support.command import contents, environment, gridcast, gridcast_here
from tests.support.small_study import write_small_study

PROMISED_COLUMNS = {
    "energy_history": "site year metered_mwh outage_mwh spot_load_mwh weather_mwh normalised_mwh pv_mwh",
    "energy_forecast": "site scenario year poe method baseline_mwh energy_mwh",
    "peak_forecast": "site scenario season year poe method baseline_mw demand_mw",
    "model_candidates": "site terms r_squared verdict reason",
    "corrections": "site start end reason method energy_before_mwh energy_after_mwh",
}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """A folder with `study` and its results in `out`, and what the run printed."""
    folder = tmp_path_factory.mktemp("first run's [folder]")
    before = contents(write_small_study(folder / "study"))
    run = gridcast("run", "study", "--out", "out", cwd=folder)
    assert run.returncode == 0, run.stderr
    assert contents(folder / "study") == before
    return folder, run


@pytest.fixture
def copy(first, tmp_path):
    shutil.copytree(first[0], tmp_path / "copy")
    return tmp_path / "copy"


def test_the_summary_gives_the_headline_the_models_the_warnings_and_the_files(first):
    folder, run = first
    energy = pd.read_csv(folder / "out/results/energy_forecast.csv")
    total_mwh = energy.query("site == 'total' and scenario == 'central' and poe == 50")["energy_mwh"].iloc[0]
    for expected in (f"{total_mwh / 1000:.1f}", "Model", "Warnings: ", "results", "gridcast.duckdb"):
        assert expected in run.stdout
    assert "raw_load" in run.stderr
    assert "Warning:" not in run.stderr


def test_the_results_have_the_promised_columns_and_a_true_manifest(first):
    results = first[0] / "out/results"
    for name, columns in PROMISED_COLUMNS.items():
        assert set(columns.split()) <= set(pd.read_csv(results / f"{name}.csv").columns)
    manifest = json.loads((results / "manifest.json").read_text())
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in contents(results).items()}
    del hashes["manifest.json"]
    assert manifest["results"] == hashes
    for file in manifest["inputs"]:
        assert file["sha256"] == hashlib.sha256((first[0] / "study" / file["path"]).read_bytes()).hexdigest()
    assert (manifest["format_version"], manifest["seed"], manifest["versions"]["pandas"]) == (1, 0, pd.__version__)


def count(database, view):
    return database.sql(f"SELECT count(*) FROM {view}").fetchall()[0][0]


def test_the_database_names_every_stage_and_survives_a_move(first, copy):
    with duckdb.connect(first[0] / "out/gridcast.duckdb", read_only=True) as database:
        rows = {stage.name: count(database, stage.name) for stage in PIPELINE}
    assert rows["raw_load"] == 2 * 48 * 1827
    assert rows["outages"] == 0
    with duckdb.connect(copy / "out/gridcast.duckdb", read_only=True) as database:
        database.execute("SET VARIABLE gridcast_dir = ?", [str(copy / "out")])
        assert str(copy) in database.sql("SELECT table_files(['x'])").fetchall()[0][0][0]
        assert count(database, "poe_tables") == rows["poe_tables"] > 0


def test_a_second_run_on_shuffled_rows_gives_identical_tables(first, copy, capsys, monkeypatch):
    for path in (copy / "study").glob("*.csv"):
        rows = pd.read_csv(path, dtype=str, keep_default_na=False)
        rows.sample(frac=1, random_state=0).to_csv(path, index=False)
    assert gridcast_here(capsys, monkeypatch, "run", copy / "study", "--out", copy / "fresh")[0] == 0
    before, after = contents(first[0] / "out/results"), contents(copy / "fresh/results")
    assert {name for name in before if name.endswith(".csv") and before[name] != after[name]} == set()


def test_a_run_succeeds_while_another_process_holds_the_database_open(copy, capsys, monkeypatch):
    hold = "import duckdb, sys; db = duckdb.connect(sys.argv[1]); db.sql('CREATE TABLE t (x INT)'); print(); input()"
    database = copy / "out/gridcast.duckdb"
    with subprocess.Popen(
        [sys.executable, "-u", "-c", hold, database], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        arguments = ("run", copy / "study", "--out", copy / "out", "--set", "horizon_years=2")
        status, printed = gridcast_here(capsys, monkeypatch, *arguments)
        holder.kill()
    assert status == 0, printed
    with duckdb.connect(database) as reopened:
        assert reopened.sql("SELECT max(year) FROM energy_forecast").fetchall() == [(2026,)]
    assert json.loads((copy / "out/results/manifest.json").read_text())["overrides"] == ["horizon_years=2"]


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


MISTAKES = {
    "file": (lambda study: (study / "weather.csv").unlink(), ["weather.csv", "inputs.weather"]),
    "column": (lambda study: edit(study / "weather.csv", "tmin_c", "rain"), ["weather.csv", "tmin_c"]),
    "station": (lambda study: edit(study / "study.toml", "town = ", "towns = "), ["'towns'", "'town'"]),
    "driver year": (
        lambda study: edit(study / "drivers.csv", ",,2026,1243.0\n", ""),
        ["drivers.csv", "population", "2026"],
    ),
    "setting": (lambda study: edit(study / "study.toml", "horizon_years", "horizon"), ["'horizon_years'"]),
    "file in results": (lambda study: (study.parent / "out/results/mine.xlsx").touch(), ["mine.xlsx"]),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_gets_one_clear_message_and_leaves_the_results(mistake, copy, capsys, monkeypatch):
    make, expected = MISTAKES[mistake]
    make(copy / "study")
    before = contents(copy / "out/results")
    status, printed = gridcast_here(capsys, monkeypatch, "run", copy / "study", "--out", copy / "out")
    (message,) = [line for line in printed.splitlines() if not line.startswith("... ")]
    assert status == 1
    assert all(word in message for word in expected), message
    assert contents(copy / "out/results") == before


@pytest.mark.parametrize("arguments", [["run"], ["run", "x", "--set", "seed"], ["forecast"]])
def test_a_wrong_call_exits_with_2(arguments, capsys, monkeypatch):
    assert gridcast_here(capsys, monkeypatch, *arguments)[0] == 2


def test_help_imports_neither_dagster_nor_pandas():
    command = [sys.executable, "-X", "importtime", "-m", "gridcast_pipeline", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, env=environment(), check=True)
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"dagster", "pandas", "numpy"}


def test_a_rerun_does_nothing_only_while_nothing_has_changed(copy, capsys, monkeypatch):
    study, out = copy / "study", copy / "out"
    arguments = ("run", study, "--out", out)
    made = gridcast_here(capsys, monkeypatch, *arguments)[1]
    before = contents(out / "results")
    again = gridcast_here(capsys, monkeypatch, *arguments)[1]
    assert again.endswith("so its results stand.\n")
    assert all(line.strip() in made for line in again.splitlines()[:-1])
    assert contents(out / "results") == before

    def stands(*overrides):
        return results_stand(request_for(study, out, overrides))

    # An override is recorded even where it changes no setting.
    assert (stands(), stands("seed=1"), stands("seed=0")) == (True, False, False)
    part = next((out / "store/tables").iterdir())
    for path in (study / "study.toml", study / "load_0.csv", out / "results/peak_forecast.csv"):
        # The same size and time, so that only the content tells.
        content, status = path.read_bytes(), path.stat()
        for written, expected in ((content[:-1] + b" ", False), (content, True)):
            path.write_bytes(written)
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
            assert stands() == expected, path
    for path in (part, out / "store/runs", out / "gridcast.duckdb", out / "results/report.html"):
        path.rename(copy / "aside")
        assert not stands(), path
        (copy / "aside").rename(path)
    for path in (out / "FAILED.txt", out / "unfinished.duckdb", out / "results/mine.xlsx", out / "dagster/running/id"):
        path.touch()
        assert not stands(), path
        path.unlink()
    assert stands()
    assert "needs a scheduler" in gridcast_here(capsys, monkeypatch, *arguments, "--executor", "dask")[1]
    (out / "backtest").mkdir()
    (out / "backtest/scores.csv").touch()
    assert not stands()
