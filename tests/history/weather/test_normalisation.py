import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import LoadHistory
from gridcast_pipeline.history.weather import normalisation
from gridcast_pipeline.study.weather import Normalisation

DAYS = pd.date_range("2011-01-01", "2020-12-31")
TIMELINE = Timeline(12, {}, 2020, 1)
JANUARY, WEEKDAY = 0, 1


def made(tmax_slope, tmin_slope, growth_mw=0.0, warming_c=0.0):
    rng = np.random.default_rng(5)
    years = DAYS.year.to_numpy() - 2011
    common_c = rng.normal(0, 2, len(DAYS)) + warming_c * years
    weather = pd.DataFrame({"tmax_c": 30 + common_c, "tmin_c": 18 + common_c}, DAYS) + rng.normal(0, 2, (len(DAYS), 2))
    daily_mw = 500 + growth_mw * years + weather.to_numpy() @ [tmax_slope, tmin_slope]
    net_mw = daily_mw[:, None] + rng.normal(0, 3, (len(DAYS), 48))
    zeros = np.zeros_like(net_mw)
    return LoadHistory(DAYS, net_mw, zeros, zeros, zeros == 0, DAYS.day_of_week < 5), weather


def response_of(load, weather):
    return normalisation.fit_response(load, weather, 0.05, Notices())


def test_a_cell_agrees_with_statsmodels():
    load, weather = made(4, 2, growth_mw=9)
    cell = weather.assign(mw=load.net_mw[:, 34:36].mean(axis=1), year=DAYS.year)[(DAYS.month == 1) & load.working]
    theirs = smf.ols("mw ~ tmax_c + tmin_c + C(year)", cell).fit().params[["tmax_c", "tmin_c"]]
    np.testing.assert_allclose(response_of(load, weather).mw_per_c[JANUARY, WEEKDAY, 17], theirs)


def test_growth_in_a_warming_climate_is_not_read_as_weather():
    slopes = response_of(*made(0, 0, growth_mw=30, warming_c=0.5)).mw_per_c
    assert np.abs(slopes).mean() < 0.02
    assert (slopes != 0).mean() < 0.06


def test_a_coefficient_of_the_wrong_sign_for_its_month_is_dropped():
    response = response_of(*made(-6, 1.5))
    assert not response.cools.any()
    assert (response.mw_per_c[..., 0] < 0).all()
    assert not response.mw_per_c[..., 1].any()


@pytest.mark.parametrize("slope", [4, -4])
def test_p10_is_the_most_demanding_trace_and_whole_years_spread_far_less(slope):
    load, weather = made(slope, slope / 2)
    response, normals = response_of(load, weather), normalisation.normal_years(weather, TIMELINE, 30)
    targets_c = normalisation.target_temperatures(normals, response, Normalisation())
    p10, p50, p90 = normalisation.swap_weather(load, weather, response, targets_c).values()
    assert (p10 > p50).all()
    assert (p50 > p90).all()
    assert p50.mean(axis=1).std() < 0.15 * load.net_mw.mean(axis=1).std()
    effects = normalisation.replay_years(load, normals, response, targets_c[50], TIMELINE)["effect"]
    true_effects = pd.Series(load.net_mw.mean(axis=1)).groupby(DAYS.year).mean() / load.net_mw.mean() - 1
    np.testing.assert_allclose(effects, true_effects, atol=2e-4)
    assert effects.max() < 0.2 * (p10.mean() / p50.mean() - 1)
