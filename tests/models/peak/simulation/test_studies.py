"""Minimums, parents, traces and half-hourly temperature, through the pipeline on a generated study."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.demo.files import write_table
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.energy import AdjustedForecast
from gridcast_pipeline.schemas.parents import CoincidentPeaks, Diversity, RatingExceedance
from gridcast_pipeline.schemas.peak import MinimumContributions, MinimumForecast, PeakForecast
from gridcast_pipeline.schemas.weather import Temperature
from tests.support.command import gridcast_here
from tests.support.runs import run_study
from tests.support.small_study import write_small_study

LEVEL = ["scenario", "season", "year", "poe"]
FAST = ("peak.half_hourly.simulations=200", "energy.method=annual_regression")
SIMULATED = (*FAST, "peak.method=half_hourly")
UNTIL = ["coincident_peaks", "minimum_forecast"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """North gains much PV. South peaks four hours later. Bulk meters both, with 5% of losses."""
    folder = write_small_study(tmp_path_factory.mktemp("parents") / "study", years=3)
    north, south = (pd.read_csv(folder / f"load_{number}.csv", parse_dates=["timestamp"]) for number in (0, 1))
    south["demand_mw"] = np.roll(south["demand_mw"], 3)
    write_table(south, folder / "load_1.csv")
    write_table(
        north.assign(site="Bulk", demand_mw=1.05 * (north["demand_mw"] + south["demand_mw"])), folder / "bulk.csv"
    )
    (folder / "pv.csv").write_text(
        "site,date,capacity_mw\nNorth,2024-06-30,0\nNorth,2025-06-30,1\nNorth,2027-06-30,80\n"
    )
    with (folder / "study.toml").open("a") as file:
        file.write('\n[[inputs.pv_capacity]]\npath = "pv.csv"\n')
    return folder


def run(study, *overrides, until=UNTIL):
    return run_study(study, study.parent / "out", *overrides, until=until)


@pytest.fixture(scope="module")
def simulated(study):
    return run(study, *SIMULATED)


def wide(rows, column="demand_mw"):
    return rows.pivot(index=LEVEL, columns="site", values=column)


def assert_adds_up(rows):
    np.testing.assert_allclose(rows.loc[:, "baseline_mw":].iloc[:, :-1].sum(axis=1), rows["demand_mw"], atol=1e-9)


def test_every_row_adds_up_and_is_in_order(simulated):
    minimums = simulated.table(MinimumForecast)
    assert set(minimums["season"]) == {"summer", "winter", "annual"}
    for rows in (minimums, simulated.table(PeakForecast)):
        assert_adds_up(rows)
        assert (rows["mc_error"] > 0).all()
        assert (np.diff(rows.pivot(index=["site", *LEVEL[:3]], columns="poe", values="demand_mw"), axis=1) < 0).all()
    summed_mw = simulated.table(MinimumContributions).groupby(["site", *LEVEL])["contribution_mw"].sum()
    np.testing.assert_allclose(summed_mw, minimums.set_index(["site", *LEVEL])["baseline_mw"].sort_index())
    by_season = wide(minimums).unstack("season").dropna()
    assert (by_season.xs("annual", axis=1, level=1) <= by_season.xs("summer", axis=1, level=1)).all(axis=None)


def test_the_first_year_follows_on_from_the_last(simulated):
    load = simulated.table(SpotStrippedLoad, "South").query("timestamp >= '2023-07-01'")["demand_mw"]
    first = "scenario == 'central' and year == 2025 and poe == 50"
    lowest_mw = simulated.table(MinimumForecast, "South").query(first)["demand_mw"].min()
    assert lowest_mw == pytest.approx(1.02 * load.min(), rel=0.03)


def test_pv_moves_the_minimum_to_midday_and_the_peak_later(simulated):
    middle = "scenario == 'central' and poe == 50 and season == 'summer'"
    minimums, peaks = (simulated.table(table, "North").query(middle) for table in (MinimumForecast, PeakForecast))
    assert minimums["time_of_day"].iloc[0] < "06:00" < "09:00" < minimums["time_of_day"].iloc[-1] < "13:00"
    assert minimums["demand_mw"].iloc[-1] < 0
    assert peaks["time_of_day"].iloc[0] < peaks["time_of_day"].iloc[-1]


def test_the_total_is_the_extreme_of_the_sum(simulated):
    peaks, minimums = wide(simulated.table(PeakForecast)), wide(simulated.table(MinimumForecast))
    assert (peaks["total"] < 0.99 * (peaks["North"] + peaks["South"])).all()
    assert (minimums["total"] > minimums["North"] + minimums["South"]).all()
    coincident = simulated.table(CoincidentPeaks)
    assert set(coincident["basis"]) == {"simulation"}
    np.testing.assert_allclose(wide(coincident, "coincident_mw").sum(axis=1), peaks["total"])
    diversity = wide(simulated.table(Diversity), "diversity_factor")["total"]
    np.testing.assert_allclose(diversity, (peaks["North"] + peaks["South"]) / peaks["total"])


def test_a_large_group_is_simulated_from_its_summed_load_to_much_the_same_minimum(study, simulated):
    direct = run(study, *SIMULATED, "peak.half_hourly.max_summed_sites=1", until=["minimum_forecast"])
    found, summed = (wide(finished.table(MinimumForecast)) for finished in (direct, simulated))
    pd.testing.assert_frame_equal(found[["North", "South"]], summed[["North", "South"]])
    typical_mw = simulated.table(SpotStrippedLoad, "total")["demand_mw"].mean()
    assert 0 < (found["total"] - summed["total"]).abs().max() < 0.04 * typical_mw
    assert "more than 1 sites" in direct.notices("minimum")[-1].message


def test_the_minimum_does_not_depend_on_the_peak_method_or_the_horizon(study, simulated):
    shorter = run(study, *FAST, "peak.method=recent_peaks", "horizon_years=2", until=["minimum_forecast"])
    found, before = (wide(finished.table(MinimumForecast).query("year == 2025")) for finished in (shorter, simulated))
    np.testing.assert_allclose(found, before, rtol=1e-5)


@pytest.fixture(scope="module")
def nested(study):
    return run(
        study,
        *FAST,
        "peak.method=daily_regression",
        'inputs.load=[{path="[lb]*.csv", clock="+10:00", stamp="start"}]',
        "site_defaults.parent=Bulk",
        "sites.North.parent=Coast",
        'groups.Coast={parent="Bulk", rating_mw={summer=1}}',
        "sites.South.rating_mw=1000",
        'reconcile_to=["Coast", "Bulk"]',
        until=["coincident_peaks", "planning"],
    )


def test_a_metered_parent_is_counted_once(nested):
    assert nested.scope.groups == {"Coast": ("North",), "total": ("Bulk",)}
    energy_mwh = nested.table(AdjustedForecast).groupby("site")["energy_mwh"].sum()
    assert energy_mwh["total"] == pytest.approx(energy_mwh["Bulk"])


def test_reconciled_sites_add_up_to_their_share_of_the_parent(nested):
    peaks, diversity = nested.table(PeakForecast), nested.table(Diversity, "Bulk")
    assert_adds_up(peaks)
    np.testing.assert_allclose(diversity["covered_share"], 1 / 1.05, rtol=1e-4)
    factors, demand_mw = wide(nested.table(CoincidentPeaks), "coincidence_factor"), wide(peaks)
    np.testing.assert_allclose(
        (factors * demand_mw)[["Coast", "South"]].sum(axis=1), demand_mw["Bulk"] / 1.05, rtol=1e-4
    )
    scaled = peaks.dropna(subset="reconciliation_factor")
    assert set(scaled["site"]) == {"Coast", "North", "South"}
    assert scaled["reconciliation_mw"].abs().max() > 0.01
    np.testing.assert_allclose(
        scaled.eval("demand_mw / (demand_mw - reconciliation_mw)"), scaled["reconciliation_factor"]
    )


def test_ratings_give_the_first_year_above_them(study, nested, simulated):
    rows = nested.table(RatingExceedance)
    assert set(zip(rows["site"], rows["season"], rows["first_year"], strict=True)) == {
        ("Coast", "summer", "2025"),
        ("South", "summer", ""),
        ("South", "winter", ""),
    }
    path_mw = simulated.table(PeakForecast, "total").query("scenario == 'central' and season == 'winter' and poe == 90")
    rating_mw = path_mw["demand_mw"].iloc[:2].mean()
    rated = run(study, *SIMULATED, f"groups.total.rating_mw={rating_mw}", until=["planning"]).table(RatingExceedance)
    found = rated.query("scenario == 'central' and season == 'winter'").set_index("poe")["first_year"]
    assert (found[10], found[90]) == ("2024", "2025")


@pytest.mark.parametrize(
    ("overrides", "told"),
    [
        (["sites.North.parent=South", "sites.South.parent=North"], "circle: "),
        (["sites.North.parent=south"], "only in letter case"),
        (["groups.North.rating_mw=5"], "both a group and a site"),
        (["groups.total.parent=North"], "can have no parent"),
        (['reconcile_to=["totl"]'], "Did you mean 'total'"),
        (["sites.North.parent=South", "energy.level=total"], "cannot be split"),
        (["sites.North.rating_mw={sumer=4}"], "Did you mean 'summer'"),
        (["limits.max_simulations=500"], "max_simulations"),
        (["peak.half_hourly.block_days=[25, 15]"], "shortest block"),
    ],
)
def test_wrong_settings_are_refused(study, overrides, told):
    with pytest.raises(InputError, match=told):
        run(study, *overrides, until=["outage_corrected_load"])


def test_a_parent_named_nearly_as_a_site_is_warned_of(study):
    found = run(study, "sites.North.parent=Southh", until=["outage_corrected_load"])
    assert "load counts twice" in found.notices("parents")[0].message


def test_a_site_that_cannot_be_simulated_gets_a_labelled_minimum(study):
    load = pd.read_csv(study / "load_0.csv", parse_dates=["timestamp"])
    write_table(load[~load["timestamp"].between("2023-08-01", "2024-01-31")], study / "gappy.csv")
    source = 'inputs.load=[{path="gappy.csv", clock="+10:00", stamp="start"}]'
    found = run(study, *FAST, source, "peak.half_hourly.history_years=1", until=["minimum_forecast"])
    rows = found.table(MinimumForecast)
    assert set(rows["method"]) == {"recent_minimums"}
    assert_adds_up(rows)
    assert rows.query("season == 'annual' and year == 2025")["baseline_mw"].min() == pytest.approx(
        load["demand_mw"].min(), rel=0.02
    )
    assert "part of the year has no load" in found.notices("minimum")[0].message


def test_a_group_is_still_simulated_when_one_of_its_sites_cannot_be(study):
    load = pd.read_csv(study / "load_0.csv", parse_dates=["timestamp"])
    write_table(load.assign(site="Idle", demand_mw=0.5), study / "idle.csv")
    source = 'inputs.load=[{path="[li][od][al]*.csv", clock="+10:00", stamp="start"}]'
    found = run(study, *FAST, source, "cleaning.faults=[]", until=["minimum_forecast"])
    methods = found.table(MinimumForecast).groupby("site")["method"].first()
    assert (methods["Idle"], methods["total"]) == ("recent_minimums", "half_hourly")
    assert "because Idle cannot be simulated" in found.notices("minimum")[-1].message


def test_hourly_temperature_is_read_on_its_own_clock_and_used(study):
    weather = pd.read_csv(study / "weather.csv", parse_dates=["date"]).set_index("date")
    hours = pd.date_range("2022-07-01", "2024-12-31", freq="h")
    daily = weather.reindex(hours.normalize()).ffill()
    swing = (1 + np.cos(2 * np.pi * (hours.hour - 15) / 24)) / 2
    readings = daily["tmin_c"].to_numpy() + (daily["tmax_c"] - daily["tmin_c"]).to_numpy() * swing
    local = hours.tz_localize("+10:00").tz_convert("Australia/Sydney").tz_localize(None)
    pd.DataFrame({"station": "town", "timestamp": local, "temperature_c": readings}).to_csv(
        study / "t.csv", index=False
    )
    found = run(
        study, *FAST, 'inputs.temperature=[{path="t.csv", clock="Australia/Sydney"}]', until=["minimum_forecast"]
    )
    stored = found.table(Temperature).set_index("timestamp")["temperature_c"]
    assert len(hours) - len(stored) == 4
    np.testing.assert_allclose(stored, pd.Series(readings, hours)[stored.index])
    assert any("Half-hourly temperature at town is used" in notice.message for notice in found.notices("half_hourly"))
    with pytest.raises(InputError, match="which clock"):
        run(study, 'inputs.temperature=[{path="t.csv"}]', until=["temperature"])


def trace(capsys, monkeypatch, study, *arguments):
    settings = [part for override in SIMULATED for part in ("--set", override)]
    return gridcast_here(capsys, monkeypatch, "trace", study, "--out", study.parent / "out", *settings, *arguments)


@pytest.mark.parametrize(
    ("site", "season", "measure", "first", "days"),
    [("total", "annual", "peak", "2026-07-01", 365), ("North", "winter", "minimum", "2027-05-01", 184)],
)
def test_a_trace_reaches_the_published_figure(
    capsys, monkeypatch, study, simulated, site, season, measure, first, days
):
    path = study.parent / "trace.csv"
    arguments = ["--year", "FY27", "--poe", 10, "--site", site, "--season", season, "--measure", measure, "--to", path]
    assert trace(capsys, monkeypatch, study, *arguments)[0] == 0
    rows = pd.read_csv(path, parse_dates=["timestamp"])
    assert rows["timestamp"].tolist() == pd.date_range(first, periods=48 * days, freq="30min").tolist()
    np.testing.assert_allclose(rows.iloc[:, 2:-1].sum(axis=1), rows["demand_mw"], atol=1e-4)
    assert rows["scaling_mw"].abs().max() < 0.02 * rows["demand_mw"].abs().max()
    level = "scenario == 'central' and year == 2027"
    if measure == "peak":
        assert rows["demand_mw"].max() == pytest.approx(
            simulated.table(PeakForecast, site).query(f"{level} and poe == 10")["demand_mw"].max()
        )
        energy_mwh = simulated.table(AdjustedForecast, site).query(level)["energy_mwh"].item()
        assert rows["demand_mw"].sum() / 2 == pytest.approx(energy_mwh, rel=0.02)
        by_day_mw = rows.groupby(rows["timestamp"].dt.day_of_week)["baseline_mw"].mean()
        assert by_day_mw[5:].max() < 0.95 * by_day_mw[:5].min()
    else:
        published = simulated.table(MinimumForecast, site).query(f"{level} and poe == 10 and season == 'winter'")
        assert rows["demand_mw"].min() == pytest.approx(published["demand_mw"].item())


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["--year", 2040], "2025 to 2027"),
        (["--year", 2026, "--site", "Nort"], "'North'"),
        (["--year", "soon"], "not a year"),
    ],
)
def test_a_wrong_trace_is_a_wrong_call(capsys, monkeypatch, study, arguments, told):
    status, printed = trace(capsys, monkeypatch, study, *arguments)
    assert status == 2
    assert told in " ".join(printed.replace("│", " ").split())
