"""A history that ends in April, with years that end in June: all before it counts, and nothing after."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.cli.summary import print_summary
from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.evaluation.backtest import Options, run_backtest
from gridcast_pipeline.evaluation.earlier import Earlier
from gridcast_pipeline.evaluation.outturn import compare
from gridcast_pipeline.refresh.yearly import refreshed
from gridcast_pipeline.results.reading import open_results
from gridcast_pipeline.schemas.adjustments import AdjustmentItems
from gridcast_pipeline.schemas.energy import EnergyBaselines, EnergyForecast, EnergyHistory, PartYearEstimates
from gridcast_pipeline.schemas.monthly import MonthlyFits, MonthlyForecast
from gridcast_pipeline.schemas.peak import PeakBaselines, PeakForecast, PeakHistory
from gridcast_pipeline.schemas.solar import PvHistory
from gridcast_pipeline.schemas.weather import WeatherYears
from tests.support.runs import publish, run_study, serial_run
from tests.support.small_study import write_small_study

APRIL = "history_end=2024-04"
PEAK_METHODS = ["combined", "daily_regression", "base_plus_weather", "half_hourly", "recent_peaks"]
ALL_PEAKS = f"peak.compare={PEAK_METHODS[1:]}"
ALL_METHODS = (ALL_PEAKS, "energy.compare=['log_linear', 'monthly_armax', 'last_year']", "energy.by_month=true")
INPUTS = """
[[inputs.pv_capacity]]
path = "pv_capacity.csv"

[[inputs.pv_output]]
path = "pv_output.csv"
clock = "+10:00"
stamp = "start"

[[inputs.spot_load_history]]
path = "spot.csv"
clock = "+10:00"
stamp = "start"

[[inputs.spot_load_forecast]]
path = "plans.csv"

[[inputs.efficiency]]
path = "efficiency.csv"
"""
TIMED = {"load_0.csv": "timestamp", "weather.csv": "date", "pv_output.csv": "timestamp", "spot.csv": "timestamp"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """One site with load to June 2024, a little PV, and a 1 MW mill that opens in January 2024."""
    folder = write_small_study(tmp_path_factory.mktemp("april") / "study", ["North"], years=7, last_history_year=2023)
    load = pd.read_csv(folder / "load_0.csv", parse_dates=["timestamp"])
    sun = 0.6 * np.maximum(np.cos(2 * np.pi * (load["timestamp"].dt.hour - 12) / 24), 0)
    mill_mw = 1.0 * (load["timestamp"] >= "2024-01-01")
    load.assign(demand_mw=load["demand_mw"] - sun + mill_mw).to_csv(folder / "load_0.csv", index=False)
    load[["site", "timestamp"]].assign(output_mw=sun)[-20_000:].to_csv(folder / "pv_output.csv", index=False)
    load.assign(name="Mill", demand_mw=1.0)[mill_mw > 0].to_csv(folder / "spot.csv", index=False)
    (folder / "pv_capacity.csv").write_text("site,date,capacity_mw\nNorth,2010-01-01,1\nNorth,2030-01-01,1\n")
    (folder / "plans.csv").write_text("site,name,year,capacity_mw\nNorth,Mill,2024,1\nNorth,Mall,2024,0.1\n")
    (folder / "efficiency.csv").write_text("site,year,saving_mwh,peak_saving_mw\nNorth,2020,0,0\nNorth,2030,1200,0\n")
    with (folder / "study.toml").open("a") as file:
        file.write(INPUTS)
    return folder


@pytest.fixture(scope="module")
def out(study):
    return study.parent / "out"


@pytest.fixture(scope="module")
def april(study, out):
    return run_study(study, out, APRIL, *ALL_METHODS)


def changed(study, folder, change, names=("load_0.csv",)):
    shutil.copytree(study, folder, dirs_exist_ok=True)
    for name in names:
        rows = pd.read_csv(folder / name, dtype=str)
        change(rows, rows[TIMED[name]]).to_csv(folder / name, index=False)
    return folder


def test_the_summer_is_history_and_its_year_is_forecast(april):
    def span(schema, function):
        return april.table(schema, "North").groupby("season")["year"].agg(function).to_dict()

    assert span(PeakHistory, "max") == {"summer": 2024, "winter": 2023}
    assert span(PeakForecast, "min") == {"summer": 2025, "winter": 2024}
    assert april.table(EnergyHistory)["year"].max() == 2023
    energy = april.table(EnergyForecast, "North").query("scenario == 'central' and poe == 50").set_index("year")
    assert energy.index.tolist() == [2024, 2025, 2026]
    assert energy.loc[2024, "pv_mwh"] == pytest.approx(energy.loc[2025, "pv_mwh"], rel=0.01)
    months = april.table(MonthlyForecast, "North").query("scenario == 'central'")
    assert months.groupby("year")["energy_mwh"].sum().tolist() == pytest.approx(energy["energy_mwh"].tolist())
    assert (months["month"].min(), april.table(MonthlyFits)["month"].max()) == tuple(
        pd.to_datetime(["2023-07", "2024-04"])
    )
    first_mwh = (
        april.table(EnergyBaselines).query("scenario == 'central' and year == 2024").set_index("used")["baseline_mwh"]
    )
    assert (len(first_mwh), first_mwh.max() / first_mwh.min() < 1.03) == (5, True)
    assert april.table(WeatherYears)["weather_year"].max() == 2024
    assert not april.notices("coverage")


def test_adjustments_start_from_the_last_twelve_months(april):
    items = april.table(AdjustmentItems, "North").query(
        "scenario == 'central' and measure == 'energy' and year == 2025"
    )
    mwh = (
        (items["quantity"] * items["factor"])
        .groupby(items["adjustment"] + items["item"].where(items["adjustment"] == "spot_load", ""))
        .sum()
    )
    assert mwh["spot_loadMill"] == pytest.approx(8760)
    assert mwh["efficiency"] == pytest.approx(-10 * 14, rel=0.01)
    doubted = [notice.message.split()[0] for notice in april.notices("spot loads") if notice.level == "warning"]
    assert doubted == ["Mall"]


def test_deleting_what_follows_changes_no_table(study, out, april, tmp_path):
    cut = changed(study, tmp_path, lambda rows, times: rows[times < "2024-05"], TIMED)
    without = run_study(cut, out, APRIL, *ALL_METHODS)
    for name, schema in PIPELINE.result_tables.items():
        pd.testing.assert_frame_equal(without.table(schema), april.table(schema), check_exact=True, obj=name)


def test_a_summer_that_steps_up_moves_every_peak_method(study, out, april, tmp_path):
    def step_up(rows, times):
        return rows.assign(demand_mw=rows["demand_mw"].astype(float) * np.where(times >= "2023-10", 1.12, 1))

    def poe10_mw(run):
        rows = run.table(PeakBaselines, "North").query("scenario == 'central' and season == 'summer' and poe == 10")
        return rows[rows["year"] == 2025].set_index("used")["baseline_mw"]

    stepped = run_study(changed(study, tmp_path, step_up), out, APRIL, ALL_PEAKS, until=["peak_history", "poe_tables"])
    before, after = (
        run.table(PeakHistory, "North").set_index(["season", "year"])["poe50_mw"] for run in (april, stepped)
    )
    assert (after / before)["summer"].loc[2023:].tolist() == pytest.approx([1, 1.12], abs=0.015)
    rise = poe10_mw(stepped) / poe10_mw(april) - 1
    assert (rise[PEAK_METHODS] > 0.04).all(), rise


@pytest.mark.parametrize("method", ["annual_regression", "log_linear", "combined"])
def test_an_estimate_of_the_unfinished_year_is_fitted(study, out, april, method):
    settings = (APRIL, "energy.part_year.estimate=true", f"energy.method={method}")
    pin = "energy.annual_regression.pin=[{terms=['last_year'], years=5, reason='a test'}]"
    run = run_study(study, out, *settings, pin, until=["adjusted_forecast"])
    truth = (
        run_study(study, out, "last_history_year=2024", until=["annual_energy"]).table(EnergyHistory, "North").iloc[-1]
    )
    estimate = run.table(PartYearEstimates, "North").iloc[0]
    for column in ("year", "normalised_mwh", "pv_mwh"):
        assert estimate[column] == pytest.approx(truth[column], rel=0.003 if column != "year" else 0)
    assert run.table(PvHistory)["timestamp"].max() < pd.Timestamp("2024-05")
    baselines = run.table(EnergyBaselines).query("scenario == 'central' and used == @method")["baseline_mwh"]
    expected_mwh = (truth["normalised_mwh"] + truth["pv_mwh"]) * 1.018 ** np.arange(3)
    assert baselines.tolist() == pytest.approx(expected_mwh, rel=0.015)


def test_an_unused_season_is_told(study, out, tmp_path):
    def told(folder, *overrides):
        notices = run_study(folder, out, *overrides, until=["raw_load"]).notices("scope")
        return [(notice.level, notice.message) for notice in notices if "history_end" in notice.message]

    to_may = changed(study, tmp_path, lambda rows, times: rows[times < "2024-05-20"])
    ((level, message),) = told(to_may)
    assert (level, "summer 2024. To use it, write history_end = 2024-04-30" in message) == ("warning", True)
    assert told(to_may, APRIL) == told(to_may, "history_end=2023-12") == []
    assert [level for level, _ in told(to_may, "history_end=2022-04")] == ["warning"]
    assert [level for level, _ in told(to_may, "last_history_year=2021")] == ["note"]
    assert "last reading by then is on 2024-05-19" in told(to_may, "history_end=2024-05")[0][1]
    with pytest.raises(InputError, match="write history_end = 2024-04-30"):
        told(to_may, "history_end=2024-06")


def test_a_site_is_judged_on_its_readings_up_to_the_end(study, out, tmp_path):
    def with_south(rows, times):
        return pd.concat([rows, rows[~times.between("2023-09", "2024-05")].assign(site="South")])

    scope = run_study(changed(study, tmp_path, with_south), out, APRIL, until=["raw_load"]).scope
    assert scope.set_aside == {"South": "its usable readings end on 2023-08-31"}


def test_the_results_say_where_history_ends(april, out, capsys):
    publish(april)
    results = open_results(out)
    assert results.manifest.history_end == date(2024, 4, 30)
    assert "history to the end of April 2024" in (out / "results/report.html").read_text()
    print_summary(results)
    assert "history to 2024-04-30" in capsys.readouterr().out


def test_a_backtest_scores_nothing_that_an_origin_has_seen(study, out):
    backtest = run_backtest(serial_run(study, out, [APRIL]), Options(2021, 2021, 2, ["combined"]))
    assert backtest.forecasts.groupby("season")["year"].min().to_dict() == {
        "annual": 2023,
        "summer": 2023,
        "winter": 2022,
    }
    assert backtest.scores.query("horizon == 1")["measure"].nunique() == 2


def test_outturn_remakes_the_forecast_from_its_own_end(study, out, tmp_path):
    (tmp_path / "store").symlink_to(out / "store")
    publish(run_study(study, tmp_path, APRIL, "last_history_year=2021"))
    rows = compare(serial_run(study, out, [APRIL]), Earlier.open(tmp_path)).rows
    assert rows.groupby("season")["year"].max().to_dict() == {"annual": 2023, "summer": 2024, "winter": 2023}
    assert rows["revisions"].abs().max() < 1e-5


def test_a_refresh_moves_the_end_by_whole_years(study, out):
    run = serial_run(study, out, ["history_end=2023-04"])
    moved, record = refreshed(run, 2023)
    assert (moved.study_file.study.history_end, record.study_year) == (date(2024, 4, 30), 2022)
    with pytest.raises(InputError, match=r"ends on 2025-04-30.*North: readings cover 17% of it and end on 2024-06-30"):
        refreshed(run, 2024)
