"""Release 0.1.0's two promises: its interface is only ever added to, and what it wrote stays usable.

They share a file so that parallel workers, which are given whole files, make the rerun only once.
"""

import importlib.util
import json
import runpy
import shutil

import dagster as dg
import duckdb
import pandas as pd
import pytest

from gridcast_pipeline.evaluation.stored import read_backtest
from tests.release import interface
from tests.release.archive import FILING, gridcast, hashes, unpack

RECORDED = json.loads(interface.RECORD.read_text())
POE10 = ("--site", "Northside", "--season", "summer", "--year", "2026", "--poe", "10")


def assert_kept(section, now):
    faults = list(interface.broken(RECORDED[section], now))
    assert not faults, "\n".join(faults)


def table(folder, name):
    return pd.read_csv(folder / "out/results" / f"{name}.csv")


def poe10_mw(folder):
    rows = table(folder, "peak_forecast").set_index(["site", "scenario", "season", "year", "poe"])
    return rows["demand_mw"].loc["Northside", "central", "summer", 2026, 10]


def manifest(folder):
    return json.loads((folder / "out/results/manifest.json").read_text())


def leaves(number):
    return [leaf for part in number["parts"] for leaf in leaves(part)] or [number]


class TestInterface:
    def test_commands_keep_their_arguments_and_flags(self):
        assert_kept("commands", interface.commands())

    def test_the_study_keeps_its_keys(self):
        assert_kept("study_keys", interface.study_keys())

    def test_methods_and_file_formats_keep_their_names(self, old):
        assert_kept("named_choices", interface.named_choices(old))

    def test_dagster_keeps_its_assets_checks_jobs_and_configuration(self):
        assert_kept("definitions", interface.definitions())

    def test_the_environment_configures_the_definitions(self, old, tmp_path, monkeypatch):
        monkeypatch.setenv("GRIDCAST_STUDY", str(old / "study"))
        monkeypatch.setenv("GRIDCAST_OUT", str(tmp_path))
        monkeypatch.setenv("GRIDCAST_EXECUTOR", "processes")
        monkeypatch.setenv("GRIDCAST_WORKERS", "3")
        monkeypatch.setenv("GRIDCAST_REFRESH_CRON", "0 6 * 8,9 1")
        defs = runpy.run_path(importlib.util.find_spec("gridcast_pipeline.definitions").origin)["defs"]
        config = dg.validate_run_config(defs.resolve_job_def("forecast"))["resources"]["study"]["config"]
        expected = {"path": str(old / "study"), "out": str(tmp_path), "executor": "processes", "workers": 3}
        assert {name: config[name] for name in expected} == expected
        assert defs.resolve_schedule_def("yearly_refresh").cron_schedule == "0 6 * 8,9 1"

    def test_files_keep_their_columns(self, rerun):
        assert_kept("files", interface.files(rerun / "out"))

    def test_the_database_keeps_its_tables_and_columns(self, rerun):
        assert_kept("database", interface.database(rerun / "out"))

    @pytest.mark.parametrize(
        ("then", "now", "faults"),
        [
            ({"a.csv": ["x"]}, {"a.csv": ["y", "x"], "b.csv": []}, []),
            ({"a.csv": ["x"]}, {"a.csv": ["y"]}, ["a.csv: x is gone"]),
            ({"run": {"--out": {}}}, {"run": {}}, ["run --out is gone"]),
            ({"--out": {"envvar": "A"}}, {"--out": {"envvar": "B"}}, ["--out envvar was A, and is B"]),
            ({"seed": {"required": True}}, {"seed": {}}, []),
            ({"seed": {}}, {"seed": {"required": True}}, ["seed is now required"]),
            ({"pv.a": {}}, {"pv.a": {}, "pv.b": {"required": True}}, ["pv.b is new and required"]),
            ({"pv.a": {}}, {"pv.a": {}, "wind": {}, "wind.b": {"required": True}}, []),
        ],
    )
    def test_only_harmless_additions_pass(self, then, now, faults):
        assert list(interface.broken(then, now)) == faults


class TestReadingWhatItWrote:
    def test_the_archive_is_the_releases(self, old):
        assert manifest(old)["versions"]["gridcast"] == "0.1.0"

    def test_read_backtest_gives_the_record_and_the_tables(self, old):
        backtest, folder = read_backtest(old / "out"), old / "out/backtest"
        written = json.loads((folder / "backtest.json").read_text())
        assert backtest.record.created_at == pd.Timestamp(written.pop("created_at"))
        del written["format_version"]  # A migration may raise it.
        assert {name: getattr(backtest.record, name) for name in written} == written
        for name in ("scores", "forecasts", "omissions"):
            frame, stored = getattr(backtest, name), pd.read_csv(folder / f"{name}.csv")
            assert set(frame) >= set(stored)
            assert len(frame) == len(stored)
            numbers = stored.dropna(axis="columns", how="all").select_dtypes("number")
            pd.testing.assert_frame_equal(frame[numbers.columns], numbers, check_dtype=False)

    def test_read_backtest_gives_none_where_there_is_none(self, tmp_path):
        assert read_backtest(tmp_path) is None

    @pytest.mark.parametrize("results", ["out", "out/results", FILING])
    def test_a_peak_is_explained(self, old, results):
        answer = json.loads(gridcast(old, "explain", results, *POE10, "--format", "json"))
        number = answer["numbers"][0]
        assert number["value"] == pytest.approx(poe10_mw(old))
        assert sum(leaf["value"] for leaf in leaves(number)) == pytest.approx(number["value"], abs=1e-4)
        assert "population" in [leaf["label"] for leaf in leaves(number)]
        assert hashes(old / "study")["load.csv"] in json.dumps(answer["sections"])

    @pytest.mark.parametrize(
        "number",
        [
            ("energy", "--site", "Southside", "--year", "2027"),
            ("minimum", "--site", "Southside", "--year", "2027", "--season", "annual"),
            ("energy_history", "--site", "Northside", "--year", "2023"),
        ],
        ids=lambda number: number[0],
    )
    def test_other_numbers_are_explained_in_full(self, old, number):
        parts = leaves(json.loads(gridcast(old, "explain", FILING, *number, "--format", "json"))["numbers"][0])
        assert len(parts) > 1
        assert not [part for part in parts if "not accounted for" in part["label"]]

    def test_the_results_do_not_differ_from_their_filing(self, old):
        assert "No change in any" in gridcast(old, "diff", "out", FILING)

    def test_verify_finds_the_filing_intact_and_reruns_it(self, old):
        before = hashes(old / FILING)
        seal = (old / "seal.txt").read_text()
        printed = gridcast(old, "verify", FILING, "--seal", seal, "--workers", "1", exits=(0, 1))
        assert "Intact" in printed
        assert "ALTERED" not in printed
        assert "VERIFIED" in printed or "SOFTWARE CHANGED" in printed
        assert hashes(old / FILING) == before

    def test_verify_still_notices_an_edit(self, old, tmp_path):
        filing = shutil.copytree(old / FILING, tmp_path / "filing")
        with (filing / "results/peak_forecast.csv").open("a") as file:
            file.write("\n")
        assert "ALTERED" in gridcast(tmp_path, "verify", filing, "--hashes-only", exits=(1,))

    def test_its_results_can_be_published(self, tmp_path):
        gridcast(unpack(tmp_path), "publish", "out", "--as", "again", "--study", "study")
        assert "Intact" in gridcast(tmp_path, "verify", "out/filings/again", "--hashes-only")
        assert hashes(tmp_path / "out/filings/again/results") == hashes(tmp_path / FILING / "results")

    def test_clean_keeps_the_results_and_the_tables_behind_them(self, old, tmp_path):
        gridcast(unpack(tmp_path), "clean", "out")
        for folder in ("out/results", "out/backtest", FILING):
            assert hashes(tmp_path / folder) == hashes(old / folder)
        with duckdb.connect(tmp_path / "out/gridcast.duckdb", read_only=True) as database:
            database.execute("SET VARIABLE gridcast_dir = ?", [str(tmp_path / "out")])
            rows = {name: database.sql(f'FROM "{name}"').shape[0] for name in RECORDED["database"]}
        assert rows["raw_load"] > 0
        assert rows["peak_forecast"] == len(table(old, "peak_forecast"))


class TestRunningOverItsFolder:
    def test_the_results_and_the_backtest_are_replaced(self, old, rerun):
        assert manifest(rerun)["run_id"] != manifest(old)["run_id"]
        assert read_backtest(rerun / "out").record.created_at != read_backtest(old / "out").record.created_at

    @pytest.mark.parametrize("folder", [FILING, "study"])
    def test_the_filing_and_the_inputs_are_untouched(self, old, rerun, folder):
        assert hashes(rerun / folder) == hashes(old / folder)

    def test_the_old_run_stays_in_the_history(self, old, rerun):
        with dg.DagsterInstance.from_config(str(rerun / "out/dagster")) as instance:
            for run_id in (manifest(old)["run_id"], manifest(rerun)["run_id"]):
                assert instance.get_run_by_id(run_id).is_success
                assert instance.all_logs(run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION)

    @pytest.mark.parametrize("name", ["energy_history", "energy_forecast", "peak_forecast"])
    def test_the_published_methods_give_the_same_numbers_for_each_site(self, old, rerun, name):
        # The growth range is gridcast's own estimate, which a later release may improve.
        then = table(old, name).drop(columns=["growth_low", "growth_high"], errors="ignore")
        keys = [key for key in ("site", "scenario", "season", "year", "poe") if key in then]
        then, now = (
            rows.query("site != 'total'").set_index(keys).sort_index()
            for rows in (then, table(rerun, name)[then.columns])
        )
        pd.testing.assert_frame_equal(now, then, check_dtype=False, rtol=1e-7, atol=2e-6)

    def test_the_filing_is_bridged_to_todays_run(self, old, rerun, tmp_path):
        answer = json.loads(gridcast(rerun, "diff", FILING, "out", "peak", *POE10, "--format", "json"))
        bridge = answer["numbers"][0]
        assert bridge["value"] == pytest.approx(poe10_mw(rerun))
        assert bridge["parts"][0]["value"] == pytest.approx(poe10_mw(old))
        gridcast(rerun, "diff", FILING, "out", "--to", tmp_path / "bridges.csv")
        assert set(pd.read_csv(tmp_path / "bridges.csv")["measure"]) == {"energy", "peak", "minimum"}

    def test_the_filing_is_compared_with_what_happened(self, old, rerun):
        outturn = pd.read_csv(rerun / "out/outturn/outturn.csv")
        peak = outturn.query("site == 'Northside' and season == 'summer' and year == 2025")
        filed = table(old, "peak_forecast").query("site == 'Northside' and season == 'summer' and year == 2025")
        assert peak["forecast"].item() == pytest.approx(
            filed.query("scenario == 'central' and poe == 50")["demand_mw"].item()
        )
        assert peak["revisions"].item() == pytest.approx(0, abs=1e-5)

    def test_a_trace_reaches_the_filed_peak(self, old, rerun):
        (trace,) = (rerun / "out/traces").iterdir()
        assert pd.read_csv(trace)["demand_mw"].max() == pytest.approx(poe10_mw(old))
