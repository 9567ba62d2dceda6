"""PV by every route, against planted sunshine and measured output."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.half_hourly_accuracy import pv_errors
from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.demo import world
from gridcast_pipeline.demo.networks import CLOCK_MINUTES, NETWORKS
from gridcast_pipeline.history.solar.capacity import capacity_mw_at, capacity_paths
from gridcast_pipeline.history.solar.estimate import estimate_pv
from gridcast_pipeline.history.solar.factors import MONTH_DAYS, output_per_mw, scaled_clear_sky
from gridcast_pipeline.history.solar.weather_fit import model_from_rows, model_rows
from gridcast_pipeline.study.solar import Pv
from tests.support.runs import run_study
from tests.support.shared import SHARED, needs_shared

NETWORK = NETWORKS[1]
SITE = world.site_of(NETWORK).model_copy(update={"latitude": NETWORK.latitude, "longitude": NETWORK.longitude})
DAYS = pd.date_range("2021-07-01", "2025-06-30", unit="us")
CAPACITY_MW = np.linspace(5, 20, len(DAYS))
CLEARNESS = world.clearness(DAYS, np.random.default_rng(0))
PER_MW = world.pv_per_mw(NETWORK, DAYS, CLEARNESS)
TRUE_MW = PER_MW * CAPACITY_MW[:, None]
# Clear days have a wider range of temperature, but only loosely.
WEATHER = pd.DataFrame(
    {"tmin_c": 12.0, "tmax_c": 14 + 14 * CLEARNESS + np.random.default_rng(1).normal(0, 1.5, len(DAYS))}, index=DAYS
).assign(solar_mj_m2=np.nan)
EARLY = slice(0, 730)


def estimate(measured_days=731, weather=WEATHER, site=SITE, output_mw=TRUE_MW, **settings):
    output_mw, notices = output_mw.copy(), Notices("Town")
    output_mw[: len(DAYS) - measured_days] = np.nan
    found = estimate_pv(weather, CAPACITY_MW, output_mw, site, CLOCK_MINUTES, Pv(**settings), notices)
    return found, notices.items


def daily_error(found):
    return np.std((found.pv_mw - TRUE_MW)[EARLY].sum(axis=1))


def test_each_better_route_back_casts_days_better_and_keeps_what_was_measured():
    exposure = WEATHER.assign(solar_mj_m2=PER_MW.sum(axis=1) * 2.6)
    average, fitted, exposed = estimate(route="measured_average")[0], estimate()[0], estimate(weather=exposure)[0]
    assert (average.route, fitted.route, exposed.route) == ("measured_average", "weather_fit", "weather_fit")
    assert daily_error(exposed) < 0.3 * daily_error(fitted) < 0.3 * 0.75 * daily_error(average)
    for found in (average, fitted, exposed):
        np.testing.assert_allclose(found.pv_mw[730:], TRUE_MW[730:])
        assert found.pv_mw[EARLY].sum() == pytest.approx(TRUE_MW[EARLY].sum(), rel=0.02)
        assert found.pv_mw[:, :8].max() == 0


def test_days_without_exposure_or_any_weather_take_the_next_best():
    weather = WEATHER.assign(solar_mj_m2=PER_MW.sum(axis=1) * 2.6)
    weather.iloc[:100, 2], weather.iloc[:10] = np.nan, np.nan
    found = estimate(weather=weather)[0]
    np.testing.assert_allclose(found.pv_mw[20:100], estimate()[0].pv_mw[20:100])
    np.testing.assert_allclose(found.pv_mw[:10], found.factors[6] * CAPACITY_MW[:10, None])


def test_the_stored_model_is_the_fitted_one_and_warming_brings_no_sunshine():
    model = estimate()[0].model
    np.testing.assert_allclose(
        model_from_rows(*model_rows(model)).per_mw(WEATHER + 3), model.per_mw(WEATHER), atol=1e-9
    )


def test_under_twelve_months_of_output_gives_the_capacity_factor():
    found, notices = estimate(340, capacity_factor=0.18)
    assert found.route == "capacity_factor"
    assert (found.pv_mw / CAPACITY_MW[:, None]).mean() == pytest.approx(0.18, rel=0.002)
    assert "under twelve months" in notices[0].message


@pytest.mark.parametrize(
    ("latitude", "longitude", "clock", "best_months"), [(-35, 138.6, 600, (11, 0, 10)), (45, -90, -300, (4, 5, 6))]
)
def test_the_clear_sky_shape_follows_the_hemisphere_and_the_clock(latitude, longitude, clock, best_months):
    factors = scaled_clear_sky(latitude, longitude, clock, 0.15)
    assert np.average(factors.mean(axis=1), weights=MONTH_DAYS) == pytest.approx(0.15)
    assert factors.sum(axis=1).argmax() in best_months
    solar_noon = 12 + clock / 60 - longitude / 15
    assert np.average((np.arange(48) + 0.5) / 2, weights=factors.sum(axis=0)) == pytest.approx(solar_noon, abs=0.05)


def test_one_plant_is_smoothed_over_three_periods_and_scaled_to_the_fleet():
    output_mw = np.zeros((1, 48))
    output_mw[0, [2, 24, 40]] = -0.1, 6, np.nan
    per_mw = output_per_mw(output_mw, np.array([99.0]), Pv(plant_mw=4, fleet_ratio=0.6))[0]
    assert per_mw[22:27] == pytest.approx([0, 0.3, 0.3, 0.3, 0])
    assert (per_mw[2], np.isnan(per_mw[40])) == (0, True)


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"output_mw": np.roll(TRUE_MW, -19, axis=1)}, "9.5 hours ahead of the sun"),
        ({"output_mw": TRUE_MW * 1000}, "Check the units"),
    ],
)
def test_output_on_the_wrong_clock_or_in_the_wrong_unit_is_warned_of(changes, told):
    assert any(told in notice.message for notice in estimate(**changes)[1] if notice.level == "warning")


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"measured_days": 300, "route": "weather_fit"}, "under twelve months"),
        ({"measured_days": 300, "route": "measured_average"}, "under twelve months"),
        ({"site": world.site_of(NETWORK), "route": "weather_fit"}, "latitude"),
        ({"site": world.site_of(NETWORK), "measured_days": 0}, "latitude"),
        ({"weather": WEATHER * np.nan, "route": "weather_fit"}, "Add weather"),
    ],
)
def test_a_route_that_the_data_cannot_support_is_refused(changes, told):
    with pytest.raises(InputError, match=told):
        estimate(**changes)


def test_without_a_position_the_best_route_is_the_measured_average():
    found, notices = estimate(site=world.site_of(NETWORK))
    assert found.route == "measured_average"
    assert "no position" in notices[-1].message


def capacity(extend, scenario=""):
    dates = pd.to_datetime(["2022-01-01", "2023-01-01", "2024-01-01"])
    rows = pd.DataFrame({"date": dates, "capacity_mw": [10.0, 20, 40], "source_row": [2, 3, 4]})
    rows = rows.assign(site="Town", scenario=scenario, source_file="pv.csv")
    timeline = Timeline(6, {}, 2023, 4)
    path = capacity_paths(rows, ["central"], pd.Timestamp("2019-07-01"), timeline, Pv(extend=extend), Notices("Town"))
    times = pd.to_datetime(["2020-01-01", "2021-07-02", "2023-07-02", "2026-01-01"])
    return capacity_mw_at(path, "central", times)


def test_capacity_is_run_back_interpolated_and_extended_only_on_request():
    assert capacity("trend") == pytest.approx([0, 5, 30, 80], abs=0.1)
    assert capacity("flat")[-1] == 40
    with pytest.raises(InputError, match=r"pv\.csv, row 4.*pv\.extend"):
        capacity(None)
    with pytest.raises(InputError, match="no PV capacity in scenario central"):
        capacity("flat", scenario="high")


@needs_shared
def test_monthly_energy_two_years_on_is_within_10_percent_in_each_region(common_out):
    errors = pv_errors(run_study(SHARED / "studies/nem", common_out, until=["pv_history"]))
    assert len(errors) == 3
    assert max(errors.values()) < 0.1


@pytest.mark.parametrize(("high_years", "warned"), [([2025, 2027], True), ([2026, 2027], False)])
def test_blank_projections_between_a_scenarios_own_are_warned_of(high_years, warned):
    years = [2024, 2025, 2026, 2027, *high_years]
    rows = pd.DataFrame(
        {"date": pd.to_datetime([f"{year}-06-30" for year in years]), "scenario": [""] * 4 + ["high"] * 2}
    )
    rows, notices = rows.assign(site="Town", capacity_mw=1.0, source_file="pv.csv"), Notices("Town")
    capacity_paths(rows, ["high"], pd.Timestamp("2024-07-01"), Timeline(6, {}, 2023, 4), Pv(), notices)
    assert any("the row for 2026-06-30 has a blank" in notice.message for notice in notices.items) == warned
