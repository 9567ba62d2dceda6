"""`gridcast_pipeline.run`, as a script or a notebook calls it."""

import os
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from datetime import date

import dagster as dg
import numpy as np
import pytest

import gridcast_pipeline
from tests.support.command import environment
from tests.support.small_study import write_small_study


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_small_study(tmp_path_factory.mktemp("api") / "study", years=3)


def test_settings_are_python_values_and_the_results_can_be_queried(study, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    kept = {"site": "North", "start": date(2023, 3, 1), "end": date(2023, 3, 2), "reason": 'A "fair", 50% é'}
    settings = {"horizon_years": np.int64(2), "name": "2024", "scenarios": ["central"], "cleaning.keep": [kept]}
    results = gridcast_pipeline.run(str(study), out="~/out", settings=settings)
    assert results.folder == tmp_path / "out/results"
    assert (results.settings["name"], results.settings["cleaning"]["keep"][0]["reason"]) == ("2024", kept["reason"])
    assert set(results.table("energy_forecast")["year"]) == {2025, 2026}
    assert results.sql("SELECT count(DISTINCT site) AS sites FROM raw_load")["sites"].tolist() == [2]
    with pytest.raises(gridcast_pipeline.GridcastError, match="Did you mean 'horizon_years'"):
        gridcast_pipeline.run(study, out=tmp_path, settings={"horizon": 2})
    with pytest.raises(gridcast_pipeline.GridcastError, match="'seed' cannot be None"):
        gridcast_pipeline.run(study, out=tmp_path, settings={"seed": None})


def test_every_stage_works_within_its_own_step_of_dagsters_timeline(study, tmp_path, monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    worked = []
    results = gridcast_pipeline.run(
        study, tmp_path, executor="processes", workers=2, progress=lambda stage, *_: worked.append((stage, time.time()))
    )
    with dg.DagsterInstance.from_config(str(tmp_path / "dagster")) as instance:
        steps = {step.step_key: step for step in instance.get_run_step_stats(results.manifest.run_id)}
        (last,) = instance.fetch_materializations(dg.AssetKey("results"), limit=1).records
        keys = [dg.AssetKey(name) for name in steps]
        assert [key for key in keys if instance.get_latest_materialization_event(key) is None] == []
    assert {"raw_load", "poe_tables"} < {stage for stage, _ in worked}
    assert [stage for stage, at in worked if not steps[stage].start_time <= at <= steps[stage].end_time] == []
    assert last.asset_materialization.metadata["report"].value == str(tmp_path / "results/report.html")


def test_a_script_needs_no_main_guard_to_use_workers(study, tmp_path):
    call = f"gridcast_pipeline.run({str(study)!r}, 'out', executor='processes', workers=2)"
    (tmp_path / "script.py").write_text(
        f"import gridcast_pipeline\nprint('begun')\nprint(len({call}.table('sites')))\n"
    )
    run = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert (run.returncode, run.stdout.split()) == (0, ["begun", "3"]), run.stderr


def test_a_run_leaves_the_callers_output_where_it_was(study, tmp_path):
    def streams():
        return os.fstat(1).st_ino, os.fstat(2).st_ino

    seen = set()
    with (
        open(1, "w", closefd=False) as out,
        open(2, "w", closefd=False) as err,
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        gridcast_pipeline.run(study, tmp_path, progress=lambda *_: seen.add(streams()))
    assert seen == {streams()}


def test_a_run_whose_input_changes_leaves_no_database_that_says_it_is_published(tmp_path):
    study = write_small_study(tmp_path / "study", sites=["North"], years=3)

    def touch(stage, *_):
        if stage == "site_reports":
            next((tmp_path / "study").glob("*.csv")).touch()

    with pytest.raises(gridcast_pipeline.GridcastError, match="changed during the run"):
        gridcast_pipeline.run(study, tmp_path / "out", progress=touch)
    assert [path.name for path in (tmp_path / "out").glob("*.duckdb")] == ["unfinished.duckdb"]
