"""The default forecast at year ten, against growth and events that are planted in generated load."""

import pandas as pd
import pytest

from gridcast_pipeline.schemas.combined import CombinedWeights, GrowthRange
from gridcast_pipeline.schemas.energy import EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast
from tests.models.planted import Planted, write_planted
from tests.support.runs import run_study

EVER = "2100-01-01"
FLAT = Planted("flat")
PATHS = [
    Planted(f"{name} {elasticity}", 0.015, future, elasticity)
    for elasticity in (0.5, 0.8, 1.0)
    for name, future in (("holds", 0.015), ("slows", 0.007), ("stops", 0.0), ("speeds up", 0.03))
]
EVENTS = {
    Planted("old step", shifts=(("2016-01-01", "2021-09-10", 1 / 1.4),)): "step",
    Planted("small step", shifts=(("2016-01-01", "2023-05-20", 1 / 1.12),)): "step",
    Planted("late step", shifts=(("2016-01-01", "2024-08-01", 1 / 0.7),)): "step",
    Planted("dip at the end", shifts=(("2024-11-01", EVER, 0.85),)): "shift",
    Planted("dip that is over", shifts=(("2024-10-25", "2024-12-10", 0.8),)): "shift",
    Planted("long dip that is over", shifts=(("2024-08-01", "2024-11-20", 0.75),)): "shift",
    Planted(
        "filled up",
        shifts=(("2021-01-01", "2021-08-01", 0.5), ("2021-01-01", "2022-06-01", 0.7)),
        first_day="2021-01-01",
    ): "year",
}
SWITCHED = Planted(
    "switched", shifts=tuple((f"{year}-10-01", f"{year + 1}-10-01", 1.11) for year in (2018, 2020, 2022))
)
COOLING = Planted("more cooling", cooling_growth=0.08)


def forecast(folder, sites, *overrides):
    return run_study(write_planted(folder, sites), folder / "out", *overrides, until=["poe_tables"])


def energy_mwh(done, site):
    return done.table(EnergyForecast, site).query("poe == 50").set_index("year")["energy_mwh"]


def peak_mw(done, site, poe=50):
    return done.table(PeakForecast, site).query("poe == @poe and season == 'summer'").set_index("year")["demand_mw"]


def growths(done, site):
    """To year ten, of energy and of the summer peak. The flat site shows the peak at the last year's level."""
    base_mwh = done.table(EnergyHistory, site.name)["normalised_mwh"].iloc[-1] * 365 / 366
    # A summer's middle is five and a half months before that of its year.
    lag = (1 + site.future_growth) ** (site.elasticity * 5.5 / 12)
    peak = lag * peak_mw(done, site.name)[2034] / peak_mw(done, "flat")[2025]
    return energy_mwh(done, site.name)[2034] / base_mwh - 1, peak - 1


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    return write_planted(tmp_path_factory.mktemp("paths"), [FLAT, *PATHS])


@pytest.mark.parametrize("pooled", ["true", "false"])
def test_growth_follows_a_driver_whose_elasticity_is_not_stated(paths, pooled):
    done = run_study(paths, paths / "out", f"energy.combined.pooled={pooled}", until=["poe_tables"])
    for site in PATHS:
        truth = site.true_growth(2034)
        assert growths(done, site) == pytest.approx((truth, truth), abs=max(0.04, 0.35 * truth)), site.name


@pytest.mark.parametrize("others", [(), ('drivers.gdp={ sign = "+" }',)], ids=["alone", "beside an idle driver"])
def test_growth_follows_a_driver_whose_elasticity_is_stated(tmp_path, others):
    sites = [site for site in PATHS if site.elasticity == 0.8]
    done = forecast(tmp_path, [FLAT, *sites], "energy.combined.elasticities.population=0.8", *others)
    for site in sites:
        assert growths(done, site) == pytest.approx((site.true_growth(2034),) * 2, abs=0.025), site.name


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    return forecast(
        tmp_path_factory.mktemp("events"), [FLAT, *EVENTS, SWITCHED, COOLING], "energy.combined.pooled=false"
    )


@pytest.mark.parametrize("site", EVENTS, ids=lambda site: site.name)
def test_an_undeclared_event_changes_neither_forecast_nor_range_and_is_listed(events, site):
    """Each of these sites ends, apart from a dip, as the flat one."""
    for year, allowed in ((2025, 0.015), (2034, 0.025)):
        assert energy_mwh(events, site.name)[year] == pytest.approx(energy_mwh(events, "flat")[year], rel=allowed)
        for poe in (10, 50):
            assert peak_mw(events, site.name, poe)[year] == pytest.approx(peak_mw(events, "flat", poe)[year], rel=0.025)
    widths = [events.table(GrowthRange, name)["high_share"].iloc[-1] for name in (site.name, "flat")]
    # A site that has just filled up has no year of growth to go by.
    assert widths[0] < (2 if EVENTS[site] == "year" else 1.5) * widths[1]
    assert EVENTS[site] in set(events.table(CombinedWeights, site.name)["kind"])


def test_only_a_shift_that_is_still_under_way_is_warned_of(events):
    warned = [notice.site for notice in events.notices("energy") if "takes it to be passing" in notice.message]
    assert warned == ["dip at the end"]


def test_an_early_step_does_not_make_lasting_growth_a_new_sites_filling_up(tmp_path):
    site = Planted("booming", 0.06, 0.06, 1.0, shifts=(("2016-01-01", "2016-07-01", 0.8),))
    energy = energy_mwh(forecast(tmp_path, [site], "energy.combined.elasticities.population=0"), site.name)
    assert energy[2026] / energy[2025] == pytest.approx(1.06, abs=0.01)


def test_the_band_holds_switching_unless_it_is_ruled_out(events):
    study = events.run.study_file
    without = run_study(
        study.path, events.run.out, *study.overrides, "peak.combined.switching=false", until=["poe_tables"]
    )

    def band(done, site):
        return peak_mw(done, site, 10)[2025] / peak_mw(done, site, 90)[2025] - 1

    assert peak_mw(without, "switched")[2025] == pytest.approx(peak_mw(events, "flat")[2025], rel=0.02)
    assert band(events, "switched") > band(events, "flat") + 0.08
    assert band(without, "switched") == pytest.approx(band(events, "flat"), abs=0.03)


def test_a_peak_that_outgrows_energy_has_a_trend_of_its_own_and_a_falling_load_factor(events):
    energy, peak = energy_mwh(events, COOLING.name), peak_mw(events, COOLING.name)
    assert peak[2034] / peak[2025] > energy[2034] / energy[2025] + 0.01
    rows = events.table(PeakForecast, COOLING.name).query("poe == 50 and season == 'summer'").set_index("year")
    assert rows["load_factor"][2034] == pytest.approx(energy[2034] / 8760 / peak[2034])


def test_the_peak_follows_whichever_energy_method_is_filed(tmp_path):
    site = PATHS[7]
    for method, grows in (("last_year", False), ("annual_regression", True)):
        done = forecast(tmp_path, [site], f"energy.method={method}")
        energy, peak = energy_mwh(done, site.name), peak_mw(done, site.name)
        assert (energy[2034] > 1.15 * energy[2026]) == grows
        assert peak[2034] / peak[2026] == pytest.approx(energy[2034] / energy[2026], abs=0.015)


def test_a_shorter_horizon_changes_no_earlier_year(demo_study, common_out):
    until = ["poe_tables", "minimum_forecast"]
    short, long = (run_study(demo_study, common_out, f"horizon_years={years}", until=until) for years in (3, 10))
    for schema in (EnergyForecast, PeakForecast, MinimumForecast):
        earlier = long.table(schema).query("year <= 2028").reset_index(drop=True)
        pd.testing.assert_frame_equal(short.table(schema), earlier, rtol=1e-6)
