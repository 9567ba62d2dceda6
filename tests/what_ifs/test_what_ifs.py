import dagster as dg
import pandas as pd
import pytest

from gridcast_pipeline import open_results
from gridcast_pipeline.assets.automation import served_definitions
from gridcast_pipeline.assets.served import ServedStudy
from gridcast_pipeline.demo.networks import TIMELINE
from gridcast_pipeline.filing.publish import publish
from gridcast_pipeline.what_ifs.comparison import Comparison
from gridcast_pipeline.what_ifs.page import headline
from tests.support.command import copies, gridcast_here
from tests.support.results import edit, hashes

TRY = "inputs.manual_adjustments.0.path=mill.csv"


def outside_the_what_ifs(out):
    return {name: sha256 for name, sha256 in hashes(out).items() if not name.startswith(("what-ifs", "store", "."))}


def write_mill(study):
    rows = [("North", year, 8760, 2, "A mill") for year in (2025, 2026, 2027)]
    columns = ["site", "year", "energy_mwh", "peak_mw", "reason"]
    pd.DataFrame(rows, columns=columns).to_csv(study / "mill.csv", index=False)


def test_a_what_if_stands_beside_the_forecast_and_the_filing(study, forecast, capsys, monkeypatch):
    out = forecast(study, "out", "horizon_years=3")
    publish(out, "filed")
    write_mill(study)
    before = outside_the_what_ifs(out)
    status, printed = gridcast_here(capsys, monkeypatch, "what-if", study, "--out", out, "--as", "mill", "--set", TRY)
    assert status == 0, printed
    assert outside_the_what_ifs(out) == before
    assert ("mill.csv: added" in printed, "at 1 of 2 sites" in printed, "Take care" in printed) == (True, True, False)

    home = out / "what-ifs/mill"
    numbers = pd.read_csv(home / "comparison.csv")
    assert numbers["main"].equals(numbers["filing"])
    # The winter of 2024 is under way before the mill's first year.
    changes = numbers[numbers["year"] >= 2025].groupby(["site", "measure"])["change"].agg(["min", "max"])
    assert list(changes.loc["North", "energy"]) == list(changes.loc["total", "energy"]) == pytest.approx([8760] * 2)
    assert list(changes.loc["North", "peak"]) == pytest.approx([2, 2])
    assert not changes.loc["South"].any(axis=None)
    page = (home / "comparison.html").read_text(encoding="utf-8")
    assert ("Filing filed" in page, "<h2>North" in page, "South" in page) == (True, True, False)
    assert "<h1>small, what-if mill</h1>" in (home / "results/report.html").read_text(encoding="utf-8")

    tried = open_results(home).manifest
    assert tried.overrides == [*open_results(out).manifest.overrides, TRY]
    assert [tried.stages[name].jobs_computed for name in ("raw_load", "load_summary")] == [0, 0]
    assert "is the what-if mill" in gridcast_here(capsys, monkeypatch, "publish", home, "--as", "wrong")[1]
    (home / "notes.txt").write_text("mine")
    assert "notes.txt" in gridcast_here(capsys, monkeypatch, "what-if", study, "--out", out, "--as", "mill")[1]


def test_a_transfer_that_is_put_off_is_shown_in_the_last_year_that_it_changes():
    years = pd.DataFrame({"year": [2028, 2029, 2030], "what_if": [40.0, 41, 48], "main": [46.0, 47, 48]})
    rows = years.assign(measure="peak", season="summer", scenario="central", poe=10, unit="MW", filing=float("nan"))
    numbers = pd.concat([rows.assign(site="North"), rows.assign(site="total", what_if=rows["main"])], ignore_index=True)
    numbers["change"] = numbers["what_if"] - numbers["main"]
    total, north = headline(Comparison("later", "", "central", TIMELINE, ["total"], numbers, [], [], [], "")).rows
    assert (total[2], north[2], north[5]) == ("2029-30", "2028-29", "−6.0")


def test_the_launchpad_leaves_the_results_alone_and_owns_up_to_other_edits(study, forecast):
    out = forecast(study, "out")
    job = served_definitions(ServedStudy(path=str(study), out=str(out), executor="serial")).resolve_job_def("what_if")
    before = outside_the_what_ifs(out)

    def launch(**config):
        return job.execute_in_process({"ops": {"try_changes": {"config": config}}}, raise_on_error=False)

    assert not launch(name="../results").success
    assert not launch(overrides=["horizon_yeers=2"]).success
    edit(study / "study.toml", 'name = "small"', '# A remark.\nname = "small"')
    write_mill(study)
    (event,) = launch(name="mill", overrides=[TRY]).get_asset_materialization_events()
    assert event.asset_key == dg.AssetKey("what_if_comparison")
    assert "+2.0" in event.materialization.metadata["forecasts"].value
    assert outside_the_what_ifs(out) == before
    assert "Edited since the main run: the study" in (out / "what-ifs/mill/comparison.html").read_text(encoding="utf-8")
    assert open_results(out / "what-ifs/mill").manifest.launch.by == "launchpad"

    changed = {"what-ifs/mill/comparison.csv": "a note", "what-ifs/mill/results/peak_forecast.csv": "another"}
    for name, note in changed.items():
        (out / name).write_text(note)
    instance = dg.DagsterInstance.ephemeral()
    again = job.execute_in_process({"ops": {"try_changes": {"config": {"name": "mill"}}}}, instance=instance)
    assert {name: copy.read_text() for name, copy in copies(out).items()} == changed
    assert instance.get_run_by_id(again.run_id).tags["gridcast/kept"] == "2 in kept/"


@pytest.mark.parametrize(("name", "status", "words"), [("a/b", 2, "cannot name"), ("a", 1, "Run the study first")])
def test_a_what_if_needs_a_name_and_a_forecast(study, tmp_path, capsys, monkeypatch, name, status, words):
    answer = gridcast_here(capsys, monkeypatch, "what-if", study, "--out", tmp_path / "none", "--as", name)
    assert (answer[0], words in answer[1], (tmp_path / "none").exists()) == (status, True, False)


def test_a_decision_at_one_site_is_tried_without_redoing_the_others(study, forecast, tmp_path, capsys, monkeypatch):
    out, decisions = forecast(study, "out"), tmp_path / "try [1].csv"
    decisions.write_text("site,action,value,reason,author\nNorth,growth,0.043,A new estate,planner\n")
    arguments = ("what-if", study, "--out", out, "--as", "estate", "--decisions", decisions)
    status, printed = gridcast_here(capsys, monkeypatch, *arguments)
    assert (status, "at 1 of 2 sites" in printed) == (0, True), printed
    numbers = pd.read_csv(out / "what-ifs/estate/comparison.csv")
    energy = numbers.query("site == 'North' and measure == 'energy' and scenario == 'central' and poe == 50")
    assert list(energy["what_if"].pct_change().dropna()) == pytest.approx([0.043] * 2, abs=0.001)
    stages = open_results(out / "what-ifs/estate").manifest.stages
    computed = [stages[name].jobs_computed for name in ("load_summary", "energy_combined", "peak_combined")]
    assert computed == [0, 0, 2]
