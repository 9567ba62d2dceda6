"""The methods within a run, on a generated study of two sites. B has too short a history for any of them."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.schemas.energy import (
    AdjustedForecast,
    EnergyBaselines,
    EnergyForecast,
    EnergyHistory,
    PartYearEstimates,
)
from gridcast_pipeline.schemas.models import ModelCandidates, ModelDiagnostics
from gridcast_pipeline.schemas.monthly import MonthlyForecast, YearEndForecast
from tests.models.energy.planted import DRIVERS, MONTHS, WEATHER, driver
from tests.support.runs import run_study

STUDY = """
name = "planted"
clock = "+10:00"
last_history_year = 2024
inputs.load = [{ path = "load.parquet", clock = "+10:00", stamp = "start" }]
inputs.weather = [{ path = "weather.parquet" }]
inputs.drivers = [{ path = "drivers.csv" }]
inputs.pv_capacity = [{ path = "pv.csv" }]
inputs.residential = [{ path = "residential.csv" }]
drivers.population.sign = "+"
site_defaults = { timezone = "Australia/Brisbane", stations = { s = 1 }, latitude = -27.5, longitude = 153.0 }
"""


def write_study(folder, first_of_b="2022-07-01", end="2024-07-01"):
    times = pd.date_range("2018-07-01", "2024-07-01", freq="h", inclusive="left")
    mean_c = WEATHER.set_index("date").mean(axis=1)[times.normalize()].to_numpy()
    per_head = 1 + 0.02 * np.maximum(19 - mean_c, 0) + 0.01 * np.maximum(mean_c - 18, 0) + 0.1 * np.sin(times.hour / 4)
    demand_mw = 5e-4 * driver("population", times) * (per_head + np.random.default_rng(0).normal(0, 0.01, len(times)))
    load = pd.DataFrame({"site": "A", "timestamp": times, "demand_mw": demand_mw})
    load = pd.concat([load, load[times >= first_of_b].assign(site="B", demand_mw=lambda rows: rows["demand_mw"] / 2)])
    load[load["timestamp"] < end].to_parquet(folder / "load.parquet", index=False)
    WEATHER.assign(station="s").to_parquet(folder / "weather.parquet")
    DRIVERS[["population"]].to_csv(folder / "drivers.csv", index_label="year")
    (folder / "pv.csv").write_text("site,date,capacity_mw\nA,2018-01-01,0\nA,2024-06-30,1\nA,2035-12-31,30\n")
    customers = np.round(0.3 * driver("population"))
    use_mwh = 0.3 + 0.02 * np.cos(MONTHS.month) + np.random.default_rng(0).normal(0, 0.002, len(MONTHS))
    rows = pd.DataFrame(
        {"month": MONTHS.strftime("%Y-%m"), "residential_mwh": customers * use_mwh, "customers": customers}
    )
    pd.concat([rows.assign(site="A"), rows.assign(site="B")]).to_csv(folder / "residential.csv", index=False)
    (folder / "study.toml").write_text(STUDY)
    return folder


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("two_sites"))


@pytest.fixture(scope="module")
def long_study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("two_long_sites"), first_of_b="2018-07-01")


def run(study, out, method, *settings):
    return run_study(study, out, f"energy.method={method}", *settings, until=["monthly_forecast"])


def assert_months_add_up(finished):
    years = finished.table(EnergyForecast).query("poe == 50").set_index(["site", "year"]).sort_index()
    months = finished.table(MonthlyForecast)
    columns = list(months.filter(like="_mwh"))
    pd.testing.assert_frame_equal(months.groupby(["site", "year"])[columns].sum(), years[columns])
    ends = finished.table(YearEndForecast).set_index(["year_end_month", "site", "year"]).sort_index()
    pd.testing.assert_frame_equal(ends.loc[6, columns], years[columns])
    within = months[(months["site"] == "total") & months["month"].between("2029-10-01", "2030-09-01")]
    assert ends.loc[(9, "total", 2030), "energy_mwh"] == pytest.approx(within["energy_mwh"].sum())


@pytest.mark.parametrize("method", ["log_linear", "customer_class", "monthly_armax"])
def test_a_short_site_falls_back_in_the_open_and_months_still_add_up(study, common_out, method):
    finished = run(study, common_out, method, *["energy.by_month=true"] * (method == "log_linear"))
    used = finished.table(EnergyBaselines).query("method == @method").groupby("site")["used"].first()
    assert used.to_dict() == {"A": method, "B": "last_year"}
    assert any(notice.site == "B" and "last_year is used" in notice.message for notice in finished.notices("energy"))
    assert {method, "annual_regression"} <= set(finished.table(ModelDiagnostics, "A")["method"])
    assert_months_add_up(finished)
    months = finished.table(MonthlyForecast).query("year == 2030").set_index(["site", "month"])
    for site in "AB":
        assert months["baseline_mwh"][site, "2029-07-01"] > 1.05 * months["baseline_mwh"][site, "2029-10-01"]
    assert months["pv_mwh"]["A", "2029-12-01"] < 1.2 * months["pv_mwh"]["A", "2029-07-01"] < 0


@pytest.mark.parametrize("method", ["log_linear", "customer_class", "monthly_armax"])
def test_the_total_can_be_fitted_and_split(long_study, common_out, method):
    finished = run(long_study, common_out, method, "energy.level=total", "energy.by_month=true")
    fitted = finished.table(EnergyBaselines).query("method == @method")
    assert set(zip(fitted["site"], fitted["used"], strict=True)) == {("total", method)}
    first = finished.table(AdjustedForecast).query("year == 2025").set_index("site")["baseline_mwh"]
    last = finished.table(EnergyHistory).query("year == 2024").set_index("site")["normalised_mwh"]
    assert first.to_dict() == pytest.approx((1.015 * last).to_dict(), rel=0.025)
    assert_months_add_up(finished)


def test_rejected_models_are_still_listed_after_a_fallback(study, common_out):
    DRIVERS[["population"]].assign(population=1000).to_csv(study / "level.csv", index_label="year")
    finished = run(study, common_out, "log_linear", 'inputs.drivers=[{path="level.csv"}]')
    tried = finished.table(ModelCandidates, "A").query("method == 'log_linear'").set_index("model")
    assert tried["reason"]["log(population)"] == "cannot be fitted: its terms do not vary independently"
    assert tried["verdict"]["last_year"] == "chosen"
    assert finished.table(MonthlyForecast).empty


def test_a_dummy_for_an_unknown_site_is_refused(study, common_out):
    dummy = 'energy.monthly_armax.dummies=[{kind="step", month="2020-01", site="a", reason="transfer"}]'
    with pytest.raises(InputError, match="Did you mean 'A'"):
        run(study, common_out, "log_linear", dummy)


def test_a_part_year_is_estimated_only_on_request(tmp_path, study, common_out):
    whole = run(study, common_out, "last_year", "energy.part_year.estimate=true")
    assert any("No year is estimated" in notice.message for notice in whole.notices("energy"))
    truth = whole.table(EnergyHistory).query("year == 2024").set_index("site")["normalised_mwh"]

    cut = write_study(tmp_path, end="2024-03-01")
    assert run(cut, common_out, "last_year").table(PartYearEstimates).empty
    finished = run(cut, common_out, "last_year", "energy.part_year.estimate=true")
    estimates = finished.table(PartYearEstimates).set_index("site")
    assert estimates["normalised_mwh"].to_dict() == pytest.approx(truth.to_dict(), rel=0.004)
    assert set(estimates["days"]) == {244}
    held = finished.table(EnergyBaselines, "A").query("method == 'last_year'")["baseline_mwh"].iloc[0]
    assert held == pytest.approx(estimates.loc["A", ["normalised_mwh", "pv_mwh"]].sum())

    refused = run(cut, common_out, "last_year", "energy.part_year={estimate=true, min_share=0.75}")
    assert refused.table(PartYearEstimates).empty
    assert any("only 244 of its days" in notice.message for notice in refused.notices("energy"))
