"""The growth rule, on yearly series whose truth is planted."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.regression.linear_model import WLS

from benchmarks import panel
from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.energy import elasticities
from gridcast_pipeline.models.energy.elasticities import usual_priors
from gridcast_pipeline.models.energy.growth import Network, fit_line, fit_network
from gridcast_pipeline.models.energy.growth_range import growth_range
from gridcast_pipeline.models.energy.outlook import network_of, network_rows, site_outlook
from gridcast_pipeline.models.energy.workings import weight_rows
from gridcast_pipeline.models.regression.terms import level_shares
from gridcast_pipeline.schemas.base import empty
from gridcast_pipeline.schemas.load_summary import LevelSteps, YearlyLevels
from gridcast_pipeline.study.model import Study
from tests.support.shared import SHARED, needs_shared

TIMELINE = Timeline(12, {}, 2020, 10)
YEARS = np.arange(2000, 2031)
ALONE = Network()


def levels(changes, last_year=2020):
    years = range(last_year - len(changes), last_year + 1)
    return dict(zip(years, 24_000 * np.exp(np.cumsum([0, *changes])), strict=True))


def outlook_for(history, declared=None, values=None, network=ALONE, **settings):
    """`values` has each scenario's driver paths."""
    files, site = [{"path": "none"}], {"timezone": "UTC", "stations": {"town": 1}}
    study = Study(
        name="test",
        clock="+00:00",
        inputs={"load": files, "weather": files},
        site_defaults=site,
        drivers=declared or {},
        energy={"combined": settings},
    )
    tables = {name: pd.DataFrame(own, index=YEARS).to_dict() for name, own in (values or {"central": {}}).items()}
    used = {name: study.drivers[name] for name in tables["central"]}
    return site_outlook(history, empty(YearlyLevels), DriverPaths(used, tables, "central", TIMELINE), network, study)


def growth(outlook, scenario=None):
    return outlook.values(2030, scenario) @ outlook.coefficients


def network(*histories):
    return fit_network([outlook_for(history).past for history in histories])


@pytest.mark.parametrize("rate", [-0.04, 0.012, 0.08])
def test_steady_growth_goes_on_and_slowly_fades(rate):
    yearly = np.diff(growth(outlook_for(levels([rate] * 10)))) / rate
    assert 0.9 < yearly[0] < 1
    assert (np.diff(yearly) < 0).all()
    assert yearly[-1] > 0.55


def test_scatter_around_a_flat_load_is_not_carried_on():
    assert abs(growth(outlook_for(levels([0.02, -0.015, 0.01, -0.02, 0.025, -0.02, 0.0])))[-1]) < 0.01


@pytest.mark.parametrize("step", [-0.5, 0.4])
def test_a_large_step_that_was_not_found_is_not_growth(step):
    stepped, steady = (growth(outlook_for(levels([0.03] * 7 + [last]))) for last in (step, 0.03))
    assert stepped == pytest.approx(steady, abs=0.003)


def test_no_change_is_measured_across_a_missing_year():
    history = levels([0.0] * 3, last_year=2015) | {year: 2 * mwh for year, mwh in levels([0.0] * 3).items()}
    assert 2017 not in outlook_for(history).past.years


def test_a_site_that_exports_has_no_rate_of_growth():
    with pytest.raises(NoModelError, match="not above zero"):
        outlook_for({2019: 5.0, 2020: -1.0})


def test_scenarios_differ_by_the_stated_elasticities_and_the_drivers_effect_never_fades():
    population, price = 1.01 ** (YEARS - 2000), np.full(len(YEARS), 80.0)
    high = {"population": population * np.where(YEARS > 2020, 1.1, 1), "price": np.where(YEARS > 2022, 40, price)}
    outlook = outlook_for(
        levels([0.8 * np.log(1.01)] * 8),
        {"population": {"sign": "+"}, "price": {"sign": "-"}},
        {"central": {"population": population, "price": price}, "high": high},
        elasticities={"population": 0.8, "price": -0.2},
    )
    central, high = (np.exp(growth(outlook, name)) for name in ("central", "high"))
    assert central == pytest.approx(1.01 ** (0.8 * np.arange(11)))
    assert (high / central)[1:8] == pytest.approx(1.1**0.8 * 2 ** (0.2 * np.array([0, 0, 0.25, 0.5, 0.75, 1, 1])))


def test_declaring_a_like_driver_changes_nothing():
    path, sign, history = 1.03 ** (YEARS - 2000), {"sign": "+"}, levels([0.01] * 8)
    one = outlook_for(history, {"gdp": sign}, {"central": {"gdp": path}})
    two = outlook_for(history, {"gdp": sign, "income": sign}, {"central": {"gdp": path, "income": path}})
    assert growth(two) == pytest.approx(growth(one), abs=0.001)


@pytest.mark.parametrize(
    ("recipe", "path", "reason"),
    [
        ({}, YEARS - 2015.0, "above zero"),
        ({"cumulative": "built"}, YEARS - 1990.0, "running total"),
        ({}, 1.4 ** (YEARS - 2000), "40% in a typical year"),
    ],
)
def test_a_driver_whose_logarithm_means_nothing_is_left_out_with_a_reason(recipe, path, reason):
    outlook = outlook_for(levels([0.0] * 5), {"mines": {"sign": "+", **recipe}}, {"central": {"mines": path}})
    assert reason in outlook.drivers.left_out["mines"]
    assert not growth(outlook).any()


def test_a_running_total_is_left_out_even_with_a_stated_elasticity():
    recipe, path = {"homes": {"sign": "+", "cumulative": "built"}}, {"central": {"homes": YEARS - 1990.0}}
    assert (
        "running total"
        in outlook_for(levels([0.0]), recipe, path, elasticities={"homes": 0.5}).drivers.left_out["homes"]
    )


def test_the_fit_is_least_squares_with_each_prior_as_one_more_observation():
    rng, years = np.random.default_rng(3), np.arange(2011, 2021)
    drivers = rng.normal(0, 0.02, (10, 2))
    changes = 0.004 + drivers @ [0.3, -0.2] + rng.normal(0, 0.004, 10)
    variance = 1.5 * (np.var(changes) * 10 + 2 * 0.01**2) / 11
    weights = np.r_[0.5 ** ((2020 - years) / 5) / variance, np.array([0.2, 0.1, 0.015]) ** -2]
    expected = WLS(np.r_[changes, 0, 0, 0], np.vstack([np.c_[drivers, np.ones(10)], np.eye(3)]), weights).fit().params
    line = fit_line(years, changes, drivers, np.array([0.2, 0.1]), 0.015)
    assert [*line.shifts, line.weight * line.trend] == pytest.approx(expected)


def test_a_new_site_borrows_its_networks_trend_and_a_clear_trend_stands_against_it():
    rng = np.random.default_rng(1)
    others = [levels(rng.normal(-0.015, 0.02, 10)) for _ in range(30)]
    shared = network_of(network_rows(network(*others)))
    assert -0.015 < outlook_for(levels([0.07]), network=shared).trend < 0 < outlook_for(levels([0.07])).trend
    assert outlook_for(levels([0.06] * 10), network=shared).trend == pytest.approx(0.06, abs=0.005)


def test_borrowing_beats_going_alone_where_sites_are_alike():
    rng = np.random.default_rng(2)
    histories = [levels(rng.normal(0.015, 0.04, 6)) for _ in range(40)]
    errors = [
        np.mean([abs(outlook_for(history, network=shared).trend - 0.015) for history in histories])
        for shared in (network(*histories), ALONE)
    ]
    assert errors[0] < 0.7 * errors[1]


@given(st.lists(st.lists(st.floats(-2, 2), max_size=12), min_size=1, max_size=3), st.floats(0, 0.05))
def test_the_published_members_add_up_to_a_bounded_trend(sites, threshold):
    histories = list(map(levels, sites))
    outlook = outlook_for(histories[0], network=network(*histories), trend_threshold=threshold)
    rows = pd.DataFrame(weight_rows(outlook, empty(YearlyLevels), empty(LevelSteps))).query("kind == 'member'")
    assert rows["weight"].sum() == pytest.approx(1)
    assert rows["weight"].min() >= 0
    assert rows["weight"] @ np.log1p(rows["growth_pct"] / 100) == pytest.approx(outlook.trend, abs=1e-9)
    assert abs(outlook.trend) <= 0.2 + 1e-9
    ends = growth_range(histories[0], outlook, np.linspace(0, 3, 10), outlook.growth.network, TIMELINE)
    assert ((1 + ends["high_share"]) / (1 + ends["low_share"])).max() <= 4 + 1e-9


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=6))
def test_shares_add_up_to_the_whole_growth(terms):
    assert level_shares(1.0, np.array(terms)).sum() == pytest.approx(np.expm1(sum(terms)), abs=1e-12)


@pytest.mark.parametrize("scatter", [0.015, 0.03])
def test_the_range_holds_about_four_outcomes_in_five_to_year_ten(scatter):
    rng, held = np.random.default_rng(5), []
    for _ in range(200):
        changes = rng.normal(0, 0.01) + rng.normal(0, scatter, 20)
        history = levels(changes[:10])
        outlook = outlook_for(history)
        shares = growth_range(history, outlook, np.zeros(10), ALONE, TIMELINE)
        error = np.expm1(np.cumsum(changes[10:]) - growth(outlook)[1:])
        held.append((shares["low_share"] < error) & (error < shares["high_share"]))
    assert np.mean(held, axis=0)[[0, 4, 9]] == pytest.approx(0.8, abs=0.1)


def test_the_range_widens_with_horizon_and_with_another_methods_disagreement():
    history = levels([0.0] * 8)
    own, other = (growth_range(history, outlook_for(history), np.full(10, gap), ALONE, TIMELINE) for gap in (0, 0.26))
    assert (own["high_share"].diff().dropna() > 0).all()
    assert (other["low_share"] < np.expm1(-0.26)).all()


@needs_shared
def test_the_panel_gives_the_starting_elasticities_and_bears_out_the_range():
    states = panel.read_panel(SHARED / "data/us_state_energy.csv")
    for role, usual in elasticities.ELASTICITY_ALONE.items():
        assert panel.elasticities(states, [role])[0][role] == pytest.approx(usual, abs=0.025)
    together = panel.elasticities(states, ["population", "economic"])[0].to_dict()
    together["price"] = -panel.elasticities(states, list(elasticities.ELASTICITY))[0]["price"]
    assert together == pytest.approx(elasticities.ELASTICITY, abs=0.025)
    errors = panel.errors(states, range(1980, 2010, 3), panel.SETTINGS.damping).query("ahead == 10")
    assert 0.75 < (errors["error"].abs() < errors["half_width"]).mean() < 0.92


def test_another_driver_neither_dilutes_nor_adds_to_what_is_known():
    unsigned = usual_priors({"people": "population", "gdp": "economic"}, {"people": 1.0, "gdp": 0.0}, {})
    assert unsigned.mean.tolist() == [0.8, 0.0]
    prices = usual_priors({"retail": "price", "network": "price"}, {"retail": -1.0, "network": -1.0}, {"retail": -0.3})
    assert prices.mean.tolist() == [-0.3, 0.0]
