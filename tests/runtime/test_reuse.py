"""Reused work equals fresh work after every kind of change, and only what a change touches is done again."""

import shutil

import pandas as pd
import pytest

from gridcast_pipeline.assets.opening import open_run
from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.outputs.retention import free_space
from gridcast_pipeline.readers.opening import request_for
from gridcast_pipeline.runtime import runner
from gridcast_pipeline.runtime.runner import save_result
from tests.support.command import contents
from tests.support.runs import publish, run_study
from tests.support.small_study import write_small_study


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warm")
    return folder, run_study(write_small_study(folder / "study", years=3), folder / "out")


@pytest.fixture
def folder(warm, tmp_path):
    return shutil.copytree(warm[0], tmp_path / "copy")


def scaled(name, column):
    def change(study):
        table = pd.read_csv(study / name, keep_default_na=False)
        table.loc[len(table) // 2 :, column] *= 1.01
        table.to_csv(study / name, index=False)
        return []

    return change


def outage(study):
    (study / "outages.csv").write_text("site,start,end,cause\nNorth,2023-03-01 10:00,2023-03-01 15:00,Storm\n")
    return ['inputs.outages=[{ path = "outages.csv", clock = "+10:00" }]']


def site_removed(study):
    (study / "load_1.csv").unlink()
    return []


# Each change, and stages that it must leave alone.
CHANGES = {
    "driver": (scaled("drivers.csv", "population"), ["raw_load", "outage_corrected_load", "weather_normalised_load"]),
    "load": (scaled("load_0.csv", "demand_mw"), ["weather"]),
    "weather": (scaled("weather.csv", "tmax_c"), ["raw_load"]),
    "new input": (outage, ["raw_load", "site_weather"]),
    "site removed": (site_removed, ["weather"]),
    "site setting": (lambda study: ["sites.North.holidays=NZ"], []),
    "stage setting": (lambda study: ["normalisation.normal=median"], ["outage_corrected_load", "spot_stripped_load"]),
    "timeline and seed": (lambda study: ["last_history_year=2023", "seed=5"], []),
}


def summary(finished):
    return {stage: (result.tables, result.notices, result.scope) for stage, result in finished.stages.items()}


@pytest.mark.parametrize("kind", CHANGES)
def test_a_cached_run_equals_a_cold_one(kind, warm, folder):
    change, untouched = CHANGES[kind]
    overrides = change(folder / "study")
    # To keep CI short, only these changes go on to the minimums and the report.
    until = None if kind in ("driver", "load", "timeline and seed") else ["poe_tables"]
    cached, cold = (run_study(folder / "study", folder / out, *overrides, until=until) for out in ("out", "cold"))
    assert summary(cached) == summary(cold)
    assert cached.stages["poe_tables"].tables != warm[1].stages["poe_tables"].tables
    assert [stage for stage in untouched if cached.stages[stage].computed] == []
    if kind == "load":
        cleaning = cached.stages["weather_normalised_load"]
        assert (cleaning.computed, cleaning.reused) == (1, 2)
        assert cached.stages["outage_corrected_load"].reused >= 1


def test_a_sites_tables_do_not_depend_on_the_others_in_its_batch(tmp_path, monkeypatch):
    study = write_small_study(tmp_path / "study", sites=["North", "South", "East"], years=3)
    found = []
    for size in (1, 4):
        monkeypatch.setattr(
            runner, "job_batches", lambda jobs, size=size: (jobs[at : at + size] for at in range(0, len(jobs), size))
        )
        found.append(summary(run_study(study, tmp_path / str(size), until=["poe_tables"])))
    assert found[0] == found[1]


def test_nothing_is_redone_until_the_software_changes(folder, monkeypatch):
    assert run_study(folder / "study", folder / "out").whole.computed == 0
    monkeypatch.setattr(runner, "software_sha256", lambda: "another version")
    assert run_study(folder / "study", folder / "out", until=["site_weather"]).whole.reused == 0


def test_a_table_that_was_cut_short_is_made_again(warm, folder):
    name = warm[1].run.store.path_of(next(warm[1].stages["poe_tables"].parts())).name
    path = folder / "out/store/tables" / name
    whole = path.read_bytes()
    path.write_bytes(whole[:100])
    run_study(folder / "study", folder / "out", until=["poe_tables"])
    assert path.read_bytes() == whole


def test_freeing_space_keeps_filings_results_and_the_latest_work(folder):
    study, out = folder / "study", folder / "out"
    latest = run_study(study, out, "normalisation.normal=median")
    publish(latest)
    with pytest.raises(StoreError, match="what the latest results rest on"):
        free_space(out)
    for stage, result in latest.stages.items():
        save_result(latest.run, stage, result)
    shutil.copytree(out / "results", out / "filings/2025")
    before = contents(out / "results")

    with open_run(request_for(study, out), executor="serial"), pytest.raises(StoreError, match="A run is using"):
        free_space(out)
    planned = free_space(out, dry_run=True)
    assert planned == free_space(out) > (0, 0)
    assert free_space(out) == (0, 0)
    assert contents(out / "results") == contents(out / "filings/2025") == before
    assert run_study(study, out, "normalisation.normal=median").whole.computed == 0
    assert run_study(study, out, until=["weather_normalised_load"]).stages["weather_normalised_load"].computed == 2
