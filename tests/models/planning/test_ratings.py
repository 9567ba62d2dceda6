"""Ratings from a file and from settings, and the tables, sheet and page that they lead to."""

import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.cli.summary import print_summary
from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.explain.arithmetic import take_apart
from gridcast_pipeline.filing.publish import publish
from gridcast_pipeline.filing.rerun import rerun
from gridcast_pipeline.models.planning.limits import in_force
from gridcast_pipeline.results.reading import open_results
from gridcast_pipeline.schemas.planning import Planning
from gridcast_pipeline.schemas.ratings import Ratings
from tests.support.results import QUICK, assert_adds_up, make_results
from tests.support.runs import run_study

HEADER = "site,season,year,firm_mva,total_mva,reverse_mva\n"
UPGRADE = "South,winter,2025,87.5,,\n"
FILES = {
    "ratings.csv": HEADER + "North,,,42,59,1\nNorth,,2026-27,60,70,\nNew,,,15,,\ntotal,summer,,,500,\n" + UPGRADE,
    "sites.csv": "site,power_factor,rating_mw,Remarks\nNorth,0.9,,\nSouth,0.8,70,rebuilt in 1998\nNew,,,\n",
    "planned_transfers.csv": "from_site,to_site,year,share\nSouth,New,2026,0.2\n",
}


@pytest.fixture(scope="module")
def rated(small, tmp_path_factory):
    """The output folder of a study whose table of sites lies outside its own folder."""
    folder = tmp_path_factory.mktemp("rated")
    study = shutil.copytree(small / "study", folder / "study")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    inputs = [f"inputs.{name.removesuffix('.csv')}.0.path=../{name}" for name in FILES]
    return make_results(study, folder / "out", *QUICK, *inputs, cache=small / "out", whole=True)


@pytest.fixture(scope="module")
def planning(rated):
    return open_results(rated).table("planning").set_index(["site", "scenario", "season", "poe", "year"]).sort_index()


@pytest.fixture
def read(small, study, tmp_path):
    def read(text, *overrides):
        (study / "ratings.csv").write_text(text)
        finished = run_study(study, small / "out", "inputs.ratings.0.path=ratings.csv", *overrides, until=["ratings"])
        return finished.table(Ratings)

    return read


def test_each_limit_holds_until_a_later_row_gives_it(read):
    rows = "north,,,10,20,3\nNorth,Winter,,12,,\nNorth,,FY30,25,30,\n,,,5,6,\nTotal,,,99,,\n"
    ratings = read(HEADER + rows, "site_defaults.rating_mw=7")
    north, south, total = (ratings[ratings["site"] == name].to_dict("records") for name in ("North", "South", "total"))
    assert in_force(north, "summer", 2029)[:3] == (10, 20, 3)
    assert in_force(north, "winter", 2029)[:3] == (12, 20, 3)
    assert in_force(north, "winter", 2030)[:3] == (25, 30, 3)
    assert (in_force(south, "summer", 2025).firm_mva, in_force(total, "summer", 2025).firm_mva) == (5, 99)
    assert ratings["rating_mw"].isna().all()


def test_an_upgrade_takes_over_from_a_setting_in_mw(read):
    rows = read("site,year,firm_kva\nNorth,2026,50000\n", "sites.North.rating_mw=30").to_dict("records")
    before, after = in_force(rows, "summer", 2025), in_force(rows, "summer", 2026)
    assert (before.rating_mw, after.firm_mva, np.isnan([before.firm_mva, after.rating_mw]).all()) == (30, 50, True)


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("Nroth,,,10,20,\n", "row 2, column 'site'.*Did you mean 'North'"),
        ("North,,,30,20,\n", "row 2, column 'firm_mva'.*above total_mva"),
        ("North,,,10,20,\nNorth,,2026,25,,\n", "row 3, column 'firm_mva'.*25, above 20"),
        ("North,,,10,20,\nNorth,,,11,20,\n", "row 3, column 'firm_mva'.*row 2 gives 10"),
        ("North,,,-10,20,\n", "row 2, column 'firm_mva'.*below 0"),
        ("North,sumer,,10,20,\n", "row 2, column 'season'.*Did you mean 'summer'"),
        ("North,,soon,10,20,\n", "row 2, column 'year'.*not a year"),
        ("South,,,10,20,\n", "row 2, column 'firm_mva'.*rating_mw of 9"),
    ],
)
def test_a_bad_row_is_refused(read, rows, told):
    with pytest.raises(InputError, match=f"ratings.csv, {told}"):
        read(HEADER + rows, "sites.South.rating_mw=9")


def test_an_upgrade_in_one_scenario_is_not_taken_for_all(read):
    assert len(read("site,scenario,firm_mva\nNorth,,10\n")) == 1
    with pytest.raises(InputError, match=r"row 3, column 'scenario'.*every scenario"):
        read("site,scenario,year,firm_mva\nNorth,,,10\nNorth,high,2026,20\n")


def test_a_season_with_no_rating_is_named(rated):
    notes = open_results(rated).table("notices").query("topic == 'planning'")["message"].tolist()
    assert notes == ["No rating holds in some or all winter forecasts of 'total'."]


def test_a_study_with_no_rating_and_no_power_factor_has_no_rows(small):
    assert open_results(small / "out").table("planning").empty


def test_headroom_and_first_years(planning):
    north = planning.loc["North", "central", "summer", 10]
    assert north["demand_mva"].tolist() == pytest.approx((north["demand_mw"] / 0.9).tolist())
    assert north["headroom_mva"].tolist() == pytest.approx(([42, 42, 60] - north["demand_mva"]).tolist(), abs=1e-5)
    assert (north["headroom_mva"] < 0).tolist() == [True, True, False]
    assert north["reverse_headroom_mva"].tolist() == pytest.approx((1 + north["minimum_mw"]).tolist())
    assert set(north["first_year_over_firm"]) == {"2025"}
    firm = planning.dropna(subset="firm_mva")
    assert ((firm["hours_at_risk"] > 0) == (firm["headroom_mva"] < 0)).all()
    by_poe = firm["hours_at_risk"].unstack("poe")
    assert ((by_poe[10] >= by_poe[50]) & (by_poe[50] >= by_poe[90])).all()
    assert planning.loc["total", "hours_at_risk"].isna().all()
    assert (planning.loc["total", "hours_above_95"] > 0).all()


def test_a_rating_in_mw_is_passed_when_mw_passes_it(planning, rated):
    south = planning.loc["South"]
    assert set(south["firm_mva"].round(4)) == {70 / 0.8}
    assert (south["headroom_mva"] < 0).tolist() == (south["demand_mw"] > 70).tolist()
    assert set(open_results(rated).table("rating_exceedance")["site"]) == {"South"}


def test_a_rating_in_mw_ends_where_an_upgrade_takes_over(rated):
    results, page = open_results(rated), (rated / "results/report.html").read_text()
    chart = page.split('data-site="South" open')[1].split("<figcaption>Winter peak")[1].split("</figure>")[0]
    assert "70.0,70.0,null,null,null]" in chart
    row = results.row("rating_exceedance", "South", scenario="central", season="winter", poe=10)
    assert_adds_up(take_apart(results, row, "highest_mw").model_dump())


def test_the_curve_is_drawn_for_the_year_of_least_headroom(rated):
    curves = open_results(rated).table("duration_curves").query("site == 'North' and season == 'summer'")
    assert set(curves["year"]) == {2025, 2026}


def test_a_new_site_has_its_givers_curve_and_power_factor(planning):
    new, south = (planning.loc[site, "central", "summer", 50] for site in ("New", "South"))
    assert new["demand_mva"].tolist() == pytest.approx([0, *south["demand_mva"].iloc[1:] / 4])
    assert new["hours_above_95"].iloc[1:].tolist() == pytest.approx(south["hours_above_95"].iloc[1:].tolist())
    assert (new["first_year_over_firm"].iloc[0], new["hours_at_risk"].iloc[-1] > 0) == ("2026", True)


@pytest.mark.parametrize("method", ["daily_regression", "base_plus_weather", "half_hourly", "recent_peaks"])
def test_every_peak_method_is_near_a_count_of_the_last_summer(small, study, method):
    load_mw = pd.read_csv(study / "load_0.csv", index_col="timestamp")["demand_mw"]["2023-11":"2024-05"]
    firm_mw = load_mw.quantile(0.6)
    settings = (*QUICK, f"peak.method={method}", f"sites.North.rating_mw={firm_mw * 1.02}")
    rows = run_study(study, small / "out", *settings, until=["planning"]).table(Planning, "North")
    row = rows.query("scenario == 'central' and season == 'summer' and year == 2025 and poe == 50").iloc[0]
    assert row["hours_at_risk"] == pytest.approx((load_mw > firm_mw).sum(), rel=0.1)


def test_what_runs_out_soonest_leads(rated, capsys):
    results = open_results(rated)
    shortfalls = results.table("shortfalls")
    assert (shortfalls["first_year"] + (shortfalls["season"] == "winter")).is_monotonic_increasing
    north = shortfalls.query("site == 'North' and season == 'summer' and rating == 'firm'").iloc[0]
    assert north["summary"].startswith("The summer peak passes the firm rating of 42 MVA in 2024-25 at POE10")
    assert north["summary"].endswith("It is last over in 2025-26.")
    print_summary(results)
    assert f"- {shortfalls['site'][0]}: {shortfalls['summary'][0]}" in capsys.readouterr().out
    page = (rated / "results/report.html").read_text()
    assert page.index(north["summary"]) < page.index('id="sites"') < page.index("Summer load duration")


def test_the_sheet_has_history_and_forecast_on_a_row_and_colours_breaches(rated, planning):
    sheet = openpyxl.load_workbook(rated / "results/forecast.xlsx")["Planning"]
    years = [cell.value for cell in sheet[4]]
    cells = next(row for row in sheet if [cell.value for cell in row[:3]] == ["North", "summer", "Demand, POE10"])
    past, over, upgraded = (cells[years.index(year)] for year in ("2024", "2026", "2027"))
    history = open_results(rated).table("peak_history").set_index(["site", "season", "year"])
    assert past.value == pytest.approx(history.loc[("North", "summer", 2024), "poe10_mw"] / 0.9)
    assert over.value == pytest.approx(planning.loc[("North", "central", "summer", 10, 2026), "demand_mva"])
    assert (over.fill.fgColor.rgb, upgraded.fill.fill_type) == ("FFFFE8BF", None)
    assert sheet._charts


def test_headroom_and_mva_are_explained(rated):
    results = open_results(rated)
    row = results.row("planning", "North", scenario="central", season="summer", year=2026, poe=10)
    for column in ("demand_mva", "headroom_mva"):
        part = take_apart(results, row, column).model_dump()
        assert len(part["parts"]) == 2
        assert_adds_up(part)


def test_a_filing_is_verified_from_its_own_table_of_sites(rated, tmp_path):
    filing = shutil.copytree(publish(rated, "filed"), tmp_path / "far/away")
    outcome = rerun(filing, PIPELINE, "serial")
    assert (outcome.different, "planning.csv" in outcome.identical) == ({}, True)
