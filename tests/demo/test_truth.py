"""The pipeline finds what the demo's generator planted."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.demo import world
from gridcast_pipeline.demo.networks import NETWORKS, TIMELINE
from gridcast_pipeline.demo.planted import PLANTED
from gridcast_pipeline.demo.truth import history_of, true_futures_mw
from gridcast_pipeline.schemas.adjustments import DemandAdjustmentColumns, EnergyAdjustmentColumns
from gridcast_pipeline.schemas.base import dtypes
from gridcast_pipeline.schemas.energy import EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.findings import Findings
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.schemas.weather import WeatherCoefficients
from tests.support.runs import run_study
from tests.support.small_study import PUBLISHED_METHODS


@pytest.fixture(scope="module")
def demo(demo_study, common_out):
    return run_study(demo_study, common_out, *PUBLISHED_METHODS, until=["poe_tables"])


@pytest.fixture(scope="module", params=NETWORKS, ids=lambda network: network.name)
def truth(request):
    return history_of(request.param)


def yearly_mwh(truth, values_mw):
    return pd.Series(np.nansum(values_mw, axis=1) / 2).groupby(TIMELINE.years_of(truth.days)).sum().to_numpy()


def test_lost_outage_energy_is_put_back(demo, truth):
    lost_mwh = yearly_mwh(truth, truth.demand_mw) - yearly_mwh(truth, truth.metered_mw)
    history = demo.table(EnergyHistory, truth.network.name)
    assert history["outage_mwh"].sum() == pytest.approx(lost_mwh.sum(), rel=0.05)


def test_spot_loads_and_pv_are_found(demo, truth):
    history = demo.table(EnergyHistory, truth.network.name)
    spot_mwh = sum((yearly_mwh(truth, mw) for mw in truth.spot_loads_mw.values()), np.zeros(10))
    np.testing.assert_allclose(history["spot_load_mwh"], spot_mwh, rtol=0.005, atol=1e-3)
    # The smallest network meters no PV, so it is only as good as the study's assumed capacity factor.
    tolerance = 0.06 if truth.network is NETWORKS[-1] else 0.025
    np.testing.assert_allclose(history["pv_mwh"], yearly_mwh(truth, truth.pv_mw), rtol=tolerance)


def test_weather_slopes_are_recovered(demo, truth):
    # In January nearly every day is past the cooling threshold, so the true response is a straight line.
    found = demo.table(WeatherCoefficients, truth.network.name).query("month == 1 and day_type == 'weekday'")
    assert set(found["response"]) == {"cooling"}
    tmax, tmin = truth.network.cooling_mw_per_c
    assert found["tmax_mw_per_c"].mean() == pytest.approx(tmax, rel=0.08)
    assert found["tmin_mw_per_c"].mean() == pytest.approx(tmin, rel=0.2)
    assert np.corrcoef(found["tmax_mw_per_c"], world.COOLING_SHAPE.reshape(24, 2).mean(axis=1))[0, 1] > 0.99


def test_the_desert_heats_in_july_and_the_tropics_do_not(demo):
    july = demo.table(WeatherCoefficients).query("month == 7").groupby("site")["response"].first()
    assert (july["Ochre Gap"], july["Mangrove Bay"]) == ("heating", "cooling")


def test_normalising_takes_out_each_years_true_weather(demo, truth):
    every_year_mw = world.weather_mw(truth.network, truth.weather.to_numpy()).mean(axis=1)
    actual_mw = pd.Series(every_year_mw).groupby(TIMELINE.years_of(truth.weather.index)).mean()
    true_mwh = ((every_year_mw.mean() - actual_mw) * 8766).iloc[-10:].to_numpy()
    found_mwh = demo.table(EnergyHistory, truth.network.name)["weather_mwh"].to_numpy()
    assert np.std(found_mwh - true_mwh) < 0.35 * np.std(true_mwh)


def test_the_true_driver_is_chosen(demo, truth):
    chosen = demo.table(ModelCandidates, truth.network.name).query("verdict == 'chosen'")
    assert chosen.query("method == 'annual_regression'")["terms"].tolist() == [truth.network.true_driver]
    assert set(chosen.query("method == 'daily_regression'")["model"]) == {truth.network.true_driver}


@pytest.mark.parametrize(("season", "scenario", "year"), [("summer", "central", 2026), ("summer", "high", 2032)])
def test_peak_levels_match_the_generators_own_distribution(demo, truth, season, scenario, year):
    futures_mw = true_futures_mw(truth, scenario, TIMELINE.season(season, year), 400)
    true_mw = np.percentile(futures_mw.max(axis=(1, 2)), [90, 50, 10])
    rows = demo.table(PeakForecast, truth.network.name).query("season == @season and scenario == @scenario")
    rows = rows[rows["year"] == year].sort_values("poe")
    found_mw = (rows["baseline_mw"] + rows["pv_mw"]).to_numpy()
    np.testing.assert_allclose(found_mw, true_mw, rtol=0.03)
    assert found_mw[0] - found_mw[2] == pytest.approx(true_mw[0] - true_mw[2], rel=0.3)


def test_energy_levels_match_the_generators_own_distribution(demo, truth):
    futures_mw = true_futures_mw(truth, "central", TIMELINE.year(2027), 200)
    true_mwh = np.percentile(futures_mw.sum(axis=(1, 2)) / 2, [90, 50, 10])
    rows = demo.table(EnergyForecast, truth.network.name).query("scenario == 'central' and year == 2027")
    found_mwh = rows.sort_values("poe")[["baseline_mwh", "weather_mwh", "pv_mwh"]].sum(axis=1).to_numpy()
    np.testing.assert_allclose(found_mwh, true_mwh, rtol=0.015)
    assert found_mwh[0] - found_mwh[2] == pytest.approx(true_mwh[0] - true_mwh[2], rel=0.4)


def test_every_table_adds_up(demo):
    history = demo.table(EnergyHistory)
    np.testing.assert_allclose(
        history.eval("metered_mwh + outage_mwh - spot_load_mwh + weather_mwh"), history["normalised_mwh"]
    )
    energy, peak = demo.table(EnergyForecast), demo.table(PeakForecast)
    energy_parts = ["baseline_mwh", "weather_mwh", "planned_transfer_mwh", *dtypes(EnergyAdjustmentColumns)]
    np.testing.assert_allclose(energy[energy_parts].sum(axis=1), energy["energy_mwh"])
    np.testing.assert_allclose(peak.loc[:, "baseline_mw":"demand_mw"].iloc[:, :-1].sum(axis=1), peak["demand_mw"])
    assert set(dtypes(DemandAdjustmentColumns)) <= set(peak.columns)


def test_the_total_is_the_sum_of_energy_but_under_the_sum_of_peaks(demo):
    energy = demo.table(EnergyForecast).pivot(index=["poe", "scenario", "year"], columns="site", values="energy_mwh")
    summed = energy.drop(columns="total").sum(axis=1)
    np.testing.assert_allclose(energy["total"][50], summed[50])
    assert (energy["total"][10] < summed[10]).all()
    peak = demo.table(PeakForecast).query("poe == 10")
    peak = peak.pivot(index=["scenario", "season", "year"], columns="site", values="demand_mw")
    assert (peak["total"] < peak.drop(columns="total").sum(axis=1)).all()


def test_the_planned_transfer_moves_what_it_says_and_leaves_the_total(demo):
    peak = demo.table(PeakForecast).pivot(
        index=["year", "scenario", "season", "poe"], columns="site", values="planned_transfer_mw"
    )
    assert not peak.loc[:2029].any(axis=None)
    assert not peak[["Mangrove Bay", "total"]].any(axis=None)
    np.testing.assert_allclose(peak.loc[2030:, ["Ochre Gap", "Tin Creek"]] * [-1, 1], 0.8)


def test_scenarios_and_poe_levels_are_in_order(demo):
    final = demo.table(PeakForecast, "total").query("year == 2035 and season == 'summer'")
    levels = final.pivot(index="poe", columns="scenario", values="baseline_mw")[["high", "central", "low"]].to_numpy()
    assert (np.diff(levels, axis=0) < 0).all()
    assert (np.diff(levels, axis=1) < 0).all()


def test_a_winter_that_history_cuts_short_is_forecast(demo):
    years = demo.table(PeakForecast).groupby("season")["year"].agg(["min", "max"])
    assert years.to_dict("index") == {"summer": {"min": 2026, "max": 2035}, "winter": {"min": 2025, "max": 2035}}


def test_fitting_the_total_and_splitting_it_keeps_the_sum(demo, demo_study, common_out):
    split = run_study(demo_study, common_out, *PUBLISHED_METHODS, "energy.level=total", until=["poe_tables"])
    assert set(split.table(ModelCandidates).query("method == 'annual_regression'")["site"]) == {"total"}
    by_site = split.table(EnergyForecast).query("poe == 50 and scenario == 'central' and year == 2026")
    direct = demo.table(EnergyForecast).query("poe == 50 and scenario == 'central' and year == 2026")
    np.testing.assert_allclose(by_site["baseline_mwh"], direct["baseline_mwh"], rtol=0.04)
    assert by_site["baseline_mwh"].iloc[:-1].sum() == pytest.approx(by_site["baseline_mwh"].iloc[-1])


def test_the_default_forecast_meets_the_truth_at_year_ten(demo_study, common_out, truth):
    default, name = run_study(demo_study, common_out, until=["poe_tables"]), truth.network.name
    # Ochre Gap follows output alone, and its weather load does not grow. docs/accuracy.md gives this miss.
    energy_share, peak_share = (0.05, 0.1) if name == "Ochre Gap" else (0.025, 0.025)
    level = "scenario == 'central' and year == 2035 and poe == 50"
    energy = default.table(EnergyForecast, name).query(level).iloc[0]
    true_mwh = true_futures_mw(truth, "central", TIMELINE.year(2035), 20).sum(axis=(1, 2)).mean() / 2
    assert abs(energy["baseline_mwh"] + energy["pv_mwh"] - true_mwh) < energy_share * energy["baseline_mwh"]
    peak = default.table(PeakForecast, name).query(f"{level} and season == 'summer'").iloc[0]
    true_mw = np.median(true_futures_mw(truth, "central", TIMELINE.season("summer", 2035), 100).max(axis=(1, 2)))
    assert peak["baseline_mw"] + peak["pv_mw"] == pytest.approx(true_mw, rel=peak_share)


def test_the_findings_are_those_that_were_planted(demo_study, common_out):
    findings = run_study(demo_study, common_out, until=["findings"]).table(Findings)
    found = zip(findings["site"], findings["kind"], findings["start"], strict=True)
    for (site, kind, start), event in zip(found, PLANTED, strict=True):
        assert (site, kind) == (event.site, event.kind)
        assert abs(start - pd.Timestamp(event.start)) <= pd.Timedelta(days=2)
