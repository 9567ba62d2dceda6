from itertools import pairwise

import dagster as dg
import duckdb
import pandas as pd
import pytest

from gridcast_pipeline.assets.jobs import build_definitions
from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.assets.resources import StudyResource
from gridcast_pipeline.definitions import defs
from gridcast_pipeline.schemas.base import dtypes
from gridcast_pipeline.steps import weather
from tests.support.command import contents
from tests.support.small_study import write_small_study

SPINE = [
    "raw_load",
    "outage_corrected_load",
    "spot_stripped_load",
    "weather_normalised_load",
    "annual_energy",
    "regression_selection",
    "adjusted_forecast",
    "poe_tables",
]


def materialise(folder, *names):
    resource = StudyResource(path=str(folder / "study"), out=str(folder / "out"), executor="serial")
    job = build_definitions(resource).resolve_job_def("forecast")
    return job.execute_in_process(asset_selection=[dg.AssetKey(name) for name in names] or None, raise_on_error=False)


def failure(result):
    return result.get_step_failure_events()[0].event_specific_data.error.to_string()


@pytest.fixture
def folder(tmp_path):
    write_small_study(tmp_path / "study", sites=["North"], years=3)
    return tmp_path


def test_the_graph_has_the_spine_and_every_asset_is_described_and_checked():
    graph = defs.resolve_asset_graph()
    for earlier, later in pairwise(SPINE):
        assert dg.AssetKey(earlier) in graph.get(dg.AssetKey(later)).parent_keys
    assert [node.key for node in graph.asset_nodes if not (node.description and node.check_keys)] == []


def test_every_table_and_column_is_described():
    for schema in {schema for stage in PIPELINE for schema in stage.writes}:
        assert schema.__doc__, schema
        assert all(schema.to_schema().columns[name].description for name in dtypes(schema)), schema


def test_assets_carry_metadata_and_old_and_new_never_mix(folder):
    whole = materialise(folder)
    assert whole.success
    assert all(check.passed for check in whole.get_asset_check_evaluations())
    metadata = whole.asset_materializations_for_node("annual_energy")[0].metadata
    assert metadata["dagster/row_count"].value == 6
    assert metadata["date range"].value == "2022 to 2024"
    assert "North" in metadata["preview"].value
    assert "image/svg+xml" in metadata["chart"].value
    assert materialise(folder, "poe_tables", "results").success

    before = contents(folder / "out/results")
    drivers = folder / "study/drivers.csv"
    drivers.write_text(drivers.read_text().replace("1243.0", "1250.0"))
    assert materialise(folder, "raw_load", "weather", "decisions", "drivers").success
    for late in ("poe_tables", "results"):
        assert "present inputs and settings" in failure(materialise(folder, late))
    assert contents(folder / "out/results") == before


def test_a_table_that_fails_its_schema_is_never_stored_or_used(folder, monkeypatch):
    good = weather.energy_history
    monkeypatch.setattr(weather, "energy_history", lambda *given: good(*given).assign(normalised_mwh=float("nan")))
    result = materialise(folder)
    assert "energy_history failed its schema" in failure(result)
    assert [check.asset_key.path for check in result.get_asset_check_evaluations() if not check.passed] == [
        ["annual_energy"]
    ]
    stored = [pd.read_parquet(path) for path in (folder / "out/store/tables").iterdir()]
    assert stored
    assert not any("normalised_mwh" in table for table in stored)
    assert "annual_energy has not been made" in failure(materialise(folder, "regression_selection"))
    assert not (folder / "out/results").exists()


def test_a_failed_runs_tables_can_be_queried_and_are_kept_apart_from_the_results(folder, monkeypatch):
    assert materialise(folder).success
    assert not (folder / "out/unfinished.duckdb").exists()
    load = pd.read_csv(folder / "study/load_0.csv")
    load.assign(demand_mw=2 * load["demand_mw"]).to_csv(folder / "study/load_0.csv", index=False)
    monkeypatch.setattr(weather, "energy_history", lambda *given: 1 / 0)
    assert not materialise(folder).success

    def mean_mw(file, table):
        with duckdb.connect(folder / "out" / file, read_only=True) as database:
            return database.sql(f"SELECT avg(demand_mw) FROM {table}").fetchall()[0][0]

    assert mean_mw("gridcast.duckdb", "raw_load") == pytest.approx(load["demand_mw"].mean())
    assert mean_mw("unfinished.duckdb", "raw_load") == pytest.approx(2 * load["demand_mw"].mean())
    with pytest.raises(duckdb.CatalogException):
        mean_mw("unfinished.duckdb", "poe_tables")
    # One asset on its own leaves the others' tables in place.
    assert materialise(folder, "weather").success
    assert mean_mw("unfinished.duckdb", "spot_stripped_load") > 1.9 * load["demand_mw"].mean()
