"""The model, the bootstrap and the search for extremes, against an oracle, brute force and planted truth."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.half_hourly_plain import PlainModel
from benchmarks.half_hourly_speed import at_latest_level
from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.demo.networks import TIMELINE
from gridcast_pipeline.models.peak.simulation.draws import chunks, weather_sources
from gridcast_pipeline.models.peak.simulation.extremes import Member, Network, extremes
from gridcast_pipeline.models.peak.simulation.fitting import fit_simulator
from gridcast_pipeline.models.peak.simulation.levels import levels_and_errors, simulate_levels
from gridcast_pipeline.models.peak.simulation.saturation import REPLAYS, fit_saturation
from gridcast_pipeline.models.peak.simulation.simulator import Simulator
from gridcast_pipeline.models.peak.simulation.terms import Temperatures, day_of_year
from gridcast_pipeline.runtime import arrays
from gridcast_pipeline.study.peak import HalfHourly
from tests.models.peak.simulation.planted import FITTED_DAYS, FUTURE, history, peak_errors, truth, whole_years

FEW = HalfHourly(simulations=100)


def levels_mw(past, measure="peak", settings=FEW):
    return simulate_levels(at_latest_level(fit_simulator(past, FUTURE, settings)), measure, 0, settings).demand_mw[0]


def temperature_through_the_day(weather):
    swing = (1 + np.cos(2 * np.pi * (np.arange(48) - 30) / 48)) / 2
    smooth_c = weather[["tmin_c"]].to_numpy() + (weather["tmax_c"] - weather["tmin_c"]).to_numpy()[:, None] * swing
    return smooth_c + np.random.default_rng(0).normal(0, 1.5, smooth_c.shape)


@pytest.mark.parametrize("through_the_day", [False, True])
def test_simulated_years_agree_with_statsmodels(through_the_day):
    known, rng = truth(), np.random.default_rng(1)
    half_hourly_c = temperature_through_the_day(known.weather) if through_the_day else None
    demand_mw = known.underlying_mw[-FITTED_DAYS:].copy()
    demand_mw[rng.random(demand_mw.shape) < 0.02] = np.nan
    demand_mw[400:430] = np.nan
    demand_mw[900:1000] *= 1.2
    past, settings = (
        history(underlying_mw=demand_mw, half_hourly_c=half_hourly_c),
        FEW.model_copy(update={"detrend": False, "warming_c": 1.0}),
    )
    simulator = fit_simulator(past, FUTURE, settings)
    found_mw = simulator.latest_level_mw * whole_years(simulator, next(chunks(3, settings)))[0]
    demand = pd.DataFrame(demand_mw, known.days[-FITTED_DAYS:])
    plain = PlainModel(known.weather, half_hourly_c, demand, past.site, TIMELINE).years_mw(FUTURE, 3, settings)
    for year in range(3):
        np.testing.assert_allclose(found_mw[:, year], next(plain), rtol=1e-3)


@pytest.mark.parametrize("number", range(3))
def test_peak_levels_are_within_2_percent_of_the_generators(number):
    # The record is long, because the hottest days of a mere 30 years can themselves be 2% off the climate's.
    np.testing.assert_allclose(peak_errors(number, 150), 0, atol=0.02)


@pytest.fixture(scope="module")
def two_sites():
    simulators = [fit_simulator(history(1, pv=True), FUTURE, FEW), fit_simulator(history(2), FUTURE, FEW)]
    draws = next(chunks(0, FEW))
    return simulators, draws, [whole_years(simulator, draws) for simulator in simulators]


@pytest.mark.parametrize("measure", ["peak", "minimum"])
@pytest.mark.parametrize(
    ("sites", "adjusted_mw", "last_level"),
    [([0], 1, 1), ([0], 0, 1), ([1], 1, 1), ([1], 0, 1), ([0, 1], 1, 1), ([0, 1], 0, 0.1), ([0, 1], 1, 0), ([0], 1, 0)],
)
def test_skipping_half_hours_changes_no_extreme(two_sites, measure, sites, adjusted_mw, last_level):
    simulators, draws, years = two_sites
    rng = np.random.default_rng(len(sites))
    members = [
        Member(str(site), simulators[site], rng.uniform(20, 40, 3), np.outer([0, 10, 60], np.linspace(1, 1.2, 12)))
        for site in sites
    ]
    members[0].level_mw[-1] *= last_level
    states = np.array([[0] * 12, [1] * 6 + [2] * 6, [-1] * 4 + [2] * 4 + [-1] * 4])
    network = Network(members, states, adjusted_mw * rng.normal(0, [[[0]], [[1]], [[5]]], (3, 12, 48)))
    found, months = extremes(network, draws, measure), FUTURE.month.to_numpy() - 1
    for case, state in enumerate(states[:, months]):
        demand_mw = network.adjustments_mw[case, months, None]
        for member, site in zip(members, sites, strict=True):
            shape, pv = years[site]
            demand_mw = demand_mw + member.level_mw[state, None, None] * shape
            demand_mw -= member.capacity_mw[state, months, None, None] * pv
        demand_mw = demand_mw[state >= 0]
        true_mw = demand_mw.max(axis=(0, 2)) if measure == "peak" else demand_mw.min(axis=(0, 2))
        np.testing.assert_allclose(found.demand_mw[case], true_mw, atol=1e-3)
        days = np.searchsorted(np.flatnonzero(state >= 0), found.days[case])
        np.testing.assert_allclose(demand_mw[days, np.arange(draws.count), found.slots[case]], true_mw, atol=1e-3)


def test_the_shape_averages_one_and_pv_stays_within_what_was_seen(two_sites):
    shape, pv = two_sites[2][0]
    actual = history(1, pv=True).pv.actual
    assert shape.mean(dtype=float) == pytest.approx(1, abs=0.003)
    assert pv.mean(dtype=float) == pytest.approx(actual.mean(), rel=0.02)
    assert 0 <= pv.min() < pv.max() <= actual.max() + 1e-6
    assert not pv[:, :, :8].any()


@given(st.integers(0, 2**32), st.integers(1, 30), st.integers(0, 10), st.integers(0, 9))
def test_weather_comes_in_whole_blocks_from_near_the_same_date(seed, shortest, longer, shift):
    settings = HalfHourly(simulations=100, block_days=(shortest, shortest + longer), max_shift_days=shift)
    record = pd.date_range("1990-07-01", TIMELINE.history_end, inclusive="left")
    blocks = next(chunks(seed, settings)).weather
    for year in range(5):
        lengths = np.diff(np.flatnonzero(np.diff(blocks.spare[:, year])))
        assert shortest <= lengths.min() <= lengths.max() <= shortest + longer
    places = day_of_year(FUTURE, 6)
    rows = weather_sources(FUTURE, record, np.ones(len(record), bool), TIMELINE, settings).rows(blocks, places)
    moved = (day_of_year(record, 6)[rows] - places[:, None] + 182) % 365 - 182
    assert np.abs(moved).max() <= shift
    assert record[rows.min()] >= pd.Timestamp("1995-07-01") - pd.Timedelta(days=shift)
    # Within a block the days follow one another, but for 29 February and the ends of the record.
    steps = np.diff(rows, axis=0)[np.diff(blocks.spare, axis=0) == 0]
    assert np.count_nonzero(steps != 1) <= 0.02 * len(steps)


def test_a_site_with_a_shorter_record_shares_the_days_that_it_has():
    record, places = pd.date_range("1995-07-01", TIMELINE.history_end, inclusive="left"), day_of_year(FUTURE, 6)
    blocks, recent = next(chunks(0, FEW)).weather, record >= "2015-07-01"
    long, short = (
        weather_sources(FUTURE, record, known, TIMELINE, FEW).rows(blocks, places)
        for known in (np.ones(len(record), bool), recent)
    )
    assert recent[short].all()
    # A block that is shifted past either end of the record has no first choice at either site.
    assert (short == long)[5:-5][recent[long][5:-5]].all()
    assert np.bincount(TIMELINE.years_of(record)[short.ravel()])[2016:] / short.size == pytest.approx(
        [0.1] * 10, abs=0.03
    )


def test_the_monte_carlo_error_is_the_spread_between_repeats():
    levels, errors = levels_and_errors(np.random.default_rng(0).gumbel(size=(500, 1000)).astype(np.float32))
    np.testing.assert_allclose(levels.mean(axis=0), -np.log(-np.log([0.9, 0.5, 0.1])), atol=0.02)
    np.testing.assert_allclose(errors.mean(axis=0), levels.std(axis=0), rtol=0.1)


def test_memory_does_not_grow_with_the_number_of_simulations():
    network, peaks = at_latest_level(fit_simulator(history(), FUTURE[184:215], FEW)), []
    for simulations in (3000, 12000):
        tracemalloc.start()
        simulate_levels(network, "peak", 0, HalfHourly(simulations=simulations))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 1e6


def test_warming_raises_the_peak_by_the_planted_response():
    rise_mw = levels_mw(history(), settings=HalfHourly(simulations=100, warming_c=2)) - levels_mw(history())
    # The generator's cooling load is 1.75 times its daily average at the time of the peak.
    np.testing.assert_allclose(rise_mw, 2 * 1.7 * sum(truth().network.cooling_mw_per_c), rtol=0.35)


def test_a_trend_in_temperature_is_found_only_where_there_is_one():
    weather = truth().weather
    assert Temperatures.of(weather).detrended()[1] == 0
    restated, trend_c = Temperatures.of(weather.add(0.05 * np.arange(len(weather)) / 365.25, axis=0)).detrended()
    assert trend_c == pytest.approx(0.05, abs=0.012)
    assert restated.daily_c[:3650].mean() == pytest.approx(restated.daily_c[-3650:].mean(), abs=0.25)


def test_a_planted_saturation_is_found():
    rng, days = np.random.default_rng(0), 4000
    expected_mw = 100 * np.exp(rng.gumbel(0, 0.15, (days, 1))) * np.ones(48)
    knee_mw = np.quantile(expected_mw, 0.95)

    def bent(demand_mw, bend):
        excess_mw = np.maximum(demand_mw - knee_mw, 0)
        return demand_mw - excess_mw + excess_mw / (1 + bend * excess_mw / knee_mw)

    # January is warm and saturates. July is cold and does not.
    months = np.repeat([0, 6], days // 2)
    actual_mw = bent(expected_mw * np.exp(rng.normal(0, 0.03, (days, 48))), np.where(months == 0, 2, 0)[:, None])
    donors = rng.integers(days // 2, days, (days, REPLAYS))
    knees_mw, rise_per_mw, _ = fit_saturation(expected_mw, actual_mw / expected_mw, donors, months, 30.0 - months)
    np.testing.assert_allclose(knees_mw[[0, 6]], knee_mw, rtol=0.05)
    assert (knees_mw * rise_per_mw)[[0, 6], 0] == pytest.approx([2, 0], abs=0.5)


def test_saturation_lowers_the_peak_of_a_site_that_has_it_and_leaves_other_days():
    demand_mw = history().underlying_mw
    # The site grows, and its knee with it.
    levels = pd.DataFrame(demand_mw).groupby(np.arange(FITTED_DAYS) * 4 // FITTED_DAYS).transform("mean").mean(axis=1)
    sizes = (levels / levels.iloc[-1]).to_numpy()[:, None]
    knee_mw = np.quantile((demand_mw / sizes).max(axis=1), 0.95)

    def bent(mw):
        return np.minimum(mw, 0.7 * knee_mw + 0.3 * mw)

    past = history(underlying_mw=sizes * bent(demand_mw / sizes))
    plain, simulator = (fit_simulator(past, FUTURE, FEW, saturated) for saturated in (False, True))
    without, within = (whole_years(each, next(chunks(0, FEW)))[0] for each in (plain, simulator))
    before, after = (
        np.percentile(simulator.latest_level_mw * shape.max(axis=(0, 2)), [90, 50, 10]) / bent(levels_mw(history())) - 1
        for shape in (without, within)
    )
    assert (np.abs(after) < before).all()
    assert np.mean(without == within) > 0.9


def test_a_stored_fit_simulates_the_same_years(two_sites):
    simulators, draws, years = two_sites
    for simulator, before in zip(simulators, years, strict=True):
        stored = arrays.from_rows(Simulator, arrays.to_rows(simulator))
        np.testing.assert_array_equal(whole_years(stored, draws), before)


def test_a_past_transfer_is_not_simulated_as_chance():
    demand_mw = history().underlying_mw.copy()
    demand_mw[:550] *= 1.5
    np.testing.assert_allclose(levels_mw(history(underlying_mw=demand_mw)), levels_mw(history()), rtol=0.04)


def test_demand_that_goes_negative_keeps_its_place():
    lowered = history(underlying_mw=history().underlying_mw - 25)
    assert lowered.underlying_mw.min() < 0
    np.testing.assert_allclose(levels_mw(lowered, "minimum"), levels_mw(history(), "minimum") - 25, atol=2)


def test_one_year_of_load_is_enough():
    demand_mw = history().underlying_mw.copy()
    demand_mw[:-365] = np.nan
    np.testing.assert_allclose(levels_mw(history(underlying_mw=demand_mw)), levels_mw(history()), rtol=0.05)


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda mw, months: np.where(np.arange(len(mw))[:, None] < 100, mw, np.nan), "fewer than 150"),
        (lambda mw, months: np.where(months > 4, mw, np.nan), "part of the year has no load"),
        (lambda mw, months: mw * 0, "hardly ever changes"),
    ],
)
def test_a_history_that_cannot_support_the_model_says_why(spoil, told):
    demand_mw = spoil(history().underlying_mw, truth().days[-FITTED_DAYS:].month.to_numpy()[:, None])
    with pytest.raises(NoModelError, match=told):
        fit_simulator(history(underlying_mw=demand_mw), FUTURE, FEW)
