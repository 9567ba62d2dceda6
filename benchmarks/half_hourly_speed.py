"""Times one fit to South Australia's summers and the simulation of one future summer, beside the plain version.

python -m benchmarks.half_hourly_speed [--simulations N] [--no-plain]
"""

import argparse
import resource
import time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.half_hourly_accuracy import ADELAIDE, SUMMERS, read_summers, summers_history
from gridcast_pipeline.core.poe import poe_levels
from gridcast_pipeline.models.peak.simulation.extremes import Member, Network
from gridcast_pipeline.models.peak.simulation.fitting import fit_simulator
from gridcast_pipeline.models.peak.simulation.levels import simulate_levels
from gridcast_pipeline.study.peak import HalfHourly

# Reported for the R package on two cores, and not measured here.
R_SECONDS = 120
YEARS = 15
FUTURE = SUMMERS.season("summer", 2015).days


def at_latest_level(simulator):
    """A network of one site without adjustments, and one case that covers all the simulator's days."""
    member = Member("site", simulator, np.array([simulator.latest_level_mw]), np.zeros((1, 12)))
    states = np.where(np.isin(np.arange(1, 13), simulator.days.month), 0, -1)
    return Network([member], states[None], np.zeros((1, 12, 48)))


def product(days, demand_mw, temperature_c, settings):
    simulator = fit_simulator(summers_history(days, demand_mw, temperature_c, 2014, YEARS), FUTURE, settings)
    return simulate_levels(at_latest_level(simulator), "peak", 0, settings).demand_mw[0]


def plain(days, demand_mw, temperature_c, settings):
    from benchmarks.half_hourly_plain import PlainModel

    weather = pd.DataFrame({"tmax_c": temperature_c.max(axis=1), "tmin_c": temperature_c.min(axis=1)}, index=days)
    model = PlainModel(weather, temperature_c, pd.DataFrame(demand_mw, days), ADELAIDE, SUMMERS)
    return poe_levels(np.array([year_mw.max() for year_mw in model.years_mw(FUTURE, 0, settings)]))


def timed(version, *arguments):
    started = time.process_time()
    levels_mw = version(*arguments)
    seconds = time.process_time() - started
    print(f"{version.__name__}: {seconds:.2f} s of CPU; POE10, 50 and 90 are {levels_mw.round(1)} MW")
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulations", type=int, default=1000)
    parser.add_argument("--no-plain", action="store_true")
    arguments = parser.parse_args()
    chosen = HalfHourly(simulations=arguments.simulations, history_years=YEARS, weather_years=YEARS, detrend=False)
    summers = read_summers()
    with threadpool_limits(1):
        seconds = timed(product, *summers, chosen)
        print(f"Peak memory of the process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
        if arguments.simulations == 1000:
            print(f"{R_SECONDS / seconds:.0f} times as fast as the R package's reported two minutes")
        if not arguments.no_plain:
            print(f"{timed(plain, *summers, chosen) / seconds:.0f} times as fast as the plain version")
