"""Generated sites whose true behaviour is known, for the simulation's library functions."""

from functools import cache

import numpy as np
import pandas as pd

from gridcast_pipeline.demo import world
from gridcast_pipeline.demo.networks import CLOCK_MINUTES, NETWORKS, TIMELINE
from gridcast_pipeline.demo.truth import history_of
from gridcast_pipeline.peak.simulation.simulator import History, PvRecord
from gridcast_pipeline.peak.simulation.terms import Temperatures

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


def whole_years(simulator, draws):
    """The shape and PV per MW (each days × years × 48), with nothing skipped."""
    size = (len(simulator.days), draws.count, 48)
    layers = simulator.layers(np.arange(size[0]), draws)
    return [layer.fill(slice(None), np.empty(size, np.float32)) if layer else np.zeros(size) for layer in layers]
