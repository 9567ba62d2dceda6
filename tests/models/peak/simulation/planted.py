"""Generated sites whose true behaviour is known, for the simulation's library functions."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from gridcast_pipeline.demo import world
from gridcast_pipeline.demo.networks import CLOCK_MINUTES, NETWORKS, TIMELINE
from gridcast_pipeline.demo.truth import history_of
from gridcast_pipeline.models.peak.simulation.extremes import Member, Network
from gridcast_pipeline.models.peak.simulation.fitting import History, PvRecord, fit_simulator
from gridcast_pipeline.models.peak.simulation.levels import simulate_levels
from gridcast_pipeline.models.peak.simulation.terms import Temperatures
from gridcast_pipeline.study.peak import HalfHourly

FUTURE = TIMELINE.year(2026).days
FITTED_DAYS = 1461


@cache
def truth(number=1):
    return history_of(NETWORKS[number])


def history(number=1, *, pv=False, underlying_mw=None, half_hourly_c=None):
    """The last four years of one of the demo's networks."""
    known = truth(number)
    record = None
    if pv:
        days = pd.DatetimeIndex(known.weather.index)
        capacity_mw = world.pv_capacity_mw(known.network, "central", known.days)[:, None]
        expected = world.pv_per_mw(known.network, days, np.full(len(days), 6 / 7.6))
        record = PvRecord(expected, (known.pv_mw / capacity_mw)[-FITTED_DAYS:])
    return History(
        world.site_of(known.network),
        CLOCK_MINUTES,
        TIMELINE,
        Temperatures.of(known.weather, half_hourly_c),
        known.underlying_mw[-FITTED_DAYS:] if underlying_mw is None else underlying_mw,
        record,
    )


def peak_errors(number, weather_years, seed=0):
    """The relative errors of the simulated POE10, POE50 and POE90, against 400 years from the generator."""
    network, rng, settings = truth(number).network, np.random.default_rng(seed), HalfHourly(weather_years=weather_years)
    record = pd.date_range("1875-07-01", TIMELINE.history_end, inclusive="left")
    weather_c, fitted = world.temperatures_c(network.climate, record, rng), record[-FITTED_DAYS:]

    def drawn(days, daily_c):
        base_mw = world.base_mw(network, truth(number).drivers["central"], days)
        return world.underlying_mw(network, days, base_mw, daily_c, rng), world.pv_per_mw(
            network, days, world.clearness(days, rng)
        )

    demand_mw, per_mw = drawn(fitted, weather_c[-FITTED_DAYS:])
    past = replace(
        history(number),
        temperatures=Temperatures.of(pd.DataFrame(weather_c, record, ["tmax_c", "tmin_c"])),
        underlying_mw=demand_mw,
        pv=PvRecord(world.pv_per_mw(network, record, np.full(len(record), 0.8)), per_mw),
    )
    days = pd.DatetimeIndex(np.tile(FUTURE, 400))
    true_mw, true_per_mw = (
        values.reshape(400, -1) for values in drawn(days, world.temperatures_c(network.climate, days, rng))
    )
    member = Member(
        "site", fit_simulator(past, FUTURE, settings), true_mw.mean()[None], np.full((1, 12), network.pv_mw)
    )
    found = simulate_levels(Network([member], np.zeros((1, 12), int), np.zeros((1, 12, 48))), "peak", 0, settings)
    true_levels_mw = np.percentile((true_mw - network.pv_mw * true_per_mw).max(axis=1), [90, 50, 10])
    return found.demand_mw[0] / true_levels_mw - 1


def whole_years(simulator, draws):
    """The shape and PV per MW (each days × years × 48), with nothing skipped."""
    size = (len(simulator.days), draws.count, 48)
    layers = simulator.layers(np.arange(size[0]), draws)
    return [layer.fill(slice(None), np.empty(size, np.float32)) if layer else np.zeros(size) for layer in layers]
