"""Planned transfers, netting and a system forecast in whole runs, and what `check`, `explain` and `diff` say."""

import json
import shutil
from datetime import datetime

import numpy as np
import openpyxl
import pytest

from gridcast_pipeline.cli.traces import Request, trace_of
from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.explain.diff import compare
from gridcast_pipeline.explain.explain import explain
from gridcast_pipeline.explain.forecast_parts import addends, outcome_column
from gridcast_pipeline.explain.forms import Form, render
from gridcast_pipeline.results.reading import open_results
from gridcast_pipeline.review import preview
from gridcast_pipeline.review.overview import overview
from gridcast_pipeline.review.published import Published
from gridcast_pipeline.review.sites import site_view
from gridcast_pipeline.review.traces import trace_view
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.schemas.transfers import PlannedTransfers
from gridcast_pipeline.study.decisions import Decision
from tests.support.results import QUICK, assert_adds_up, make_results
from tests.support.runs import run_study

FORECASTS = {"peak_forecast": "mw", "minimum_forecast": "mw", "energy_forecast": "mwh"}
HEADER = "from_site,to_site,year,peak_mw,share\n"
PLANNED = ('inputs.planned_transfers=[{ path = "moves.csv" }]', "sites.Fresh.rating_mw=30")
EVERYTHING = (
    *PLANNED,
    'inputs.system_forecast=[{ path = "system.csv" }]',
    'inputs.spot_load_forecast=[{ path = "new.csv" }]',
    "adjustments.spot_load.net_of_growth=true",
    "energy.by_month=true",
)


@pytest.fixture(scope="module")
def folder(small, tmp_path_factory):
    folder = shutil.copytree(small / "study", tmp_path_factory.mktemp("transfers") / "study")
    (folder / "moves.csv").write_text(HEADER + "South,fresh,2026,6,\nNorth,Fresh,FY27,,1\n")
    (folder / "new.csv").write_text(
        "site,name,year,capacity_mw,type\nSouth,Mall,2026,20,commercial\nFresh,Pit,2027,2,mine\n"
    )
    rows = (f"central,{year},{140 + year - 2025},{720 + year - 2025}000\n" for year in (2025, 2027))
    (folder / "system.csv").write_text("scenario,year,peak_mw,energy_mwh\n" + "".join(rows))
    return folder


@pytest.fixture(scope="module")
def moved(folder, small):
    return open_results(make_results(folder, folder.parent / "moved", *QUICK, *PLANNED, cache=small / "out"))


@pytest.fixture(scope="module")
def whole(folder, small):
    out = make_results(folder, folder.parent / "whole", *QUICK, *EVERYTHING, cache=small / "out", whole=True)
    return open_results(out)


@pytest.mark.parametrize("table", FORECASTS)
def test_the_total_and_the_sum_of_sites_are_as_they_were(moved, small, table):
    old, new = (results.table(table) for results in (open_results(small / "out"), moved))
    outcome, keys = new.columns[-1], [key for key in ("scenario", "season", "year", "poe") if key in new]
    old, new = (rows.pivot(index=keys, columns="site", values=outcome) for rows in (old, new))
    assert new["total"].equals(old["total"])
    np.testing.assert_allclose(new.drop(columns="total").sum(axis=1), old["North"] + old["South"], atol=1e-5)
    assert not new.query("year == 2027")["North"].any()
    assert not new.query("year < 2026")["Fresh"].any()
    if table == "peak_forecast":
        np.testing.assert_allclose((old - new).query("year >= 2026")["South"], 6, atol=1e-5)


def test_diff_names_the_row_behind_the_change(moved, small):
    text = " ".join(render(compare(open_results(small / "out"), moved), Form.TEXT).split())
    assert "−6.0 Planned transfers: South to Fresh from 2026" in text
    assert "peak_mw 6.0 moves.csv, row 2" in text
    assert " Fresh " in text.partition("Sites that moved most")[2].partition("All sites")[0]


@pytest.mark.parametrize("table", [*FORECASTS, "monthly_forecast"])
def test_every_last_year_is_explained_and_adds_up(whole, table):
    for row in whole.rows(table, scenario="central", year=2027)[::4]:
        assert sum(row[name] for name in addends(row)) == pytest.approx(row[outcome_column(row)], abs=1e-4)
        assert_adds_up(json.loads(render(explain(whole, row, outcome_column(row)), Form.JSON))["numbers"][0])


def test_the_sites_meet_the_system_forecast_at_its_peak_and_not_at_their_own(whole):
    level = "scenario == 'central' and year == 2025 and poe == 50"
    peaks = whole.table("peak_forecast").query(f"{level} and season == 'summer'").set_index("site")
    coincident = whole.table("coincident_peaks").query(f"{level} and season == 'summer'").set_index("site")
    assert peaks.loc["total", "demand_mw"] == pytest.approx(140)
    assert (coincident["coincident_mw"] * peaks["reconciliation_factor"]).sum() == pytest.approx(140)
    assert peaks["demand_mw"].drop("total").sum() > 140.1
    by_level = whole.table("peak_forecast").groupby(["site", "scenario", "season", "year"])["reconciliation_factor"]
    assert by_level.nunique().max() == 1
    energy = whole.table("energy_forecast").query("scenario == 'central' and year == 2027 and poe == 50")
    assert energy.groupby(energy["site"] == "total")["energy_mwh"].sum().tolist() == pytest.approx([722_000] * 2)
    text = render(explain(whole, whole.row("peak_forecast", "South", year=2027, poe=50), "demand_mw"), Form.TEXT)
    assert "the supplied 142 over its own" in " ".join(text.split())
    assert "system.csv" in text


def test_coincident_peaks_follow_the_load_to_the_new_site(whole):
    keys = ["site", "scenario", "season", "year", "poe"]
    peaks_mw = whole.table("peak_forecast").set_index(keys)["demand_mw"].sort_index()
    children, parents = (whole.table(name).set_index(keys) for name in ("coincident_peaks", "diversity"))
    assert children["published_mw"].sort_index().equals(peaks_mw.drop("total"))
    level = ("central", "summer", 2027, 50)
    at_mw = children["published_coincident_mw"].xs(level, level=keys[1:])
    assert at_mw["North"] == 0
    assert 0.95 < at_mw["Fresh"] / peaks_mw["Fresh", *level] < 1
    # The new site's own mine is not reconciled.
    expected_mw = 142 + 1.7 * (1 - 142 / parents["peak_mw"]["total", *level])
    assert [at_mw.sum(), parents["published_coincident_mw"]["total", *level]] == pytest.approx([expected_mw] * 2)
    for table in ("coincident_peaks", "diversity"):
        for row in whole.rows(table, **dict(zip(keys[1:], level, strict=True))):
            for column in (name for name in row if name.endswith("_mw")):
                assert_adds_up(json.loads(render(explain(whole, row, column), Form.JSON))["numbers"][0])


def test_a_trace_of_moved_load_has_the_shape_of_its_giver(study, small):
    (study / "moves.csv").write_text(f"{HEADER}South,Fresh,2027,,0.9\n")
    plain, moved = (run_study(study, small / "out", *QUICK, *more, until=["poe_tables"]) for more in ((), PLANNED))

    def trace_mw(run, site):
        return trace_of(run, Request(site, "central", "summer", 2027, 50, "peak"))[0]["demand_mw"]

    whole_mw = trace_mw(plain, "South")
    np.testing.assert_allclose(trace_mw(moved, "South"), 0.1 * whole_mw)
    np.testing.assert_allclose(trace_mw(moved, "Fresh"), 0.9 * whole_mw)


def test_a_new_substation_needs_no_transfer_and_has_its_own_pv_and_batteries(study, small):
    files = {
        "spot_load_forecast": "site,name,year,capacity_mw,type\nPark,Hall,2026,10,data centre\n",
        "pv_capacity": "site,date,capacity_mw\nPark,2026-07-01,2\nPark,2028-07-01,2\n",
        "batteries": "site,year,capacity_mw\nPark,2025,0\nPark,2026,1\nPark,2027,1\n",
    }
    for kind, text in files.items():
        (study / f"{kind}.csv").write_text(text)
    settings = [f'inputs.{kind}=[{{ path = "{kind}.csv" }}]' for kind in files]
    settings.append("sites.Park={ new_substation = true, latitude = -30, longitude = 150 }")
    done = run_study(study, small / "out", *QUICK, *settings, until=["poe_tables"])
    energy = done.table(EnergyForecast).query("scenario == 'central' and poe == 50").set_index(["site", "year"])
    assert energy.loc["Park", "pv_mwh"].tolist() == pytest.approx([0, 0, -2 * 0.15 * 8760])
    assert energy.loc["Park", "spot_load_mwh"].tolist() == pytest.approx([0, 70_080, 70_080])
    np.testing.assert_allclose(energy.loc["total", "new_site_mwh"], energy.loc["Park", "energy_mwh"])
    peak = done.table(PeakForecast, "Park").query("season == 'summer' and year == 2027").iloc[0]
    assert (peak["spot_load_mw"], peak["battery_mw"]) == pytest.approx((9, -0.5))


def test_months_add_up_to_years_and_a_retired_site_has_none(whole):
    months, keys = whole.table("monthly_forecast"), ["site", "scenario", "year"]
    years = whole.table("energy_forecast").query("poe == 50").set_index(keys).sort_index()
    columns = ["netting_mwh", "reconciliation_mwh", "planned_transfer_mwh", "energy_mwh"]
    np.testing.assert_allclose(months.groupby(keys)[columns].sum(), years[columns], atol=1e-3)
    assert not months.query("site == 'North' and year == 2027")["energy_mwh"].any()


def test_netting_takes_off_the_growth_that_was_planted(whole):
    """South's average load grows by 2% a year of the 44 MW that does not follow the weather."""
    row = whole.row("energy_forecast", "South", scenario="central", year=2027, poe=50)
    peak = whole.row("peak_forecast", "South", season="summer", **row.pick("scenario", "year", "poe"))
    assert peak["netting_mw"] / peak["baseline_mw"] == pytest.approx(-0.05, rel=0.2)
    assert row["spot_load_mwh"] == pytest.approx(20 * 0.35 * 8760)
    assert -row["netting_mwh"] / 8760 == pytest.approx(44 * 0.97 * (1.02**3 - 1), rel=0.2)
    assert (
        whole.row("energy_forecast", "total", **row.pick("scenario", "year", "poe"))["netting_mwh"]
        == row["netting_mwh"]
    )


def test_a_new_sites_own_load_counts_there_and_in_the_total(whole):
    level = {"scenario": "central", "season": "summer", "year": 2027, "poe": 50}
    assert whole.row("peak_forecast", "Fresh", **level)["spot_load_mw"] == pytest.approx(1.7)
    assert whole.row("peak_forecast", "total", **level)["new_site_mw"] == pytest.approx(1.7)


def test_a_new_site_is_in_the_report_the_workbook_and_the_review(whole, folder):
    page = (whole.folder / "report.html").read_text(encoding="utf-8")
    assert "Transfer from South" in page.partition("<h2>Fresh")[2].partition("<h2>North")[0]
    assert "Reconciliation factor" in page
    assert whole.row("rating_exceedance", "Fresh", season="summer", poe=10)["first_year"] == "2027"
    sheet = openpyxl.load_workbook(whole.folder / "forecast.xlsx", read_only=True)["Summer peak build-up"]
    assert ("Fresh", "central", "Planned transfers") in {row[:3] for row in sheet.values}
    published = Published(whole.manifest, run_study(folder, whole.folder.parent, *QUICK, *EVERYTHING))
    assert next(site for site in overview(published)["sites"] if site["site"] == "Fresh")["ahead"][-1][1] > 40
    assert site_view(published, "Fresh")["peaks"]
    assert trace_view(published, ["Fresh"])["series"][0]["name"] == "South"
    # A preview keeps the site's reconciliation and transfers, so only the decision shows in it.
    shop = Decision("South", "new_load", "why", "who", "Shop", datetime(2026, 7, 1), value=1.0, source_row=2)
    # With a `keep`, the small inputs are read again.
    keep = Decision("South", "keep", "why", "who", "Day", datetime(2023, 5, 1), datetime(2023, 5, 2), source_row=3)
    for decisions in ([shop], [shop, keep]):
        before, after = (view["peaks"] for view in preview.compare(published, "South", None, decisions)["views"])
        changes_mw = [new["demand_mw"] - old["demand_mw"] for old, new in zip(before, after, strict=True)]
        assert min(changes_mw) == pytest.approx(0, abs=1e-3)
        assert max(changes_mw) == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("North,Frsh,2026,1,", r"row 3, column 'to_site': 'Frsh' is not a site.*Did you mean 'Fresh'"),
        ("total,North,2026,1,", r"row 3, column 'from_site': 'total' is the sum"),
        ("North,north,2026,1,", r"row 3, column 'to_site': .* to itself"),
        ("North,South,2026,1,0.5", r"row 3, column 'peak_mw': The row gives both"),
        ("North,South,2026,,", r"row 3, column 'peak_mw': The row gives neither"),
        ("North,South,2024,1,", r"row 3, column 'year': 2024 is in history"),
        ("North,South,2026,-1,", r"row 3, column 'peak_mw'"),
        ("South,Fresh,2026,6,", r"row 3, column 'name': moves.csv, row 2 has this transfer already"),
    ],
)
def test_a_bad_row_is_refused_as_it_is_read(study, small, rows, expected):
    (study / "moves.csv").write_text(f"{HEADER}South,Fresh,2026,6,\n{rows}\n")
    with pytest.raises(InputError, match=f"moves.csv, {expected}"):
        run_study(study, small / "out", *QUICK, *PLANNED, until=["planned_transfers"])


def test_the_table_may_be_empty_but_then_no_site_may_lack_load(study, small):
    (study / "moves.csv").write_text(HEADER)
    done = run_study(study, small / "out", *QUICK, PLANNED[0], until=["planned_transfers"])
    assert done.table(PlannedTransfers).empty
    assert not [notice for notice in done.notices() if notice.level == "warning"]
    with pytest.raises(InputError, match="'Fresh' has no load"):
        run_study(study, small / "out", *QUICK, *PLANNED, until=["planned_transfers"])
