"""Extending and building drivers, on generated values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.models.drivers.groups import group_drivers, stated_for_group
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.drivers.sites import Completion, check_declared
from gridcast_pipeline.schemas.base import empty
from gridcast_pipeline.schemas.inputs import Drivers
from gridcast_pipeline.schemas.solar import SitePvCapacity
from gridcast_pipeline.study.drivers import in_building_order
from tests.models.adjustments.generated import study_with, table, timeline_of

YEARS = np.arange(2015, 2036)
PAST = YEARS[YEARS <= 2025]
UP = {"sign": "+"}


def rows_of(site="A", **columns):
    """A column is its values from 2015 on, or a series by year."""
    series = {name: v if isinstance(v, pd.Series) else pd.Series(v, YEARS[: len(v)]) for name, v in columns.items()}
    return pd.concat(
        table(Drivers, site=site, driver=name, year=values.index, value=values.to_numpy())[Drivers]
        for name, values in series.items()
    )


def complete(drivers, **columns):
    study, given_rows, notices = study_with(drivers=drivers), rows_of(**columns), Notices("A")
    check_declared(given_rows, study.drivers, False, notices)
    site = Completion(given_rows, empty(SitePvCapacity), study, timeline_of(study), notices)
    site.add(in_building_order(study.drivers))
    return site


def path(site, name, scenario="central"):
    return site.tables[name][scenario].series()


def test_3986_grows_to_4152_in_ten_years_at_041_percent():
    """The POE10 summer peak of WA table 7.1."""
    rates = {"low": 0, "central": 0.0041, "high": 0.01}
    site = complete({"x": UP | {"extend": "growth", "growth_rate": rates}}, x=pd.Series({2025: 3986.0}))
    assert path(site, "x")[2035] == pytest.approx(4152, abs=1)
    assert path(site, "x", "low")[2035] == 3986


def test_a_trend_runs_on_from_the_last_value_and_only_when_asked():
    values = [0.0] * 8 + [10, 14, 16]
    assert path(complete({"x": UP | {"extend": "trend", "trend_years": 3}}, x=values), "x")[2027] == pytest.approx(22)
    assert path(complete({"x": UP | {"extend": "flat"}}, x=values), "x")[2035] == 16
    with pytest.raises(InputError, match=r"input.csv, column 'x'.*2026 to 2035.*extend"):
        complete({"x": UP}, x=values)
    with pytest.raises(InputError, match="2020"):
        complete({"x": UP | {"extend": "flat"}}, x=pd.Series(1.0, PAST).drop(2020))


def test_a_driver_is_interpolated_between_the_middles_of_years():
    site = complete({"x": UP}, x=YEARS * 1.0)
    paths = DriverPaths.of(site.rows(), site.study, site.timeline)
    assert paths.at("x", pd.to_datetime(["2020-07-01", "2020-12-31"])) == pytest.approx([2020.5, 2021], abs=0.01)
    assert paths.run_on().yearly("x", [2035, 2036]).tolist() == [2035, 2036]


@settings(max_examples=5)
@given(st.lists(st.floats(1, 100), min_size=21, max_size=21))
def test_sums_products_ratios_totals_and_lags_chain_in_any_order(values):
    a, b = np.array(values), YEARS - 2000.0
    drivers = {
        "late": UP | {"lag": {"of": "total", "years": 2}},
        "total": UP | {"cumulative": "both"},
        "both": {"role": "input", "sum": ["A", "b", 1]},
        "scaled": UP | {"product": ["a", "b", 0.5]},
        "per": UP | {"ratio": ["a", "b"]},
    }
    site = complete(drivers, a=a, b=b)
    assert path(site, "late").loc[2017:2035].to_numpy() == pytest.approx(np.cumsum(a + b + 1)[:-2])
    assert path(site, "scaled").to_numpy() == pytest.approx(a * b / 2)
    assert path(site, "per").to_numpy() == pytest.approx(a / b)


def test_inputs_and_the_air_conditioner_share_are_not_candidates():
    drivers = {"population": UP, "aircon_share": {}, "feed": {"role": "input"}, "x": UP | {"sum": ["feed", "raw"]}}
    site = complete(drivers, **dict.fromkeys(["population", "aircon_share", "feed", "raw"], YEARS * 1.0))
    paths = DriverPaths.of(site.rows(), site.study, site.timeline)
    assert list(paths.settings) == ["population", "x"]
    assert paths.with_role("air_conditioning") == ["aircon_share"]


@pytest.mark.parametrize(
    ("drivers", "message"),
    [
        ({"a": UP | {"cumulative": "b"}, "b": UP | {"lag": {"of": "a"}}}, "built from each other"),
        ({"a": UP | {"sum": ["b", "c"], "product": ["b", "c"]}}, "both sum and product"),
        ({"a": UP | {"sum": [1, 2]}}, "only numbers"),
        ({"a": UP | {"cumulative": "b", "extend": "flat"}}, "cannot be extended"),
        ({"gsp": {}}, "sign' is missing"),
        ({"a": UP | {"retail_price": {"wholesale": "w", "hedge_weights": [0.5, 0.6]}}}, "add up to 1.1"),
    ],
)
def test_a_recipe_that_cannot_be_followed_is_refused(drivers, message):
    with pytest.raises(ValidationError, match=message):
        study_with(drivers=drivers)


def test_a_name_is_never_read_as_a_formula():
    with pytest.raises(InputError, match=r"built from 'a \* 2', but no driver file has its column"):
        complete({"x": UP | {"sum": ["a * 2", "a"]}}, a=YEARS * 1.0)
    with pytest.raises(InputError, match="also has a column"):
        complete({"x": UP | {"cumulative": "a"}}, a=YEARS * 1.0, x=YEARS * 1.0)


@pytest.mark.parametrize(("customer_class", "premium"), [("small", 1.3), ("commercial", 1.25), ("industrial", 1.2)])
def test_retail_price_matches_a_sum_by_hand(customer_class, premium):
    """The certificates and fees are those of ACT tables 4, 6 and 7 for 2018; the rest is invented."""
    parts = {"wholesale": "spot", "customer_class": customer_class, "network": 90, "loss_factor": 1.05}
    parts |= {"rpp": 0.1623, "lgc": 86.99, "stp": 0.1, "stc": 40, "feed_in": 2, "efficiency_fee": 3.8}
    parts |= {"market_fee": 0.49 + 0.74, "retail_cost": 17, "margin": 0.05}
    price = path(complete({"x": {"sign": "-", "retail_price": parts}}, spot=[40, 60, 100] + [80] * 18), "x")
    hedged = 0.15 * 40 + 0.60 * 60 + 0.25 * 100
    assert price.index[0] == 2017
    assert price[2017] == pytest.approx(((hedged * premium + 18.118477 + 2 + 3.8 + 1.23) * 1.05 + 90 + 17) * 1.05)


def test_a_percentage_is_not_taken_for_a_share():
    with pytest.raises(InputError, match=r"Write 19% as 0\.19"):
        complete({"x": {"sign": "-", "retail_price": {"wholesale": "w", "rpp": 19, "lgc": 40}}}, w=YEARS * 1.0)


def test_pv_uptake_recovers_planted_installations():
    returns = np.random.default_rng(0).uniform(0.1, 0.3, len(YEARS))
    true_mw = np.cumsum(-5 + 100 * returns)
    uptake = {"sign": "-", "pv_uptake": {"return_on_investment": "roi"}}
    assert path(complete({"x": uptake}, x=true_mw[:11], roi=returns), "x").to_numpy() == pytest.approx(true_mw)
    uptake["pv_uptake"]["max_mw"] = 200
    assert path(complete({"x": uptake}, x=true_mw[:11], roi=returns), "x")[2035] == 200
    backwards = complete({"x": uptake}, x=true_mw[:11], roi=1 - returns)
    assert "x" not in backwards.tables
    assert "have not risen with roi" in backwards.notices.items[-1].message


def test_connections_are_back_cast_and_projected_from_a_short_history():
    people = pd.Series(1000 * 1.02 ** (YEARS - 2015), YEARS)
    drivers = {"population": UP, "x": UP | {"connections": {"on": ["population"]}}}
    site = complete(drivers, population=people, x=(50 + 0.4 * people).loc[2022:2025])
    assert path(site, "x").to_numpy() == pytest.approx(50 + 0.4 * people.to_numpy())
    assert site.tables["x"]["central"].origins.count("given") == 4
    assert site.details[0][1]["coefficient"].tolist() == pytest.approx([50, 0.4])


def test_a_group_sums_amounts_averages_rates_and_builds_from_its_own_rows():
    drivers = {"population": UP, "air_conditioning": {}, "stock": UP | {"product": ["population", "air_conditioning"]}}
    sites = [complete(drivers, population=[n] * 21, air_conditioning=[s] * 21) for n, s in ((100, 0.5), (300, 0.9))]
    members, declared = [site.rows() for site in sites], sites[0].study.drivers
    values = group_drivers(members, declared, Notices("total")).groupby("driver")["value"].first()
    assert values.to_dict() == pytest.approx({"population": 400, "air_conditioning": 0.7, "stock": 320})
    stated = rows_of("total", air_conditioning=[0.75] * 21)
    group = Completion(stated, empty(SitePvCapacity), sites[0].study, sites[0].timeline, Notices("total"))
    group.adopt(group_drivers(members, {"population": declared["population"]}, group.notices))
    group.add(stated_for_group(stated, "total", in_building_order(declared)))
    assert path(group, "stock")[2030] == 300


def test_a_driver_reaches_a_late_season_of_the_last_year_when_years_end_in_march():
    site = complete({"x": UP}, x=YEARS * 1.0)
    paths = DriverPaths.of(site.rows(), site.study, replace(site.timeline, year_end_month=3))
    assert paths.at("x", pd.to_datetime(["2035-12-31"])) == pytest.approx([2036.25], abs=0.01)


def test_a_projection_that_jumps_is_queried_unless_history_jumps_too():
    (notice,) = complete({"x": UP}, x=np.where(YEARS < 2030, 52_000.0, 52.0)).notices.items[:1]
    assert notice.level == "warning"
    assert "x goes from 52,000 in 2029 to 52 in 2030" in notice.message
    assert not complete({"x": UP}, x=np.resize([100.0, 170.0], len(YEARS))).notices.items
