"""The demo's adjustments from file to forecast, and each block of docs/examples.md run on the demo."""

import re
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.demo import world
from gridcast_pipeline.demo.networks import NETWORKS, TIMELINE
from gridcast_pipeline.demo.planted import PLANTED
from gridcast_pipeline.demo.truth import history_of, true_futures_mw
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.schemas.peak import PeakForecast
from tests.support.runs import run_study
from tests.support.shared import REPOSITORY

PAGE = (REPOSITORY / "docs" / "examples.md").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"^## (\w+):.*?```toml\n(.*?)```", PAGE, re.DOTALL | re.MULTILINE))
# The NT report forecasts no peaks, so the quickest method will do.
QUICKER = {"NT": ["peak.method=recent_peaks"], "ACT": ["peak.half_hourly.simulations=100"]}
# half_hourly draws real days' residuals, so the planted winter peak lifts Ochre Gap's POE10 by 16% until it is decided.
ODD_DAY = next(event for event in PLANTED if event.kind == "high_peak")
DECIDED = {
    "ACT": f"""
[[cleaning.discard]]
site = "{ODD_DAY.site}"
start = "{ODD_DAY.start}"
end = "{ODD_DAY.end}"
reason = "A mine's generator was being mended"
"""
}
SITES = [network.name for network in NETWORKS]
FIRST, TENTH = 2026, 2035


def demo_with(demo_study, folder, block="", **files):
    """The demo with settings added and files replaced. The others are linked, so that their reading is reused."""
    texts = {f"{name}.csv": text for name, text in files.items()}
    texts["study.toml"] = f"{(demo_study / 'study.toml').read_text()}\n{block}"
    for name, text in texts.items():
        (folder / name).write_text(text)
    for file in demo_study.iterdir():
        if file.name not in texts:
            (folder / file.name).hardlink_to(file)
    return folder


@pytest.fixture(scope="module")
def example(demo_study, common_out, tmp_path_factory):
    runs = {}

    def run(report):
        if report not in runs:
            study = demo_with(demo_study, tmp_path_factory.mktemp(report), EXAMPLES[report] + DECIDED.get(report, ""))
            runs[report] = run_study(study, common_out, *QUICKER.get(report, ()), until=["poe_tables"])
        return runs[report]

    return run


@pytest.mark.parametrize("report", ["NT", "QLD", "ACT", "WA"])
def test_an_example_runs_its_own_methods_and_its_columns_add_up(example, report):
    run = example(report)
    energy, peaks = run.table(EnergyForecast), run.table(PeakForecast)
    assert set(energy["method"]) == {run.study.energy.method}
    assert set(peaks["method"]) == {run.study.peak.method}
    assert set(run.study.drivers) - {"building"} <= set(run.table(SiteDrivers, "total")["driver"])
    parts = ["baseline", *NAMES]
    np.testing.assert_allclose(
        energy[[f"{name}_mwh" for name in (*parts, "weather")]].sum(axis=1), energy["energy_mwh"]
    )
    np.testing.assert_allclose(
        peaks[[f"{name}_mw" for name in (*parts, "group_limit")]].sum(axis=1), peaks["demand_mw"]
    )


@cache
def history(site):
    return history_of(NETWORKS[SITES.index(site)])


@cache
def truth(site, season, year):
    """POE10, POE50 and POE90 of the generator's own central futures, net of PV: MWh for a year, or a season's peak."""
    if season == ANNUAL:
        outcomes = true_futures_mw(history(site), "central", TIMELINE.year(year), 30).sum(axis=(1, 2)) / 2
    else:
        outcomes = true_futures_mw(history(site), "central", TIMELINE.season(season, year), 150).max(axis=(1, 2))
    return np.percentile(outcomes, [90, 50, 10])


def found(run, site, season, year):
    """The same from a run. The generator's futures have no other adjustment than PV."""
    level = f"scenario == 'central' and year == {year}"
    if season == ANNUAL:
        rows = run.table(EnergyForecast, site).query(level).sort_values("poe")
        return rows[["baseline_mwh", "weather_mwh", "pv_mwh"]].sum(axis=1).to_numpy()
    rows = run.table(PeakForecast, site).query(f"{level} and season == '{season}'").sort_values("poe")
    return rows[["baseline_mw", "pv_mw"]].sum(axis=1).to_numpy()


@pytest.mark.parametrize("year", [FIRST, TENTH])
@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("report", ["QLD", "ACT", "WA"])
def test_an_examples_energy_meets_the_truth(example, report, site, year):
    # Ochre Gap's homes follow population and its whole load follows output, so the rest falls as population rises.
    # customer_class allows that class one growth driver, and so counts the new homes on top.
    share = 0.05 if (report, site, year) == ("WA", "Ochre Gap", TENTH) else 0.02
    np.testing.assert_allclose(found(example(report), site, ANNUAL, year), truth(site, ANNUAL, year), rtol=share)


def at_normal_weather_mw(past):
    """Each day's average underlying demand, with the mean weather load in place of its own."""
    weather_mw = world.weather_mw(past.network, past.weather.to_numpy()).mean(axis=1)
    return past.underlying_mw.mean(axis=1) - weather_mw[-len(past.days) :] + weather_mw.mean()


@pytest.mark.parametrize("year", [FIRST, TENTH])
def test_nt_meets_the_true_total_and_splits_it_by_the_trend_of_the_true_shares(example, year):
    """Tin Creek lost people in history and gains them later. A trended share cannot know that, and ends 11% low."""
    run = example("NT")
    true_mwh = sum(truth(site, ANNUAL, year)[1] for site in SITES)
    assert found(run, "total", ANNUAL, year)[1] == pytest.approx(true_mwh, rel=0.015)
    past = pd.DataFrame({site: at_normal_weather_mw(history(site)) for site in SITES})
    past = past.groupby(TIMELINE.years_of(history(SITES[0]).days)).sum().iloc[-run.study.energy.share_years :]
    slopes, constants = np.polyfit(past.index, past.div(past.sum(axis=1), axis=0), 1)
    rows = run.table(EnergyForecast).query(f"scenario == 'central' and year == {year} and poe == 50")
    baseline_mwh = rows.set_index("site")["baseline_mwh"]
    np.testing.assert_allclose(baseline_mwh[SITES] / baseline_mwh["total"], constants + slopes * year, rtol=0.01)


# Where a method itself misses the truth by over 3%: the least and the most that it is high by. docs/examples.md has
# the causes.
KNOWN_MISSES = {
    # The base is one September's median, with that month's weather in it.
    ("QLD", "Mangrove Bay", "summer", TENTH): (0.07, 0.11),
    ("QLD", "Mangrove Bay", "winter", TENTH): (0.08, 0.12),
    # The weather part grows with air-conditioners, and the demo's weather load does not grow.
    ("QLD", "Ochre Gap", "winter", FIRST): (0, 0.04),
    ("QLD", "Ochre Gap", "winter", TENTH): (0.02, 0.065),
    ("QLD", "Tin Creek", "summer", FIRST): (0.01, 0.04),
    ("QLD", "Tin Creek", "summer", TENTH): (0.02, 0.05),
    ("QLD", "Tin Creek", "winter", TENTH): (0.07, 0.125),
    # The whole shape grows with average demand, weather load and all.
    ("ACT", "Ochre Gap", "summer", TENTH): (0.03, 0.065),
    ("ACT", "Tin Creek", "summer", TENTH): (0.01, 0.045),
    # The shape is fitted in logarithms, so chance multiplies the weather where the demo's adds to it. POE10 is high.
    ("ACT", "Ochre Gap", "winter", FIRST): (-0.01, 0.055),
    ("ACT", "Ochre Gap", "winter", TENTH): (-0.01, 0.065),
    ("ACT", "Tin Creek", "winter", FIRST): (0, 0.05),
}


@pytest.mark.parametrize("year", [FIRST, TENTH])
@pytest.mark.parametrize("report", ["QLD", "ACT", "WA"])
def test_an_examples_peaks_meet_the_truth(example, report, year):
    misses = {}
    for site, season in product(SITES, TIMELINE.seasons):
        errors = found(example(report), site, season, year) / truth(site, season, year) - 1
        least, most = KNOWN_MISSES.get((report, site, season, year), (-0.03, 0.03))
        if not least <= errors.min() <= errors.max() <= most:
            misses[site, season] = errors.round(3)
    assert not misses


def test_wa_takes_the_expected_pv_and_batteries_in_every_scenario(example):
    peaks = example("WA").table(PeakForecast, "total").query(f"year == {TENTH} and season == 'summer' and poe == 50")
    energy = example("WA").table(EnergyForecast, "total").query(f"year == {TENTH} and poe == 50")
    assert [energy["pv_mwh"].nunique(), peaks["pv_mw"].nunique(), peaks["battery_mw"].nunique()] == [1, 1, 1]
    assert [energy["baseline_mwh"].nunique(), energy["vehicle_mwh"].nunique()] == [3, 3]


def test_each_input_file_reaches_its_own_column(example, demo_study):
    run = example("QLD")
    final = run.table(PeakForecast).query("scenario == 'central' and season == 'summer' and year == 2035 and poe == 50")
    peaks = final.set_index("site")

    def growth(kind, column):
        rows = pd.read_csv(demo_study / f"{kind}.csv").query("site == 'Mangrove Bay'")
        return (
            rows.query("scenario == 'central' and year == 2035")[column].sum()
            - rows.query("year == 2025")[column].sum()
        )

    expected = {
        "direct_connect_mw": 3,
        "battery_mw": -0.5 * growth("batteries", "capacity_mw"),
        "efficiency_mw": -growth("efficiency", "peak_saving_mw"),
        "tariff_reform_mw": -growth("tariff_reform", "peak_saving_mw"),
    }
    assert peaks.loc["Mangrove Bay", list(expected)].to_dict() == pytest.approx(expected)
    assert (peaks["vehicle_mw"] > 0).all()
    assert peaks.loc["total", "battery_mw"] == pytest.approx(peaks["battery_mw"].drop("total").sum())
    manual = run.table(EnergyForecast, "total").query("scenario == 'low' and poe == 50").set_index("year")["manual_mwh"]
    assert manual[manual != 0].to_dict() == {2027: 1800, 2028: 1800}


def test_a_row_for_the_total_is_refused_and_one_for_every_site_is_queried(demo_study, common_out, tmp_path_factory):
    def run(site):
        entry = f"site,year,peak_mw,reason\n{site},2027,5,Why\n"
        study = demo_with(demo_study, tmp_path_factory.mktemp("manual"), manual_adjustments=entry)
        return run_study(study, common_out, until=["adjustments"])

    with pytest.raises(InputError, match=r"manual_adjustments.csv, row 2, column 'site'"):
        run("total")
    assert any("the total has them 3 times" in notice.message for notice in run("").notices("adjustments"))
