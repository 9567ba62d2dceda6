"""The demo's adjustments from file to forecast, and each block of docs/examples.md run on the demo."""

import io
import re
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.demo import extras, world
from gridcast_pipeline.demo.networks import NETWORKS, TIMELINE
from gridcast_pipeline.demo.planted import PLANTED, planted_mw
from gridcast_pipeline.demo.truth import history_of, true_futures_mw
from gridcast_pipeline.outputs.report.workbook import workbook
from gridcast_pipeline.outputs.writing import contents_of
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.classes import ClassForecast, ClassHistory, MonthlyClassForecast
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.schemas.monthly import YearEndForecast
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.schemas.report import SiteSections
from gridcast_pipeline.schemas.system_peaks import SystemPeakHistory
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
WRITTEN = ("QLD", "WA")
"""The examples that are run as far as the report."""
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
            until = None if report in WRITTEN else ["poe_tables"]
            runs[report] = run_study(study, common_out, *QUICKER.get(report, ()), until=until)
        return runs[report]

    return run


@pytest.mark.parametrize("report", ["NT", "QLD", "ACT", "WA"])
def test_an_example_runs_its_own_methods_and_its_columns_add_up(example, report):
    run = example(report)
    energy, peaks = run.table(EnergyForecast), run.table(PeakForecast)
    assert set(energy["method"]) == {run.study.energy.method}
    assert set(peaks["method"]) == {run.study.peak.method}
    assert set(run.study.drivers) - {"building"} <= set(run.table(SiteDrivers, "total")["driver"])
    parts = ["baseline", *NAMES, "netting", "reconciliation", "planned_transfer"]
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
    # Ten noisy Septembers cannot tell population from price, which rose with it. The fit doubles its elasticity.
    ("QLD", "Mangrove Bay", "summer", TENTH): (0.07, 0.11),
    ("QLD", "Mangrove Bay", "winter", TENTH): (0.08, 0.12),
    # The weather part grows with air-conditioners, and the demo's weather load does not grow.
    ("QLD", "Ochre Gap", "winter", FIRST): (0, 0.04),
    ("QLD", "Ochre Gap", "winter", TENTH): (0.02, 0.065),
    ("QLD", "Tin Creek", "summer", FIRST): (0.01, 0.04),
    ("QLD", "Tin Creek", "summer", TENTH): (0.02, 0.05),
    # Noise in the base gives the weather part a slope five times the proportional one, at p = 0.37.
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


def true_homes_mwh(site, year):
    """Underlying use at the long-run degree days, and the output of homes' PV at the mean clearness of the sky."""
    past, days = history(site), TIMELINE.year(year).days
    mean_c = past.weather.mean(axis=1)
    degree_days = pd.Series({"hdd18": (18 - mean_c).clip(0).mean(), "cdd26": (mean_c - 26).clip(0).mean()}) * len(days)
    use_mwh = 12 * extras.MILD_MONTH_MWH_PER_CUSTOMER + degree_days @ pd.Series(extras.MWH_PER_CUSTOMER_DEGREE_DAY)
    clearness = world.clearness(past.days, np.random.default_rng(0)).mean()
    mwh_per_mw = world.pv_per_mw(past.network, days, np.full(len(days), clearness)).sum(axis=1) / 2
    homes_mw = world.pv_capacity_mw(past.network, "central", days) * extras.residential_pv_share(days)
    return extras.CUSTOMERS_PER_PERSON * past.drivers["central"]["population"][year] * use_mwh, homes_mw @ mwh_per_mw


@pytest.mark.parametrize("year", [FIRST, TENTH])
@pytest.mark.parametrize("site", SITES)
def test_wa_finds_homes_true_use_and_their_falling_share_of_pv(example, site, year):
    rows = example("WA").table(ClassForecast, site).query("scenario == 'central' and year_end_month == 6")
    homes, others = (row for _, row in rows.query("year == @year").iterrows())
    use_mwh, pv_mwh = true_homes_mwh(site, year)
    # The smallest network meters no PV. Its assumed output is too high, and adding that to bills reads as rising use.
    assert homes["baseline_mwh"] == pytest.approx(use_mwh, rel=0.025 if site == SITES[-1] else 0.01)
    assert -homes["pv_mwh"] == pytest.approx(pv_mwh, rel=0.06 if site == SITES[-1] else 0.025)
    share = extras.residential_pv_share(TIMELINE.year(year).days).mean()
    assert homes["pv_mwh"] / (homes["pv_mwh"] + others["pv_mwh"]) == pytest.approx(share, abs=0.002)
    assert homes[["spot_load_mwh", "direct_connect_mwh", "manual_mwh"]].tolist() == [0, 0, 0]
    if site != SITES[0]:
        assert homes["vehicle_mwh"] == pytest.approx(3 * others["vehicle_mwh"])


def test_was_classes_add_up_and_their_history_is_what_was_billed(example, demo_study):
    run, keys = example("WA"), ["site", "scenario", "year_end_month", "year"]
    classes, whole = run.table(ClassForecast), run.table(YearEndForecast).set_index(keys).sort_index()
    columns = [name for name in whole if name.endswith("_mwh")]
    np.testing.assert_allclose(classes.groupby(keys)[columns].sum(), whole[columns], atol=1e-6)
    homes = run.table(MonthlyClassForecast).query("customer_class == 'residential'").groupby("site")["energy_mwh"].sum()
    assert homes["total"] == pytest.approx(homes[SITES].sum())
    billed = pd.read_csv(demo_study / "residential.csv").query("month >= '2024-07'")["residential_mwh"].sum()
    true_mwh = sum((history(site).demand_mw + planted_mw(history(site)))[-365:].sum() / 2 for site in SITES)
    last = run.table(ClassHistory, "total").query("year == 2025")["energy_mwh"].tolist()
    assert last == [pytest.approx(billed), pytest.approx(true_mwh - billed, rel=0.001)]
    assert not [notice for notice in run.notices("energy") if notice.level == "warning"]


def test_was_planned_transfer_moves_the_same_share_of_each_class(example):
    rows = (
        example("WA").table(ClassForecast).query(f"scenario == 'central' and year_end_month == 6 and year == {TENTH}")
    )
    moved_mwh = rows.pivot(index="customer_class", columns="site", values="planned_transfer_mwh")
    shares = moved_mwh["Ochre Gap"].to_numpy() / rows.query("site == 'Ochre Gap'")["energy_mwh"].to_numpy()[::-1]
    assert shares[0] == pytest.approx(shares[1])
    assert shares[0] < -0.005
    np.testing.assert_allclose(moved_mwh["Tin Creek"], -moved_mwh["Ochre Gap"])
    assert not moved_mwh["total"].any()


def test_qld_takes_each_network_at_the_true_time_of_the_systems_peak(example):
    rows = example("QLD").table(SystemPeakHistory).query("season == 'summer' and year == 2025 and window == 'day'")
    summer = history(SITES[0]).days.isin(TIMELINE.season("summer", 2025).days)
    by_day_mw = {site: history(site).demand_mw[summer, :36].ravel() for site in SITES}
    peak = sum(by_day_mw.values()).argmax()
    expected = {site: demand_mw[peak] for site, demand_mw in by_day_mw.items()}
    assert rows.set_index("site")["metered_mw"][SITES].to_dict() == pytest.approx(expected, abs=1e-3)


def sheet(book, name):
    headings, *rows = book.get_sheet_by_name(name).to_python()[3:]
    return pd.DataFrame(rows, columns=[heading.replace("\n", ", ") for heading in headings])


def test_was_classes_and_temperatures_are_in_the_workbook_and_the_report(example):
    run = example("WA")
    book = CalamineWorkbook.from_filelike(io.BytesIO(workbook(contents_of(run))))
    forecast = run.table(ClassForecast, "total")
    assert sheet(book, "Energy by class").query("Site == 'total'")["Forecast, GWh"].tolist() == pytest.approx(
        list(forecast["energy_mwh"] / 1000)
    )
    peak = sheet(book, "Peak history").query("Site == 'Ochre Gap'").iloc[0]
    tmax_c, tmin_c = history("Ochre Gap").weather.loc[pd.Timestamp(peak["Time"]).normalize()]
    assert (peak["Maximum, °C"], peak["Minimum, °C"]) == (tmax_c, tmin_c)
    page = run.table(SiteSections, "Ochre Gap")["html"].item()
    homes = run.table(ClassForecast, "Ochre Gap").query("customer_class == 'residential' and year_end_month == 6")
    assert f"<td>{tmax_c:.1f}<td>{tmin_c:.1f}" in page
    assert all(f"<td>{mwh / 1000:.1f}" in page for mwh in homes["energy_mwh"])
    for title in ("Residential energy", "Heating degree days from 18 °C", "Winter peak, low scenario"):
        assert f'aria-label="{title}"' in page


def test_qlds_corrected_peaks_and_regressions_are_in_the_workbook_and_the_report(example):
    run = example("QLD")
    book = CalamineWorkbook.from_filelike(io.BytesIO(workbook(contents_of(run))))
    assert sheet(book, "At the system peak").query("Site == 'Ochre Gap'")["POE50, MW"].tolist() == pytest.approx(
        list(run.table(SystemPeakHistory, "Ochre Gap")["poe50_mw"])
    )
    parts = sheet(book, "Peak components").query("Site == 'Ochre Gap' and Season == 'summer' and POE == 50")
    stock = parts["Population × air-conditioner share"]
    np.testing.assert_allclose(
        parts["As fitted, MW"], np.polyval(np.polyfit(stock, parts["Weather part, MW"], 1), stock)
    )
    best = sheet(book, "Shortlisted models").query("Site == 'Ochre Gap' and Target == 'base'")
    assert best["Mean rank"].is_monotonic_increasing
    assert best["Verdict"].tolist().count("chosen") == 1
    page = run.table(SiteSections, "Tin Creek")["html"].item()
    for title in ("Summer: day against evening", "Energy: each regression", "Summer: the weather part"):
        assert f'aria-label="{title}' in page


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
