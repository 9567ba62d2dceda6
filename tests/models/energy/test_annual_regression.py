import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.core.errors import InputError, NoModelError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.energy import annual_regression
from gridcast_pipeline.models.energy.adjusted import trended_shares
from gridcast_pipeline.models.energy.interface import EnergyInputs
from gridcast_pipeline.models.energy.selection import Candidate, choose, growth_rate, sense_check
from gridcast_pipeline.models.regression.ols import fit_ols
from gridcast_pipeline.study.energy import AnnualRegression
from gridcast_pipeline.study.model import Study

YEARS = np.arange(2012, 2027)
WIGGLE = np.array([0, 3, 1, 6, 4, 5, 11, 9, 14, 13, 15, 16, 17, 18, 19.0])
NOISE = np.random.default_rng(3).normal(0, 1, 10)


def inputs_for(normalised_mwh, drivers, pv_mwh=0.0, **rules):
    """History ends in 2021, and five years are forecast."""
    study = Study.model_validate(
        {
            "name": "test",
            "clock": "+10:00",
            "inputs": {"load": [{"path": "x", "clock": "+10:00", "stamp": "start"}], "weather": [{"path": "y"}]},
            "site_defaults": {"timezone": "UTC", "stations": {"a": 1}},
            "drivers": {name: {"sign": sign} for name, (sign, _) in drivers.items()},
            "energy": {"method": "annual_regression", "annual_regression": rules},
        }
    )
    timeline = Timeline(6, study.seasons, 2021, 5)
    history = pd.DataFrame(
        {"normalised_mwh": normalised_mwh, "pv_mwh": pv_mwh}, index=YEARS[:10][-len(normalised_mwh) :]
    )
    history["underlying_mwh"] = history.sum(axis=1)
    values = pd.DataFrame({name: path for name, (_, path) in drivers.items()}, index=YEARS)
    paths = DriverPaths(study.drivers, {"central": values.to_dict()}, "central", timeline)
    return EnergyInputs("A", study.site("A"), study, timeline, history, paths, None, Notices("A"))


def baseline(result):
    return result.contributions.groupby("year")["contribution_mwh"].sum().to_numpy()


def verdicts(result):
    return result.details[0][1].set_index("model")


def test_nt_table_a1_picks_the_five_year_pv_model():
    # NT appendix A, table A1: the R² and largest p-value of the best model of each kind.
    connections = ("residential", "commercial")
    candidates = [
        Candidate(("pv",), 5, 5, 0.92, 0.01),
        Candidate(("pv",), 9, 9, 0.91, 0.0000592),
        Candidate(connections, 5, 5, 0.79, 0.21),
        Candidate(connections, 9, 9, 0.83, 0.07),
        Candidate((*connections, "wages"), 5, 5, 0.92, 0.42),
        Candidate((*connections, "wages"), 9, 9, 0.94, 0.03),
    ]
    winner, rulings = choose(candidates, AnnualRegression(), "NT")
    assert winner == candidates[0]
    assert [verdict for verdict, _ in rulings.values()] == ["chosen", "passed", *["rejected"] * 3, "passed"]


def test_nt_table_4_shares_follow_from_its_history():
    # NT table 4, in per cent: 2012-13 to 2020-21, then its projections to 2031-32.
    table = pd.DataFrame(
        {
            "DKIS": "84.91 85.56 86.13 85.71 85.60 85.25 84.96 85.00 84.89 84.96 84.88 84.80 84.73 84.65 84.58 84.50 84.42 84.35 84.27 84.20".split(),  # noqa: E501, SIM905
            "Alice Springs": "13.44 12.75 12.25 12.62 12.68 12.96 13.15 13.14 13.17 13.09 13.13 13.16 13.20 13.24 13.28 13.31 13.35 13.39 13.42 13.46".split(),  # noqa: E501, SIM905
            "Tennant Creek": "1.65 1.68 1.62 1.67 1.71 1.79 1.89 1.86 1.94 1.95 1.99 2.03 2.07 2.11 2.15 2.19 2.23 2.27 2.30 2.34".split(),  # noqa: E501, SIM905
        },
        index=range(2013, 2033),
    ).astype(float)
    np.testing.assert_allclose(100 * trended_shares(table.loc[:2021], range(2022, 2033)), table.loc[2022:], atol=0.02)


@given(st.lists(st.lists(st.floats(0.1, 1e6), min_size=3, max_size=3), min_size=1, max_size=9))
def test_shares_sum_to_one_and_are_never_negative(energy):
    shares = trended_shares(pd.DataFrame(energy), range(10, 40))
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    assert (shares >= 0).all(axis=None)


def test_growth_from_3986_to_4152_mw_in_ten_years():
    assert round(100 * growth_rate(3986, 4152, 10), 2) == 0.41  # WA table 7.1


@given(st.integers(0, 10_000), st.integers(1, 3))
def test_least_squares_agrees_with_statsmodels(seed, terms):
    rng = np.random.default_rng(seed)
    x = rng.normal(5, 1, (9, terms)) * 10.0 ** rng.integers(-2, 6, terms)
    y = rng.normal(1e6, 1e4, 9)
    ours, theirs = fit_ols(y, {str(term): x[:, term] for term in range(terms)}), sm.OLS(y, sm.add_constant(x)).fit()
    np.testing.assert_allclose([ours.coefficients, ours.std_errors], [theirs.params, theirs.bse], rtol=1e-5)
    np.testing.assert_allclose([*ours.p_values, ours.r_squared], [*theirs.pvalues, theirs.rsquared], atol=1e-6)


def test_a_planted_driver_is_projected_and_a_wrong_sign_is_rejected():
    drivers = {"gsp": ("+", 100 + WIGGLE), "price": ("-", 50 + WIGGLE + np.resize([0.01, -0.02], 15))}
    result = annual_regression.forecast(inputs_for(2000 + 10 * WIGGLE[:10] + NOISE, drivers))
    assert result.model.startswith("gsp, ")
    np.testing.assert_allclose(baseline(result), 2000 + 10 * WIGGLE[10:], rtol=0.002)
    assert "wrong sign on price" in verdicts(result).loc["price, 9 years", "reason"]
    # Seven sets of three drivers and a trend, each over two windows, and the mean.
    assert len(verdicts(result)) == 17


def test_last_years_energy_is_forecast_recursively():
    path = 1000 + 300 * 0.8 ** np.arange(15)
    result = annual_regression.forecast(inputs_for(path[:10] + 0.01 * NOISE, {}))
    assert result.model.startswith("last_year, ")
    np.testing.assert_allclose(baseline(result), path[10:], rtol=1e-4)


def test_pv_is_a_driver_or_added_back_but_never_both():
    pv_mw = 10 + WIGGLE
    net_mwh = 5000 - 12 * pv_mw[:10] + NOISE
    result = annual_regression.forecast(inputs_for(net_mwh, {"pv_capacity": ("-", pv_mw)}, pv_mwh=12 * pv_mw[:10]))
    assert result.net_of_pv
    np.testing.assert_allclose(baseline(result), 5000 - 12 * pv_mw[10:], rtol=0.001)
    result = annual_regression.forecast(inputs_for(net_mwh, {}, pv_mwh=12 * pv_mw[:10]))
    assert not result.net_of_pv
    np.testing.assert_allclose(baseline(result), 5000, rtol=0.002)


def test_a_trend_and_then_the_mean_stand_behind_the_regressions():
    flat = inputs_for(1000 + 5 * NOISE, {})
    assert annual_regression.forecast(flat).model.startswith("trend, ")
    assert "No regression passed" in flat.notices.items[0].message
    erratic_mwh = np.array([1000, 700, 1300, 800, 1200, 900, 1400, 700, 1300, 600.0])
    erratic = inputs_for(erratic_mwh, {})
    np.testing.assert_allclose(baseline(annual_regression.forecast(erratic)), erratic_mwh[-5:].mean())
    assert "Take care" in erratic.notices.items[0].message
    with pytest.raises(NoModelError, match="3 complete years"):
        annual_regression.forecast(inputs_for([1000, 1010], {}))


@pytest.mark.parametrize(
    ("past_growth", "first_step", "growth", "fault"),
    [
        (0.01, 0.01, 0.04, ""),
        (0.01, 0.06, 0.0, "first year"),
        (0.01, 0.04, 0.06, "grows +5.8%"),
        (0.04, 0.04, 0.06, ""),
        (0.04, -0.04, -0.06, "grows -5.8%"),
    ],
)
def test_the_sense_check(past_growth, first_step, growth, fault):
    history = pd.Series(100 * (1 + past_growth) ** np.arange(-4, 1), index=range(2017, 2022))
    found = sense_check(
        history, range(2022, 2032), 100 * (1 + first_step) * (1 + growth) ** np.arange(10), AnnualRegression()
    )
    assert fault in found
    assert bool(found) == bool(fault)


def test_pins_and_vetoes_are_obeyed_and_recorded():
    energy_mwh, drivers = 2000 + 10 * WIGGLE[:10] + NOISE, {"gsp": ("+", 100 + WIGGLE)}
    vetoed = annual_regression.forecast(inputs_for(energy_mwh, drivers, veto=[{"terms": ["gsp"], "reason": "revised"}]))
    assert not vetoed.model.startswith("gsp, ")
    assert verdicts(vetoed).loc["gsp, 5 years", "reason"] == "vetoed: revised"
    pin = {"terms": ["last_year"], "years": 5, "site": "A", "reason": "as filed"}
    pinned = annual_regression.forecast(inputs_for(energy_mwh, drivers, pin=[pin]))
    assert pinned.model == "last_year, 5 years"
    assert verdicts(pinned).loc[pinned.model, "reason"].startswith("pinned: as filed (despite: ")
    with pytest.raises(InputError, match="pinned one cannot be fitted"):
        annual_regression.forecast(inputs_for(energy_mwh[-4:], drivers, pin=[pin]))


def test_a_pin_for_all_sites_does_not_stop_a_site_too_young_for_it():
    young = inputs_for(2000 + 10 * WIGGLE[6:10], {"gsp": ("+", WIGGLE)}, pin=[{"terms": ["gsp"], "reason": "as filed"}])
    assert annual_regression.forecast(young).model.startswith("trend, ")
    assert "The pinned model cannot be fitted here" in young.notices.items[0].message


def test_a_site_that_exports_keeps_its_negative_share():
    energy = pd.DataFrame({"town": [110.0, 220.0], "wind farm": [-10.0, -20.0]}, index=[2020, 2021])
    np.testing.assert_allclose(trended_shares(energy, range(2022, 2024)), [[1.1, -0.1]] * 2)
    with pytest.raises(InputError, match="In 2021 the sites' imports and exports largely cancel"):
        trended_shares(energy.assign(town=[110.0, 21.0]), range(2022, 2024))
