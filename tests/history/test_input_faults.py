"""Faults in weather, PV and yearly inputs, from the files to the results and back through decisions."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.schemas.cleaning import Corrections, InputCorrections
from gridcast_pipeline.schemas.decisions import Decisions
from gridcast_pipeline.schemas.findings import Findings
from gridcast_pipeline.schemas.inputs import Drivers
from gridcast_pipeline.schemas.models import ModelCoefficients
from gridcast_pipeline.schemas.monthly import Residential
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.schemas.solar import PvHistory
from gridcast_pipeline.schemas.weather import SiteWeather, WeatherCoefficients
from tests.history.cleaning.generated import TIMES, load, weather, write_study
from tests.support.runs import run_study

TOP = "horizon_years = 2\nlast_history_year = 2020"
EXTRA = """
[[inputs.drivers]]
path = "drivers.csv"
[[inputs.pv_capacity]]
path = "capacity.csv"
[[inputs.pv_output]]
path = "pv.parquet"
clock = "+10:00"
stamp = "start"
[[inputs.decisions]]
path = "decisions.csv"
[drivers.population]
sign = "+"
"""
PV_MW = pd.Series(np.maximum(np.cos((TIMES.hour + TIMES.minute / 60 - 12) * np.pi / 12), 0).to_numpy() * 3, TIMES)
YEARS = np.arange(2012, 2025)


def write(folder, decisions="", capacity_mw=5.0, loads=None, faulty=True):
    stations, pv_mw = weather().set_index("date").copy(), PV_MW.copy()
    drivers = pd.DataFrame({"year": YEARS, "population": 50_000 + 500 * (YEARS - 2012)})
    if faulty:
        stations.loc["2019-07-10":"2019-07-11", "tmin_c"] = -40
        stations = stations.shift(1, freq="D")
        pv_mw["2020-01-15 12:00"], drivers.loc[10, "population"] = 900, 5_500
    write_study(folder, loads or {"A": load() - PV_MW}, EXTRA, TOP, stations.reset_index())
    pv_mw.rename_axis("timestamp").reset_index(name="output_mw").assign(site="A").to_parquet(folder / "pv.parquet")
    drivers.to_csv(folder / "drivers.csv", index=False)
    capacity = pd.DataFrame({"site": "A", "date": [f"{year}-06-30" for year in YEARS], "capacity_mw": capacity_mw})
    capacity.to_csv(folder / "capacity.csv", index=False)
    (folder / "decisions.csv").write_text("site,action,start,end,value,finding,reason,author\n" + decisions)
    return folder


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("input_faults")


@pytest.fixture(scope="module")
def run(out):
    return run_study(write(out / "study"), out / "out", until=["input_faults", "decision_outcomes"])


def test_each_fault_is_repaired_and_listed_without_energy(run):
    assert run.table(PvHistory, "A")["pv_mw"].max() == pytest.approx(3)
    assert run.table(Drivers).set_index("year")["value"][2022] == pytest.approx(55_000)
    days = slice("2019-08-01", "2020-06-29")
    used, truth = (rows.set_index("date")["tmax_c"][days] for rows in (run.table(SiteWeather, "A"), weather()))
    np.testing.assert_array_equal(used, truth)
    rows = run.table(Corrections).query("input != 'load'")
    assert set(rows["reason"]) == {"outside_climate", "wrong_day", "over_capacity", "slip"}
    assert (rows[["energy_before_mwh", "energy_after_mwh"]] == 0).all(axis=None)
    assert any('weather.days_late = { "airport" = 1 }' in notice.message for notice in run.notices("weather"))


def test_each_input_has_a_finding(run):
    assert run.table(Findings)["kind"].iloc[0] == "slip"
    effects_mw = run.table(Findings).groupby("kind")["effect_mw"].max()
    assert {"weather_fault", "pv_fault", "slip"} <= set(effects_mw.index)
    assert effects_mw["pv_fault"] > 0


def test_a_keep_overrules_only_what_it_is_for(run, out):
    finding = run.table(Findings).set_index("kind").loc["slip"]
    decisions = (
        f"A,keep,2019-01-01,{finding['end']:%F},,{finding['id']},A town is moving,me\n"
        "A,keep,2020-01-15,2020-01-15,,,A test of the meter,me\n"
        "A,keep,2019-07-01,2019-07-31,load,,Nothing is flagged,me\n"
    )
    kept = run_study(write(out / "kept", decisions), out / "out", until=["decision_outcomes"])
    assert kept.table(Drivers).set_index("year")["value"][2022] == 5_500
    assert kept.table(PvHistory, "A")["pv_mw"].max() == pytest.approx(900)
    rows = kept.table(InputCorrections).query("method == 'kept'")
    assert dict(zip(rows["input"], rows["detail"], strict=True)) == {
        "drivers": "A town is moving",
        "pv_output": "A test of the meter",
    }
    assert kept.table(Decisions).sort_values("reason")["status"].tolist() == ["applied", "applied", "matches nothing"]
    assert kept.table(Findings).set_index("id")["status"][finding["id"]] == "decided"


def test_megawatts_that_change_their_unit_are_refused_with_the_row(out):
    study = write(out / "unit", capacity_mw=np.where(YEARS > 2020, 5000, 5))
    with pytest.raises(InputError, match="another unit") as caught:
        run_study(study, out / "out", until=["pv_capacity"])
    assert [(problem.row, problem.column) for problem in caught.value.problems] == [(11, "capacity_mw")]


@pytest.mark.parametrize(
    ("energy", "peak"),
    [("combined", "combined"), ("monthly_armax", "daily_regression")],
)
def test_no_model_gives_weather_a_part_where_load_has_no_response(out, energy, peak):
    study = write(out / "factory", loads={"A": load("factory") - PV_MW}, faulty=False)
    run = run_study(study, out / "out", f"energy.method={energy}", f"peak.method={peak}", until=["poe_tables"])
    assert not run.table(WeatherCoefficients)[["tmax_mw_per_c", "tmin_mw_per_c"]].any(axis=None)
    assert not run.table(ModelCoefficients)["term"].str.contains("tm(?:ax|in)|[hc]dd", case=False).any()
    peaks = run.table(PeakForecast, "A").query("poe == 50")
    assert set(peaks["method"]) == {peak}
    np.testing.assert_allclose(peaks["demand_mw"], (load("factory") - PV_MW).max(), rtol=0.04)


def test_nines_are_gaps_a_closing_mine_runs_and_no_scenario_rewrites_history(out):
    study = write(out / "true", faulty=False)
    toml = (study / "study.toml").read_text().replace(TOP, f'{TOP}\nscenarios = ["central", "low"]')
    (study / "study.toml").write_text(
        f'{toml}\n[drivers.mine]\nsign = "+"\n[[inputs.residential]]\npath = "homes.csv"\n'
    )
    stations = weather().copy()
    stations.loc[stations["date"] == "2019-07-10", "tmin_c"] = -999
    stations.to_parquet(study / "weather.parquet")
    people = 50_000 + 500 * (YEARS - 2012)
    mine = {"": [100] * 8 + [500], "central": [500] * 4, "low": [100] * 4}
    rows = [
        {"site": "A", "scenario": scenario, "year": year, "mine": value}
        for scenario, values in mine.items()
        for year, value in enumerate(values, 2021 if scenario else 2012)
    ]
    closing = pd.DataFrame({"year": YEARS, "population": people, "mine": np.where(YEARS > 2021, 0, 100)})
    pd.concat([pd.DataFrame(rows), closing]).to_csv(study / "drivers.csv", index=False)
    months = pd.period_range("2019-01", periods=12, freq="M")
    homes = {"site": "A", "month": months, "residential_mwh": 900, "customers": [2000] * 5 + [200] + [2000] * 6}
    pd.DataFrame(homes).to_csv(study / "homes.csv", index=False)
    run = run_study(study, out / "out", until=["site_weather", "drivers", "residential"])
    assert run.table(SiteWeather, "A")["tmin_c"].min() > -20
    assert any("Nines" in notice.message for notice in run.notices())
    assert run.table(Drivers).query("site == 'A' and year == 2020")["value"].tolist() == [500]
    assert run.table(Residential)["customers"].min() == pytest.approx(2000)
