"""`combined` through the pipeline, on generated networks."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy_networks import Kind, write_study
from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.timeline import period_ending
from gridcast_pipeline.demo import world
from gridcast_pipeline.models.peak.own_level import Seasons, Typical, own_peak
from gridcast_pipeline.models.peak.replay import Days, fit_days, in_present_climate, season_maxima
from gridcast_pipeline.schemas.combined import CombinedWeights
from gridcast_pipeline.schemas.energy import EnergyContributions, EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.peak import PeakContributions, PeakForecast
from tests.support.runs import run_study

KINDS = (
    Kind("grows", 0.06, wander=0.0),
    Kind("stepped", 0.0, wander=0.0, steps=(("2024-09-01", 1.3),)),
    Kind("sunny", 0.0, wander=0.0, weather_share=0.0),
)
PV = """
latitude = -27.5
longitude = 153.0

[[inputs.pv_capacity]]
path = "pv.csv"
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("combined"), KINDS, first_year=2020)
    load = pd.read_parquet(folder / "load.parquet")
    sunny = load["site"] == "sunny"
    # 40 MW more at noon and 25 MW more at 19:00, on 100 MW.
    shape_mw = 40 * np.exp(-(((world.HOURS - 12.25) / 2) ** 2)) + 25 * np.exp(-(((world.HOURS - 19.25) / 1.5) ** 2))
    load.loc[sunny, "demand_mw"] += np.resize(shape_mw, sunny.sum())
    load.to_parquet(folder / "load.parquet")
    rows = ("sunny,2019-01-01,0", "sunny,2025-06-30,0", "sunny,2035-12-31,150")
    (folder / "pv.csv").write_text("\n".join(["site,date,capacity_mw", *rows]))
    (folder / "study.toml").write_text((folder / "study.toml").read_text() + PV)
    return folder


@pytest.fixture(scope="module")
def done(study):
    return run_study(study, study / "out", until=["poe_tables"])


def middle(done, schema, site):
    rows = done.table(schema, site).query("poe == 50")
    return (rows.query("season == 'summer'") if "season" in rows else rows).set_index("year")


def test_growth_reaches_energy_and_peak_alike(done):
    energy, peak = middle(done, EnergyForecast, "grows"), middle(done, PeakForecast, "grows")
    assert set(energy["method"]) == set(peak["method"]) == {"combined"}
    assert energy["energy_mwh"][2029] / energy["energy_mwh"][2025] == pytest.approx(1.06**4, rel=0.05)
    assert peak["demand_mw"][2029] / peak["demand_mw"][2025] == pytest.approx(1.06**4, rel=0.05)
    members = done.table(CombinedWeights, "grows").query("kind == 'member' and target == 'energy'").set_index("name")
    assert members["weight"]["the site's own trend in use"] > 0.9


def test_a_late_step_moves_the_level_once_and_is_reported(done):
    before_mwh = done.table(EnergyHistory, "stepped").set_index("year")["normalised_mwh"][2023]
    assert middle(done, EnergyForecast, "stepped")["energy_mwh"][2025] / before_mwh == pytest.approx(1.3, abs=0.03)
    trend = done.table(EnergyContributions, "stepped").query("term == 'trend in use'")["coefficient"]
    assert trend.to_numpy() == pytest.approx(0, abs=0.004)
    assert [notice.site for notice in done.notices("energy") if "starting level" in notice.message] == ["stepped"]


def test_pv_moves_the_peak_into_the_evening_and_cuts_it_no_further(done):
    peak = middle(done, PeakForecast, "sunny")
    assert peak["time_of_day"][2025] in ("11:30", "12:00", "12:30")
    assert peak["time_of_day"][2034] in ("18:30", "19:00", "19:30")
    baseline_mwh = middle(done, EnergyForecast, "sunny")["baseline_mwh"]
    grown = baseline_mwh[2034] / baseline_mwh[2025]
    assert peak["demand_mw"][2025] - peak["demand_mw"][2034] / grown == pytest.approx(15, abs=3)


def test_a_groups_peak_grows_as_the_sum_of_its_sites(done):
    energy_mwh = middle(done, EnergyForecast, "total")["baseline_mwh"]
    terms = done.table(PeakContributions, "total").query("poe == 50 and season == 'winter'")
    grown_mw = terms[~terms["term"].str.contains("another time|own ")].groupby("year")["contribution_mw"].sum()
    assert grown_mw[2034] / grown_mw[2025] == pytest.approx(energy_mwh[2034] / energy_mwh[2025], rel=0.005)


def test_each_driver_has_its_own_line(done):
    terms = set(done.table(EnergyContributions, "grows").query("method == 'combined'")["term"])
    assert {"change in population", "change in gdp", "trend in use"} < terms


@pytest.mark.parametrize(("schema", "value"), [(EnergyForecast, "energy_mwh"), (PeakForecast, "demand_mw")])
def test_every_row_has_a_range_that_widens(done, schema, value):
    rows = done.table(schema)
    assert ((rows["growth_low"] < rows[value]) & (rows[value] < rows["growth_high"])).all()
    total = middle(done, schema, "total")
    assert (total["growth_high"] - total["growth_low"]).is_monotonic_increasing


def test_an_elasticity_against_its_drivers_sign_is_refused(study):
    with pytest.raises(InputError, match="elasticity of gdp"):
        run_study(study, study / "out", "energy.combined.elasticities.gdp=-0.3")


@pytest.mark.parametrize("spike_mw", [0, 150])
def test_the_replay_finds_the_true_distribution_of_the_maximum(spike_mw):
    rng = np.random.default_rng(0)

    def days(count):
        mean_c = rng.normal(24, 4, count)
        dates = pd.date_range("2000-01-01", periods=count)
        return Days(dates, np.ones(count, bool), np.c_[mean_c, rng.normal(10, 2, (count, 2))])

    def peaks_mw(some):
        return 100 + 4 * np.maximum(some.felt_c[:, 0] - 25, 0) + rng.normal(0, 3, len(some.dates))

    fitted = days(900)
    metered_mw = peaks_mw(fitted) + spike_mw * np.isin(np.arange(900), [380, 420])
    simulated_mw = season_maxima(fit_days(fitted, metered_mw[:, None]), days(300 * 100), 300, draws=10, seed=0)
    true_mw = peaks_mw(days(900 * 100)).reshape(900, 100).max(axis=1)
    assert np.percentile(simulated_mw, [10, 50, 90]) == pytest.approx(np.percentile(true_mw, [10, 50, 90]), rel=0.02)


def test_past_seasons_are_warmed_to_the_present():
    seasons = [period_ending("summer", year, 2, 3) for year in range(1991, 2021)]
    mean_c = np.repeat(20 + 0.04 * np.arange(30), 90)
    warmed_c = in_present_climate(np.c_[mean_c, np.full_like(mean_c, 9), mean_c], seasons)
    assert warmed_c == pytest.approx(np.tile([21.16, 9, 21.16], (len(mean_c), 1)))


def test_a_peaks_own_trend_grows_smoothly_with_the_evidence_for_it():
    years, slopes = np.arange(2015.0, 2025), np.linspace(0, 0.05, 101)
    chance, none = np.random.default_rng(1).normal(0, 0.01, 10), np.zeros(10)

    def trend(slope):
        seasons = Seasons(years, none, none, slope * (years - 2024) + chance, none)
        return own_peak(seasons, years - 2024, 0.0, 0.0, Typical()).trend

    trends = np.array([trend(slope) for slope in slopes])
    assert (np.diff(trends) / np.diff(slopes)).max() < 2.1
    assert trends[10] < 0.002
    assert trends[-1] > 0.04
