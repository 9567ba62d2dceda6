"""An earlier forecast whose projections were wrong by known amounts."""

import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

from gridcast_pipeline.cli.main import app
from gridcast_pipeline.core.errors import InputError, StoreError
from gridcast_pipeline.evaluation.earlier import Earlier
from gridcast_pipeline.evaluation.outturn import compare, write_track_record
from gridcast_pipeline.evaluation.track_record import track_record
from gridcast_pipeline.filing.publish import publish as seal
from gridcast_pipeline.results.csv import read_csv
from gridcast_pipeline.schemas.evaluation import PARTS, Outturn, TrackRecord
from tests.support.command import copies
from tests.support.results import QUICK, make_results
from tests.support.runs import publish, run_study, serial_run

PLANS = '\n[[inputs.spot_load_forecast]]\npath = "plans.csv"\n'
FRESH = '[sites.fresh]\ntimezone = "UTC"\nstations = "auto"\n'


@pytest.fixture(scope="module")
def earlier(study, tmp_path_factory):
    """It expected 10% more people than came, and a 10 MW mine that was never built."""
    then = shutil.copytree(study, tmp_path_factory.mktemp("earlier") / "then")
    drivers = pd.read_csv(then / "drivers.csv")
    drivers.loc[drivers["year"] > 2022, "population"] *= 1.1
    drivers.to_csv(then / "drivers.csv", index=False)
    (then / "plans.csv").write_text("site,name,year,capacity_mw\ngrows,mine,2023,10\n")
    (then / "study.toml").write_text((then / "study.toml").read_text() + PLANS)
    settings = ("last_history_year=2022", "horizon_years=3", "energy.combined.elasticities.population=1")
    publish(run_study(then, then / "out", *settings))
    return then / "out"


@pytest.fixture(scope="module")
def rows(study, earlier):
    arguments = ["outturn", str(earlier), str(study), "--out", str(study / "out"), "--executor", "serial"]
    assert "Model error" in CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    return read_csv(study / "out" / "outturn" / "outturn.csv", Outturn).query("site == 'grows'")


def test_the_parts_add_up_to_the_metered_outcome(study, rows):
    assert (rows["forecast"] + rows[PARTS].sum(axis=1)).to_numpy() == pytest.approx(rows["actual"], abs=1e-6)
    load_mw = pd.read_parquet(study / "load.parquet").set_index("timestamp")["demand_mw"]
    actual = rows.set_index(["season", "year"])["actual"]
    assert actual["annual", 2023] == pytest.approx(load_mw["2023"].sum() / 2)
    assert actual["winter", 2024] == load_mw["2024-05":"2024-10"].max()


def test_each_planted_error_is_in_its_own_part(rows):
    energy = rows.set_index(["season", "year"]).loc["annual", 2023]
    mine_mwh = 10 * 0.3 * 8760
    assert energy["adjustments"] == pytest.approx(-mine_mwh)
    assert energy["drivers"] == pytest.approx((energy["forecast"] - mine_mwh) * (1 / 1.1 - 1))
    assert abs(energy["model_error"]) < 0.02 * energy["actual"]
    assert rows["revisions"].abs().max() < 1e-3
    peaks = rows.query("measure == 'peak' and year == 2024")
    assert (peaks[["drivers", "adjustments"]] < -1).all(axis=None)


def test_each_filing_is_scored_by_site_and_horizon(study, earlier, rows, tmp_path):
    out = shutil.copytree(study / "out", tmp_path / "out", symlinks=True)
    shutil.copytree(seal(earlier, "2022"), out / "filings/2022")
    (shutil.copytree(out / "filings/2022", out / "filings/damaged") / "results/manifest.json").write_text("{}")
    (out / "outturn/outturn.html").write_text("a note")
    page = write_track_record(run_study(study, out, until=("annual_energy", "peak_history")))
    assert {name: copy.read_text() for name, copy in copies(out).items()} == {"outturn/outturn.html": "a note"}
    fared = read_csv(page.with_name("track_record.csv"), TrackRecord).query("site == 'grows'")
    fared = fared.merge(rows, on=["season", "year"], suffixes=("", "_split"), validate="1:1")
    assert len(fared) == len(rows)
    assert fared["poe50"].to_numpy() == pytest.approx(fared["forecast_split"])
    energy = fared.set_index(["season", "horizon"]).loc["annual", 1]
    too_high = energy["forecast_split"] / (energy["actual_split"] - energy["weather"]) - 1
    assert (energy["year"], energy["error_pct"]) == (2023, pytest.approx(100 * too_high))
    assert 0.09 < too_high < 0.13, "It expected 10% more people, and a mine of 2%."
    text = page.read_text(encoding="utf-8")
    assert f'<td class="r">+{energy["error_pct"]:.1f}' in text
    assert "Left out, damaged" in text
    assert (out / "outturn/outturn.csv").exists()


def test_load_that_has_yet_to_move_is_no_miss(small, tmp_path):
    old = make_results(small / "study", tmp_path / "old", *QUICK, "last_history_year=2022", cache=small / "out")
    moved = 'cleaning.transfers=[{from_site="North", to_site="South", start=2023-12-01, share=0.2}]'
    now = run_study(small / "study", old, *QUICK, moved, until=("annual_energy", "peak_history"))
    rows = track_record(now, Earlier.open(old)).rows.query("year == 2023")
    assert set(rows.query("measure == 'energy'")["site"]) == {"North", "South", "total"}
    assert set(rows.query("measure == 'peak'")["site"]) == {"total"}
    assert rows["error_pct"].abs().max() < 3


def test_plans_that_todays_files_no_longer_hold_are_no_revision(study, tmp_path):
    then = shutil.copytree(study, tmp_path / "then", ignore=shutil.ignore_patterns("out"))
    (then / "moves.csv").write_text("from_site,to_site,year,peak_mw\ngrows,fresh,2024,6\n")
    (then / "plans.csv").write_text("site,name,year,capacity_mw\nfresh,mine,2024,10\n")
    metered_mwh = pd.read_parquet(study / "load.parquet").set_index("timestamp").loc["2023", "demand_mw"].sum() / 2
    (then / "system.csv").write_text(f"year,energy_mwh\n2023,{1.08 * metered_mwh:.0f}\n")
    (then / "study.toml").write_text((then / "study.toml").read_text() + PLANS + FRESH)
    plans = ('inputs.planned_transfers=[{ path = "moves.csv" }]', 'inputs.system_forecast=[{ path = "system.csv" }]')
    publish(run_study(then, then / "out", "last_history_year=2022", "horizon_years=2", *plans))
    rows = compare(serial_run(study, study / "out"), Earlier.open(then / "out")).rows
    assert set(rows["site"]) == {"grows", "total"}
    assert rows["revisions"].abs().max() < 1e-3
    peaks = rows.query("site == 'grows' and measure == 'peak' and year == 2024")
    assert peaks["note"].str.contains("planned transfers").all()


def test_a_study_with_no_later_load_is_refused(study, earlier):
    with pytest.raises(InputError, match="no later year"):
        compare(serial_run(study, study / "out", ["last_history_year=2022"]), Earlier.open(earlier))


@pytest.mark.parametrize(
    ("setting", "told"), [("year_end_month=6", "year_end_month = 12"), ("clock=+03:00", "clock = ")]
)
def test_other_years_are_refused(study, earlier, setting, told):
    with pytest.raises(InputError, match=told):
        compare(serial_run(study, study / "out", [setting]), Earlier.open(earlier))


def test_an_edited_forecast_is_refused(study, earlier, tmp_path):
    copy = shutil.copytree(earlier / "results", tmp_path / "copy")
    (copy / "energy_forecast.csv").write_text("site\n")
    with pytest.raises(StoreError, match="not the file that the manifest records"):
        compare(serial_run(study, study / "out"), Earlier.open(copy))
