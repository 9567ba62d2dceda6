"""The backtest, end to end on a generated network."""

import shutil
from dataclasses import replace

import dagster as dg
import pandas as pd
import pytest
from typer.testing import CliRunner

from gridcast_pipeline.assets.backtest import backtest_job
from gridcast_pipeline.cli.main import app
from gridcast_pipeline.core.errors import InputError, StoreError
from gridcast_pipeline.evaluation.backtest import Options, backtest_and_store, run_backtest
from gridcast_pipeline.evaluation.page import render
from gridcast_pipeline.evaluation.stored import read_backtest, write_backtest
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.peak import PeakForecast
from tests.support.command import copies
from tests.support.runs import run_study, serial_run

COMPARED = ("annual_regression", "last_year", "customer_class", "daily_regression")


@pytest.fixture(scope="module")
def out(study):
    methods = [word for name in COMPARED for word in ("--method", name)]
    arguments = ["backtest", str(study), "--out", str(study / "out"), "--executor", "serial", *methods]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert "are their actual values" in result.stdout
    return study / "out"


@pytest.fixture(scope="module")
def backtest(out):
    return read_backtest(out)


def test_combined_beats_holding_flat_on_a_growing_network(backtest):
    assert backtest.record.origins == [2022, 2023]
    ratios = backtest.scores.query("site == '' and horizon == 0").set_index(["measure", "method"])["ratio"]
    assert ratios["energy", "combined"] < 0.4 < 0.8 < ratios["energy", "last_year"]
    assert ratios["peak", "combined"] < 0.6


def test_a_method_without_its_input_is_listed_and_not_scored(backtest):
    assert backtest.omissions[["kind", "name"]].to_numpy().tolist() == [["method", "customer_class (energy)"]]
    assert "residential" in backtest.omissions["reason"][0]
    assert "customer_class" not in set(backtest.scores["method"])


def test_no_trace_of_an_origin_stays_in_the_store(out):
    columns = [set(pd.read_parquet(path)) for path in (out / "store" / "tables").rglob("*.parquet")]
    assert sum("timestamp" in names for names in columns) <= 2
    assert not any("reason" in names and "timestamp" in names for names in columns)


@pytest.mark.parametrize(("energy", "peak"), [("combined", "combined"), ("annual_regression", "daily_regression")])
def test_it_scores_what_a_run_without_the_later_load_would_have_published(study, backtest, tmp_path, energy, peak):
    then = shutil.copytree(study, tmp_path / "then", ignore=shutil.ignore_patterns("out"))
    pd.read_parquet(then / "load.parquet").query("timestamp < '2023-01-01'").to_parquet(then / "load.parquet")
    pd.read_csv(then / "weather.csv").query("date < '2023'").to_csv(then / "weather.csv", index=False)
    settings = ("horizon_years=5", f"energy.method={energy}", f"peak.method={peak}")
    done = run_study(then, tmp_path / "out", *settings, until=["poe_tables"])
    scored = backtest.forecasts.query("origin == 2022").set_index(["method", "season", "year"]).sort_index()
    energy_mwh = done.table(EnergyForecast, "grows").set_index(["poe", "year"])["energy_mwh"]
    peak_mw = done.table(PeakForecast, "grows").set_index(["poe", "season", "year"])["demand_mw"]
    assert scored["poe50"][energy, "annual", 2024] == pytest.approx(energy_mwh[50, 2024], rel=1e-9)
    assert scored["poe10"][peak, "summer", 2024] == pytest.approx(peak_mw[10, "summer", 2024], rel=1e-9)


def test_outcomes_are_those_of_the_load_file(study, backtest):
    load_mw = pd.read_parquet(study / "load.parquet").set_index("timestamp")["demand_mw"]
    actual = backtest.forecasts.groupby(["season", "year"])["actual"].first()
    assert actual["annual", 2024] == pytest.approx(load_mw["2024"].sum() / 2)
    assert actual["summer", 2024] == load_mw["2023-11":"2024-04"].max()


def test_the_page_keeps_names_as_text_and_needs_no_network(backtest):
    name = "<script>alert(1)</script>"
    page = render(replace(backtest, record=backtest.record.model_copy(update={"name": name})))
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "http" not in page
    assert "<svg" in page


def test_a_changed_table_is_refused_and_no_backtest_is_none(backtest, tmp_path):
    assert read_backtest(tmp_path) is None
    folder = write_backtest(backtest, "", tmp_path)
    (folder / "scores.csv").write_text("measure\n")
    with pytest.raises(StoreError, match=r"scores\.csv"):
        read_backtest(tmp_path)


@pytest.mark.parametrize("name", ["scores.csv", "backtest.html"])
def test_a_changed_file_is_kept_when_the_backtest_is_replaced(backtest, tmp_path, name):
    (write_backtest(backtest, "", tmp_path) / name).write_text("a note")
    write_backtest(backtest, "", tmp_path)
    assert {name: copy.read_text() for name, copy in copies(tmp_path).items()} == {f"backtest/{name}": "a note"}


def test_an_analysts_file_is_not_replaced(study, tmp_path):
    (tmp_path / "backtest").mkdir()
    (tmp_path / "backtest" / "notes.txt").write_text("mine")
    with pytest.raises(StoreError, match=r"notes\.txt"):
        backtest_and_store(serial_run(study, tmp_path), Options())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (Options(methods=["combine"]), "Did you mean 'combined'"),
        (Options(first_origin=2010), "complete in 2020 to 2024"),
        (Options(last_origin=2024), "unlike 2024"),
        (Options(2023, 2022), "after the last"),
    ],
)
def test_impossible_options(study, out, options, message):
    with pytest.raises(InputError, match=message):
        run_backtest(serial_run(study, out), options)


def test_the_dagster_job_writes_the_same_forecasts(study, backtest, tmp_path):
    config = {"ops": {"score_methods": {"config": {"first_origin": 2023, "methods": ["combined"]}}}}
    run = serial_run(study, tmp_path)
    result = backtest_job.execute_in_process(config, resources={"study": dg.ResourceDefinition.hardcoded_resource(run)})
    assert len(result.get_asset_materialization_events()) == 1
    stored = read_backtest(tmp_path)
    assert stored.record.fingerprint == run.fingerprint
    expected = backtest.forecasts.query("origin == 2023 and method in ('combined', 'naive')")
    pd.testing.assert_frame_equal(stored.forecasts, expected.reset_index(drop=True))
