"""The growth rule, on yearly series whose truth is planted."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.regression.linear_model import WLS

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.energy.growth import Priors, fit_trends
from gridcast_pipeline.models.energy.growth_range import growth_range
from gridcast_pipeline.models.energy.outlook import site_outlook
from gridcast_pipeline.models.regression.terms import level_shares
from gridcast_pipeline.study.combined import CombinedEnergy
from gridcast_pipeline.study.drivers import Driver

TIMELINE = Timeline(12, {}, 2020, 10)
YEARS = np.arange(2000, 2031)
SETTINGS = CombinedEnergy()


def paths(signs=None, **by_scenario):
    tables = {
        name: pd.DataFrame(columns, index=YEARS).to_dict() for name, columns in (by_scenario or {"central": {}}).items()
    }
    return DriverPaths({name: Driver(sign=sign) for name, sign in (signs or {}).items()}, tables, "central", TIMELINE)


def levels(changes, last_year=2020):
    years = range(last_year - len(changes), last_year + 1)
    return dict(zip(years, 24_000 * np.exp(np.cumsum([0, *changes])), strict=True))


def growth(history, drivers=None, scenario=None, settings=SETTINGS):
    outlook = site_outlook(history, drivers or paths(), settings)
    return outlook.values(2030, scenario) @ outlook.coefficients


@pytest.mark.parametrize("rate", [-0.04, 0.03, 0.08])
@pytest.mark.parametrize("years", [3, 11])
def test_steady_growth_goes_on_and_slowly_fades(rate, years):
    yearly = np.diff(growth(levels([rate] * (years - 1)))) / rate
    assert 0.85 < yearly[0] < 1
    assert (np.diff(yearly) < 0).all()
    assert yearly[-1] > 0.55


def test_scatter_around_a_flat_load_is_not_carried_on():
    assert abs(growth(levels([0.02, -0.015, 0.01, -0.02, 0.025, -0.01, 0.015]))[-1]) < 0.005


def test_a_trend_that_has_turned_is_dropped():
    assert not growth(levels([0.03] * 6 + [-0.015] * 4)).any()


@pytest.mark.parametrize("step", [-0.5, 0.15, 0.4])
def test_a_step_in_the_last_year_is_not_growth(step):
    assert growth(levels([0.03] * 7 + [step])) == pytest.approx(growth(levels([0.03] * 8)))


def test_a_substation_that_has_just_filled_up_does_not_go_on_doubling():
    assert not growth(levels([1.7, 0.3])).any()


def test_no_change_is_measured_across_a_missing_year():
    history = levels([0.0] * 3, last_year=2015) | {year: 2 * mwh for year, mwh in levels([0.0] * 3).items()}
    assert 2017 not in site_outlook(history, paths(), SETTINGS).changes


def test_a_site_that_exports_has_no_rate_of_growth():
    with pytest.raises(NoModelError, match="not above zero"):
        growth({2019: 5.0, 2020: -1.0})


def test_scenarios_differ_by_the_stated_elasticities():
    population, price = 1.01 ** (YEARS - 2000), np.full(len(YEARS), 80.0)
    high = {"population": population * np.where(YEARS > 2020, 1.1, 1), "price": np.where(YEARS > 2022, 40, price)}
    drivers = paths({"population": "+", "price": "-"}, central={"population": population, "price": price}, high=high)
    settings = CombinedEnergy(elasticities={"population": 0.8, "price": -0.2})
    central, high = (np.exp(growth(levels([0.0] * 8), drivers, name, settings)) for name in ("central", "high"))
    assert central == pytest.approx(1)
    assert high[1:5] == pytest.approx(1.1**0.8 * np.array([1, 1, 2**0.1, 2**0.2]))


def test_a_driver_that_reaches_zero_is_left_out_with_a_reason():
    outlook = site_outlook(levels([0.0]), paths({"mines": "+"}, central={"mines": YEARS - 2015.0}), SETTINGS)
    assert outlook.drivers.left_out == {"mines": "an elasticity needs values above zero"}


def test_elasticities_are_least_squares_with_the_prior_as_one_more_observation():
    rng = np.random.default_rng(3)
    surprises = rng.normal(0, 0.02, (10, 2))
    changes = 0.02 + surprises @ [0.7, -0.2] + rng.normal(0, 0.004, 10)
    priors = Priors(np.array([0.5, -0.1]), np.array([0.2, 0.1]), np.array([1, -1]))
    variance = (np.var(changes - surprises @ priors.mean) * 10 + 2 * 0.01**2) / 11
    terms = np.vstack([np.c_[surprises, np.ones(10)], np.eye(2, 3)])
    expected = WLS(np.r_[changes, priors.mean], terms, 1 / np.r_[np.full(10, variance), priors.deviation**2]).fit()
    fitted = fit_trends(changes, surprises, np.arange(10.0)[::-1], priors, SETTINGS)
    assert fitted.elasticities == pytest.approx(expected.params[:2])


@given(st.lists(st.floats(-2, 2), max_size=14))
def test_any_history_gives_weights_that_sum_to_one_and_a_bounded_trend(changes):
    trends = site_outlook(levels(changes), paths(), SETTINGS).trends
    assert trends.weights.sum() == pytest.approx(1)
    assert trends.weights.min() >= 0
    assert abs(trends.rate) <= 0.2 + 1e-9


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=6))
def test_shares_add_up_to_the_whole_growth(terms):
    assert level_shares(1.0, np.array(terms)).sum() == pytest.approx(np.expm1(sum(terms)), abs=1e-12)


@pytest.mark.parametrize("scatter", [0.015, 0.03])
def test_the_range_holds_about_four_outcomes_in_five(scatter):
    rng, held = np.random.default_rng(5), []
    for _ in range(150):
        shocks = rng.normal(0, scatter, 18)
        changes = 0.02 + shocks[1:] + 0.4 * shocks[:-1]
        history = levels(changes[:12])
        shares = growth_range(history, paths(), SETTINGS, None)[:5]
        error = np.expm1(np.cumsum(changes[12:]) - growth(history)[1:6])
        held += list((shares["low_share"] < error) & (error < shares["high_share"]))
    assert 0.7 < np.mean(held) < 0.9


def test_the_range_widens_with_horizon_and_with_another_methods_disagreement():
    history = levels([0.0] * 8)
    own = growth_range(history, paths(), SETTINGS, None)
    other = growth_range(history, paths(), SETTINGS, np.full(10, 1.3 * 24_000 * 365))
    assert (own["high_share"].diff().dropna() > 0).all()
    assert other["method_gap"].to_numpy() == pytest.approx(0.3, abs=0.005)
    assert (other["low_share"] < 1 / 1.3 - 1).all()
