import json
import os
from datetime import UTC, date, datetime, timedelta

import dagster as dg
import pandas as pd
import pytest
from dagster._core.definitions.run_request import InstigatorType
from dagster._core.remote_origin import RemoteInstigatorOrigin, RemoteRepositoryOrigin
from dagster._core.scheduler.instigation import (
    InstigatorState,
    InstigatorStatus,
    ScheduleInstigatorData,
    SensorInstigatorData,
)
from dagster._core.workspace.load import location_origins_from_yaml_paths

from gridcast_pipeline.assets.automation import input_sensor, served_definitions, yearly_refresh
from gridcast_pipeline.assets.lineage import SOURCES, column_lineage
from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.assets.served import ServedStudy
from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.workplace import DAGSTER_SETTINGS
from gridcast_pipeline.definitions import defs
from gridcast_pipeline.filing.publish import publish
from gridcast_pipeline.refresh.watching import Watch, look
from gridcast_pipeline.refresh.yearly import carried_over, due_year, refresh_cron, refreshed, study_zone
from gridcast_pipeline.results.manifest import Launch, Refresh, read_manifest
from gridcast_pipeline.schemas.base import dtypes
from gridcast_pipeline.study.loading import load_study
from tests.support.browser import wait_until
from tests.support.processes import SCRIPTS, running
from tests.support.results import QUICK, edit, hashes, make_results
from tests.support.runs import serial_run
from tests.support.shared import REPOSITORY
from tests.support.small_study import write_small_study

PERTH = "sites.North={timezone = 'Australia/Perth'}"


def test_the_date_and_the_zone_follow_from_the_study(small):
    june, december = (load_study(small / "study", [f"year_end_month={month}"]).study for month in (6, 12))
    assert (refresh_cron(june), refresh_cron(december)) == ("0 6 15 8 *", "0 6 15 2 *")
    assert [due_year(june, date(2025, month, 15)) for month in (6, 7)] == [2024, 2025]
    assert [due_year(december, day) for day in (date(2025, 12, 31), date(2026, 2, 15))] == [2024, 2025]
    assert study_zone(june) == "Australia/Brisbane"
    assert study_zone(load_study(small / "study", [PERTH]).study) == "Etc/GMT-10"


def cut(path, rows):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-rows]))


def test_a_refresh_refuses_a_year_whose_data_is_not_in(small, study):
    def refresh(year, accept=False):
        return refreshed(serial_run(study, small / "out", ["last_history_year=2023"]), year, accept)

    run, record = refresh(2024)
    assert (run.study_file.study.last_history_year, record) == (2024, Refresh(year=2024, study_year=2023))
    with pytest.raises(InputError, match=r"load of 2025, which ends on 2025-06-30.*North: readings end on 2024-06-30"):
        refresh(2025, accept=True)
    with pytest.raises(InputError, match="move it back"):
        refresh(2022)
    cut(study / "load_1.csv", 24 * 3)
    with pytest.raises(InputError, match=r"\(South: readings end on 2024-06-27\).*accept_missing_sites"):
        refresh(2024)
    assert refresh(2024, accept=True)[1].year == 2024
    cut(study / "weather.csv", 100)
    with pytest.raises(InputError, match="weather of 2024"):
        refresh(2024, accept=True)


def test_the_sensor_waits_for_stillness_and_fires_once(small, study):
    latest, watch = read_manifest(small / "out/results"), Watch()

    def launches(now):
        nonlocal watch
        verdict = look(load_study(study), latest, watch, now, 60)
        watch = verdict.watch
        return verdict.launch

    assert not any(map(launches, (0, 1000)))
    for now in (2000, 2100, 2200):
        with (study / "load_2.csv").open("a") as growing:
            growing.write("a part of the file\n")
        os.utime(study / "load_2.csv", (0, 0))
        assert not launches(now)
    assert [launches(now) for now in (2230, 2260, 2290, 9000)] == [False, True, False, False]
    (study / "weather.csv").unlink()
    assert not any(map(launches, (9100, 9900)))


def test_a_refreshed_year_holds_until_the_study_names_another(small, study):
    refresh = Refresh(year=2025, study_year=2024)
    changes = {"overrides": ["seed=1", "last_history_year=2025"], "launch": Launch(refresh=refresh)}
    latest = read_manifest(small / "out/results").model_copy(update=changes | {"study_path": str(study / "study.toml")})
    assert carried_over(load_study(study), latest) == (changes["overrides"], refresh)
    edit(study / "study.toml", "last_history_year = 2024", "last_history_year = 2023")
    assert carried_over(load_study(study), latest) == (["seed=1"], None)


def test_a_broken_study_does_not_stop_the_definitions_from_loading(tmp_path):
    served = ServedStudy(path=str(tmp_path), out=str(tmp_path))
    assert "cannot be read" in yearly_refresh(served).description
    with pytest.raises(InputError, match="cannot be read"):
        input_sensor(served).evaluate_tick(dg.build_sensor_context())


def test_materialize_all_is_the_forecast_alone():
    forecast = defs.resolve_job_def("forecast").asset_layer.executable_asset_keys
    assert defs.resolve_asset_graph().materializable_asset_keys == forecast
    assert defs.resolve_job_def("backtest").executor_def is dg.in_process_executor


def test_column_lineage_names_real_columns_and_covers_every_computed_number():
    columns = {stage.name: dtypes(stage.writes[0]) for stage in PIPELINE}
    for written in (sources for declared in SOURCES.values() for sources in declared.values()):
        for asset, column in (source.split(".") for source in written.split()):
            assert column in (*columns[asset], "*") or asset == "regression_selection"
    for stage in PIPELINE:
        if stage.name in SOURCES or stage.method:
            numbers = {name for name, dtype in columns[stage.name].items() if dtype == "float64"}
            assert numbers <= column_lineage(stage).deps_by_column.keys(), stage.name


def test_a_failure_is_shown_and_launchpad_settings_are_recorded(study, forecast, monkeypatch):
    monkeypatch.chdir(study.parent)
    out = forecast(study, "out")
    served, before = ServedStudy(path=str(study), out=str(out), executor="serial"), hashes(out / "results")
    definitions = served_definitions(served)
    instance = dg.DagsterInstance.ephemeral()

    def launch(job, *assets, **config):
        result = definitions.resolve_job_def(job).execute_in_process(
            {"resources": {"study": {"config": config}}},
            instance,
            raise_on_error=False,
            asset_selection=[dg.AssetKey(name) for name in assets] or None,
        )
        return result, instance.get_run_by_id(result.run_id).tags.get("gridcast/problem")

    assert "load of 2030" in launch("refresh", refresh_year=2030)[1]
    assert "launch the refresh job again" in (out / "FAILED.txt").read_text()
    overrides = [*QUICK, "name=what if"]
    assert "present inputs and settings" in launch("forecast", "results", overrides=overrides)[1]
    assert hashes(out / "results") == before

    result, problem = launch("forecast", overrides=overrides)
    manifest = read_manifest(out / "results")
    assert (problem, (out / "FAILED.txt").exists()) == (None, False)
    assert (manifest.overrides, manifest.settings["name"]) == (overrides, "what if")
    assert (manifest.launch.by, manifest.launch.run_config["overrides"]) == ("launchpad", overrides)
    (made,) = result.asset_materializations_for_node("annual_energy")
    (source,) = made.metadata["dagster/column_lineage"].value.deps_by_column["metered_mwh"]
    assert (source.asset_key.path, source.column_name) == (["outage_corrected_load"], "raw_mw")
    assert made.tags.keys() >= {"dagster/code_version", "dagster/data_version"}


def study_ending_in(year, folder):
    """The small study, moved so that its data ends with `year` while it pins the year before."""
    write_small_study(folder, sites=["North"], years=4, last_history_year=year - 1)
    for name, column in (("load_0.csv", "timestamp"), ("weather.csv", "date")):
        rows = pd.read_csv(folder / name, parse_dates=[column])
        rows[column] += date(year, 7, 1) - date(2024, 7, 1)
        rows.to_csv(folder / name, index=False)
    drivers = pd.read_csv(folder / "drivers.csv")
    drivers.assign(year=drivers["year"] + year - 2024).to_csv(folder / "drivers.csv", index=False)
    return folder


def test_the_schedule_and_the_sensor_each_launch_a_run_under_the_daemon(tmp_path):
    now = datetime.now(UTC)
    year = now.year if now >= datetime(now.year, 8, 14, 20, tzinfo=UTC) else now.year - 1
    study, home = study_ending_in(year, tmp_path / "study"), tmp_path / "home"
    out = make_results(study, tmp_path / "out")
    filed = hashes(publish(out, "last year"))
    home.mkdir()
    launcher = "run_coordinator: {module: dagster._core.run_coordinator, class: DefaultRunCoordinator}\n"
    (home / "dagster.yaml").write_text(DAGSTER_SETTINGS + launcher)
    workspace = REPOSITORY / "workspace.yaml"
    repository = RemoteRepositoryOrigin(location_origins_from_yaml_paths([str(workspace)])[0], "__repository__")
    variables = {"GRIDCAST_STUDY": str(study), "GRIDCAST_OUT": str(out), "GRIDCAST_SETTLE_SECONDS": "1"}
    with dg.DagsterInstance.from_config(str(home)) as instance:
        # Turned on over a year ago, the real schedule has a date to catch up with.
        since = ScheduleInstigatorData("0 6 15 8 *", (now - timedelta(days=370)).timestamp())
        for name, kind, data in (
            ("yearly_refresh", "SCHEDULE", since),
            ("changed_inputs", "SENSOR", SensorInstigatorData()),
        ):
            origin = RemoteInstigatorOrigin(repository, name)
            instance.add_instigator_state(InstigatorState(origin, InstigatorType[kind], InstigatorStatus.RUNNING, data))

        def ended(job):
            (run,) = wait_until(
                lambda: [r for r in instance.get_runs() if r.job_name == job and r.is_finished], job, 600
            )
            assert run.is_success, run.tags
            return read_manifest(out / "results")

        with running([SCRIPTS / "dagster-daemon", "run", "-w", workspace], home, DAGSTER_HOME=str(home), **variables):
            first = ended("refresh")
            changes = json.loads((out / "changes_since_filing.json").read_text())
            edit(study / "drivers.csv", "1243.0", "1250.0")
            second = ended("forecast")
        assert len(instance.get_runs()) == 2
    assert (first.launch.by, second.launch.by) == ("schedule", "sensor")
    for manifest in (first, second):
        assert (manifest.last_history_year, manifest.launch.refresh) == (year, Refresh(year=year, study_year=year - 1))
    assert first.inputs != second.inputs
    assert "filing last year" in changes["facts"][0]
    assert "new history" in [part["label"] for part in changes["numbers"][0]["parts"]]
    assert "last year,North,energy" in (out / "outturn/track_record.csv").read_text()
    assert hashes(out / "filings/last year") == filed
    again = dg.build_schedule_context(scheduled_execution_time=datetime(year, 8, 15, 6))
    tick = yearly_refresh(ServedStudy(path=str(study), out=str(out))).evaluate_tick(again)
    assert "already been refreshed" in tick.skip_message
