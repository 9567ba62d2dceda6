"""A generated study of any number of zone substations, with 15-minute load, for benchmarks."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.demo import networks
from gridcast_pipeline.demo.files import write_table
from gridcast_pipeline.demo.networks import NETWORKS, TIMELINE, Network
from gridcast_pipeline.demo.truth import SEED, history_of
from gridcast_pipeline.demo.world import pv_capacity_mw

STUDY = f"""\
# Generated zone substations. All the data is made up.
name = "substations"
clock = "{networks.CLOCK}"
last_history_year = {TIMELINE.last_history_year}
scenarios = ["low", "central", "high"]

[seasons]
summer = {list(TIMELINE.seasons["summer"])}
winter = {list(TIMELINE.seasons["winter"])}

[[inputs.load]]
path = "load/*.csv"
clock = "{networks.CLOCK}"
stamp = "start"

[[inputs.weather]]
path = "weather.csv"

[[inputs.drivers]]
path = "drivers.csv"

[[inputs.pv_capacity]]
path = "pv_capacity.csv"

[drivers.population]
sign = "+"

[drivers.gsp]
sign = "+"

[drivers.price]
sign = "-"

[site_defaults]
timezone = "{networks.TIMEZONE}"
holidays = "{networks.HOLIDAYS}"
stations = {{ {NETWORKS[1].climate.station} = 1.0 }}
latitude = {NETWORKS[1].latitude}
longitude = {NETWORKS[1].longitude}
"""


def write_many_sites(folder: Path, sites: int, seed: int = SEED) -> Path:
    """Write ten years of load per site, each a resized and noisier copy of the demo's desert town."""
    (folder / "load").mkdir(parents=True, exist_ok=True)
    town = history_of(replace(NETWORKS[1], spot_loads=()), seed)
    times = pd.date_range(town.days[0], periods=len(town.days) * 96, freq="15min")
    dates = pd.date_range(town.days[0], TIMELINE.year(TIMELINE.last_forecast_year + 1).end, freq="YS-JUL")
    capacities = []
    for number in range(sites):
        name, rng = f"Zone {number + 1:03d}", np.random.default_rng([seed, number])
        size, pv_share = rng.uniform(0.3, 2.5), rng.uniform(0.2, 1.2)
        demand_mw = size * _varied(town.underlying_mw, town.network, rng) - size * pv_share * town.pv_mw
        readings_mw = np.repeat(demand_mw * town.supplied, 2) * rng.normal(1, 0.004, len(times))
        load = pd.DataFrame({"site": name, "timestamp": times, "demand_mw": readings_mw.round(3)})
        write_table(load.dropna(), folder / "load" / f"{name}.csv")
        capacity_mw = size * pv_share * pv_capacity_mw(town.network, "central", dates)
        capacities.append(
            pd.DataFrame({"site": name, "scenario": "", "date": dates.date, "capacity_mw": capacity_mw.round(3)})
        )
    write_table(pd.concat(capacities), folder / "pv_capacity.csv")
    weather = town.weather.reset_index().assign(station=town.network.climate.station)
    write_table(weather.assign(date=weather["date"].dt.date), folder / "weather.csv")
    drivers = pd.concat(table.reset_index().assign(site="", scenario=name) for name, table in town.drivers.items())
    write_table(drivers[["site", "scenario", "year", "population", "gsp", "price"]], folder / "drivers.csv")
    (folder / "study.toml").write_text(STUDY)
    return folder


def _varied(underlying_mw: Floats, network: Network, rng: np.random.Generator) -> Floats:
    """The town's demand with a growth rate and daily chance of its own."""
    years = np.arange(len(underlying_mw))[:, None] / 365.25
    return np.asarray(
        underlying_mw * np.exp(rng.normal(0, 0.012) * years + rng.normal(0, network.daily_noise, years.shape))
    )
