"""Groups whose sites open, close and have gaps, against the load that was planted."""

import json

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.explain.explain import explain
from gridcast_pipeline.explain.forms import Form, render
from gridcast_pipeline.explain.selection import find_row
from gridcast_pipeline.history.groups.gaps import estimate_gaps
from gridcast_pipeline.results.reading import open_results
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyForecast, EnergyHistory, EnergyShares
from gridcast_pipeline.schemas.groups import GroupChanges
from gridcast_pipeline.schemas.monthly import MonthlyForecast
from gridcast_pipeline.schemas.parents import Diversity
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast, PeakHistory
from gridcast_pipeline.schemas.solar import PvHistory
from tests.history.cleaning.generated import DAYS, TIMES, load, prepared, said, write_study
from tests.support.results import QUICK, assert_adds_up, make_results, walk
from tests.support.runs import run_study
from tests.support.shared import SHARED, needs_shared

TOP = "horizon_years = 2"


def yearly_mwh(load_mw):
    return load_mw.groupby(load_mw.index.year + (load_mw.index.month > 6)).sum() / 2


def without(load_mw, start, end):
    return load_mw.where((start > TIMES) | (end <= TIMES))


def history_of(folder, loads, extra="", until="annual_energy"):
    return run_study(write_study(folder / "study", loads, extra, TOP), folder / "out", until=[until])


def assert_identity(history):
    np.testing.assert_allclose(
        history.eval("metered_mwh + outage_mwh - spot_load_mwh + weather_mwh"), history["normalised_mwh"], atol=1e-6
    )


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """Load that never grows. It only moves: Old closes into A, and Late and New open with a part of B's."""
    a, b, old, late, new, patchy = (load(seed=seed) * size for seed, size in enumerate((2, 1, 0.6, 0.5, 0.7, 0.8)))
    loads = {
        "A": a + old.where(TIMES >= "2018-02-10", 0),
        "B": b + late.where(TIMES < "2017-10-05", 0) + new.where(TIMES < "2020-03-15", 0),
        "Old": old[:"2018-02-09"],
        "Late": late["2017-10-05":],
        "New": new["2020-03-15":],
        "Patchy": without(patchy, "2018-07-01", "2019-07-01"),
    }
    folder = tmp_path_factory.mktemp("network")
    extra = "".join(f'[sites.{site}]\nparent = "Coast"\n' for site in ("B", "Late", "New"))
    study = write_study(folder / "study", loads, extra, TOP)
    return study, folder / "out", a + b + old + late + new + patchy, new, patchy


def run(network, *settings):
    return run_study(network[0], network[1], *QUICK, *settings)


def test_load_that_only_moves_leaves_the_history_true(network):
    *_, true_mw, new_mw, patchy_mw = network
    done = run(network)
    assert_identity(done.table(EnergyHistory))
    history = done.table(EnergyHistory, "total").set_index("year")
    np.testing.assert_allclose(history["metered_mwh"] + history["outage_mwh"], yearly_mwh(true_mw), rtol=1e-3)
    assert history["open_sites"].tolist() == [4, 5, 4, 5]
    np.testing.assert_allclose(history["estimated_mwh"], [0, 0, yearly_mwh(patchy_mw)[2019], 0], rtol=0.005)
    assert history["new_site_mwh"][2020] == pytest.approx(new_mw["2020-03-15":].sum() / 2)
    changes = done.table(GroupChanges, "total")
    assert changes["member"].tolist() == ["Late", "Old", "New"]
    assert changes["date"].astype(str).tolist() == ["2017-10-05", "2018-02-10", "2020-03-15"]
    np.testing.assert_allclose(changes["size_mw"], np.array([0.5, -0.6, 0.7]) * load().mean(), rtol=0.03)
    assert changes["outside_share"].tolist() == [0, 0, 0]


def test_estimates_follow_the_weather_but_set_no_peak(network):
    done, true_mw = run(network), network[2]
    total = done.table(SpotStrippedLoad, "total").set_index("timestamp")
    np.testing.assert_allclose(total["demand_mw"] + total["spot_load_mw"], true_mw, rtol=0.015)
    assert not total["measured"]["2018-07":"2019-06"].any()
    summers = done.table(PeakHistory, "total").query("season == 'summer'").set_index("year")["metered_mw"]
    assert summers.index.tolist() == [2017, 2018, 2020]
    assert summers[2018] == pytest.approx(true_mw["2017-12":"2018-03"].max())


@pytest.mark.parametrize("settings", [(), ("energy.method=last_year", "energy.level=total", "peak.method=half_hourly")])
def test_a_new_site_is_in_its_groups_forecasts_once(network, settings):
    *_, true_mw, new_mw, _ = network
    done = run(network, "energy.by_month=true", *settings)
    energy = done.table(EnergyForecast).query("poe == 50 and year == 2021").set_index("site")
    assert energy["new_site_mwh"]["total"] == energy["new_site_mwh"]["Coast"]
    assert energy["new_site_mwh"]["total"] == pytest.approx(yearly_mwh(new_mw).mean(), rel=0.015)
    # Leaving it out, or counting it twice, would be about a tenth out.
    assert energy["energy_mwh"]["total"] == pytest.approx(yearly_mwh(true_mw).mean(), rel=0.02)
    months = done.table(MonthlyForecast, "total").query("year == 2021")
    assert months["energy_mwh"].sum() == pytest.approx(energy["energy_mwh"]["total"])
    peaks = done.table(PeakForecast, "total").query("season == 'summer' and year == 2021").set_index("poe")
    summers_mw = [true_mw[f"{year - 1}-12" : f"{year}-03"].max() for year in range(2017, 2021)]
    assert peaks["demand_mw"][50] == pytest.approx(np.median(summers_mw), rel=0.05)
    assert peaks["demand_mw"][10] > 1.03 * peaks["demand_mw"][90]
    # It has seen no summer, and its own highest reading is far below this.
    assert peaks["new_site_mw"][50] == pytest.approx(np.median(summers_mw) * 0.7 / 5.6, rel=0.1)
    assert (done.table(MinimumForecast, "total")["new_site_mw"] > 0).all()
    assert done.table(Diversity)["diversity_factor"].between(0.97, 1.1).all()
    assert not settings or np.allclose(done.table(EnergyShares).groupby("year")["share"].sum(), 1)


def test_explain_and_the_report_say_what_the_rows_hold(network, tmp_path):
    out = make_results(network[0], tmp_path / "out", *QUICK, cache=network[1], whole=True)
    results, said_by = open_results(out), {}
    for table, year, column in (
        *(("energy_history", year, "normalised_mwh") for year in ("2018", "2019", "2020")),
        ("energy_forecast", "2021", "energy_mwh"),
    ):
        row = find_row(results, table, {"site": "total", "year": year})
        (number, *_) = json.loads(render(explain(results, row, column), Form.JSON))["numbers"]
        assert_adds_up(number)
        said_by[year] = " ".join(f"{part['label']}: {part['how']}" for part in walk(number))
    assert "Old: a site that has closed, open from 2017-07-01 to 2018-02-09" in said_by["2018"]
    assert "is estimated from its share" in said_by["2019"]
    assert "New: latest load" in said_by["2021"]
    page = (out / "results/report.html").read_text()
    assert all(text in page for text in ("Partly estimated", "Openings, closures and gaps", "at its latest load"))


def test_load_from_outside_is_a_step_and_no_growth(tmp_path):
    loads = {"A": load(), "B": load(seed=1)["2018-01-10":] / 2, "Dead": load(seed=2)[:"2019-11"] / 3}
    study = write_study(tmp_path / "study", loads, top=TOP)
    settings = ("energy.method=annual_regression", "energy.level=total")
    done = run_study(study, tmp_path / "out", *settings, until=["adjusted_forecast", "annual_energy"])
    changes = done.table(GroupChanges)
    assert changes["outside_share"].tolist() == [1, 1]
    np.testing.assert_allclose(changes["restating_factor"], [11 / 8, 9 / 11], rtol=0.01)
    assert "If only its meter stopped, the group's forecast is short" in said(done, "groups")
    forecast = done.table(AdjustedForecast, "total")
    np.testing.assert_allclose(forecast["energy_mwh"], 1.5 * yearly_mwh(load()).mean(), rtol=0.015)


def test_a_dead_meter_is_estimated_if_the_study_says_it_has_not_closed(tmp_path):
    loads = {"A": load(), "Dead": load(seed=2)[:"2019-11"] / 3}
    done = history_of(tmp_path, loads, "[cleaning]\nended_after_days = 400")
    last = done.table(EnergyHistory, "total").iloc[-1]
    assert last["estimated_mwh"] == pytest.approx(load(seed=2)["2019-12":].sum() / 6, rel=0.01)
    assert done.table(GroupChanges).empty


def test_a_declared_transfer_from_a_closed_site_is_counted_once(tmp_path):
    old = load(seed=1) / 2
    loads = {"A": load() + old.where(TIMES >= "2018-02-10", 0), "Old": old[:"2018-02-09"]}
    moved = '[[cleaning.transfers]]\nfrom_site = "Old"\nto_site = "A"\nstart = 2018-02-10\nshare = 1'
    history = history_of(tmp_path, loads, moved).table(EnergyHistory, "total")
    assert_identity(history)
    np.testing.assert_allclose(history["metered_mwh"], yearly_mwh(load() + old), rtol=1e-9)
    np.testing.assert_allclose(history[["outage_mwh", "transfer_mwh"]], 0, atol=20)


def test_a_closed_parent_is_not_added_to_the_sites_that_it_metered(tmp_path):
    done = prepared(tmp_path, {"A": load(), "Bulk": load()[:"2018"] * 1.05}, '[sites.A]\nparent = "Bulk"')
    np.testing.assert_allclose(done.table(SpotStrippedLoad, "total")["demand_mw"], load())


def test_a_site_with_an_hour_of_readings_stops_nothing(tmp_path):
    done = history_of(tmp_path, {"A": load(), "New": load(seed=1).iloc[-2:], "Brief": load(seed=2).iloc[5000:5003]})
    assert len(done.table(EnergyHistory, "total")) == 4
    assert "hold none for it" in said(done, "scope")


def test_pv_counts_while_its_site_is_open(tmp_path):
    loads = {"A": load(), "Old": load(seed=1)[:"2018-02-09"], "Late": load(seed=2)["2018-10-01":]}
    extra = 'latitude = -27.5\nlongitude = 153.0\n[[inputs.pv_capacity]]\npath = "pv.csv"'
    rows = ["A,2010-01-01,1", "A,2030-01-01,1", "Old,2010-01-01,2", "Late,2010-01-01,4", "Late,2030-01-01,4"]
    (tmp_path / "study").mkdir()
    (tmp_path / "study/pv.csv").write_text("\n".join(["site,date,capacity_mw", *rows]))
    done = history_of(tmp_path, loads, extra)
    per_mw, total_mw = (done.table(PvHistory, name).set_index("timestamp")["pv_mw"] for name in ("A", "total"))
    np.testing.assert_allclose(total_mw, per_mw * (1 + 2 * (TIMES < "2018-02-10") + 4 * (TIMES >= "2018-10-01")))
    np.testing.assert_allclose(done.table(EnergyHistory, "total")["pv_mwh"], yearly_mwh(total_mw))


@pytest.mark.parametrize(("kind", "tolerance"), [("factory", 0.04), ("solar", 0.05)])
def test_a_gap_keeps_the_sites_own_shape_and_growth(kind, tolerance):
    site_mw = (load(kind, 3) + np.linspace(0, 12, len(TIMES))).to_numpy().reshape(-1, 48)
    gaps = np.broadcast_to(((DAYS >= "2018-01-01") & (DAYS < "2019-01-01"))[:, None], site_mw.shape)
    others_mw, eras = load().to_numpy().reshape(-1, 48) * 5, np.zeros(len(DAYS), dtype=int)
    filled_mw = estimate_gaps(np.where(gaps, np.nan, site_mw), gaps, others_mw, DAYS.month.to_numpy(), eras)
    found_mw, true_mw = (mw[gaps[:, 0]].mean(axis=0) for mw in (filled_mw, site_mw))
    np.testing.assert_allclose(found_mw, true_mw, atol=tolerance * true_mw.max())


def test_an_opening_within_a_gap_does_not_swell_the_estimate(tmp_path):
    loads = {"A": load(), "B": without(load(seed=1), "2018-01-01", "2019-01-01"), "C": load(seed=2)["2018-03-01":] * 2}
    total = prepared(tmp_path, loads).table(SpotStrippedLoad, "total").set_index("timestamp")["demand_mw"]
    true_mw = pd.DataFrame(loads | {"B": load(seed=1)}).sum(axis=1)
    np.testing.assert_allclose(total.resample("MS").mean(), true_mw.resample("MS").mean(), rtol=0.005)


@needs_shared
def test_the_total_of_a_real_network_has_a_history(common_out):
    done = run_study(SHARED / "studies" / "zones", common_out, until=["annual_energy"])
    history = done.table(EnergyHistory, "total")
    assert_identity(history)
    assert len(history) >= 15
    assert history["open_sites"].is_monotonic_increasing
    assert history["open_sites"].iloc[-1] == 38
    assert history["normalised_mwh"].pct_change().abs().max() < 0.1
    assert 0 < (history["estimated_mwh"] / history["normalised_mwh"]).max() < 0.05
    total = done.table(SpotStrippedLoad, "total")
    assert (total["measured"].groupby(total["timestamp"].dt.year).mean() > 0.8).sum() >= 15
