"""Writes a study of generated networks that grow, shrink, step, peak in winter or ignore the weather.

python -m benchmarks.accuracy_networks DIR [SEED]
"""

import sys
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from gridcast_pipeline.core.traces import Floats, half_hours
from gridcast_pipeline.demo import world
from gridcast_pipeline.demo.networks import Climate

LAST_YEAR = 2024
CLIMATES = {
    "warm": Climate("warm", (25.0, 14.0), (6.5, 5.5), (3.8, 2.6)),
    "cold": Climate("cold", (14.0, 5.0), (7.0, 5.0), (3.0, 3.0)),
}
STUDY = """\
# All the data in this folder is generated.
name = "generated"
clock = "+10:00"
year_end_month = 12

[[inputs.load]]
path = "load.parquet"
clock = "+10:00"
stamp = "start"

[[inputs.weather]]
path = "weather.csv"

[[inputs.drivers]]
path = "drivers.csv"

[drivers.population]
sign = "+"
extend = "trend"

[drivers.gdp]
sign = "+"
extend = "trend"
"""


@dataclass(frozen=True)
class Kind:
    """Growth is yearly, and wanders about its mean. The drivers explain only a part of it."""

    name: str
    growth: float
    wander: float = 0.012
    climate: str = "warm"
    weather_share: float = 1.0
    steps: tuple[tuple[str, float], ...] = ()
    """The day of each lasting step, and what it multiplies load by."""


KINDS = (
    Kind("grows_2", 0.02),
    Kind("grows_3", 0.03),
    Kind("grows_5", 0.05, 0.016),
    Kind("grows_8", 0.08, 0.025),
    Kind("flat", 0.0),
    Kind("shrinks", -0.025),
    Kind("steps", 0.005, steps=(("2014-09-10", 1.25), ("2019-04-20", 0.82))),
    Kind("winter", 0.015, climate="cold"),
    Kind("industrial", 0.0, 0.03, weather_share=0.0),
)


def _noise(rng: np.random.Generator, count: int, memory: float) -> Floats:
    return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(count)))


def network(kind: Kind, weather: pd.DataFrame, first_year: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One network's load and drivers."""
    rng = np.random.default_rng([seed, zlib.crc32(kind.name.encode())])
    years = np.arange(first_year - 1, LAST_YEAR + 2)
    people, economy = 0.003 * _noise(rng, len(years), 0.7), 0.016 * _noise(rng, len(years), 0.3)
    growth = np.log1p(kind.growth) + 0.7 * people + 0.35 * economy + kind.wander * _noise(rng, len(years), 0.4)
    drivers = {
        "population": 1e5 * np.exp(np.cumsum(0.008 + 0.2 * kind.growth + people)),
        "gdp": 5e3 * np.exp(np.cumsum(0.02 + 0.3 * kind.growth + economy)),
    }
    days = pd.date_range(f"{first_year}-01-01", f"{LAST_YEAR}-12-31", unit="us")
    level_mw = 100 * np.exp(np.interp(days.year + days.day_of_year / 366, years + 0.5, np.cumsum(growth)))
    for day, multiple in kind.steps:
        level_mw[days >= day] *= multiple
    mean_c = weather.loc[days].mean(axis=1).to_numpy()
    felt_c = 0.75 * mean_c + 0.25 * np.r_[mean_c[0], mean_c[:-1]]
    cooling, heating = 0.6 * np.tanh(np.maximum(felt_c - 20, 0) / 16), 0.022 * np.maximum(15 - felt_c, 0)
    shape = np.where((days.day_of_week < 5)[:, None], world.WORKING_SHAPE, world.WEEKEND_SHAPE)
    shape = shape + np.outer(cooling, world.COOLING_SHAPE) + np.outer(heating, world.HEATING_SHAPE)
    chance = 0.022 * _noise(rng, len(days), 0.5) + 0.008 * _noise(rng, len(days), 0.99)
    shape = (1 + kind.weather_share * (shape - 1)) * (1 + chance[:, None] + 0.006 * rng.standard_normal(shape.shape))
    load = {"site": kind.name, "timestamp": half_hours(days), "demand_mw": (level_mw[:, None] * shape).ravel().round(3)}
    return pd.DataFrame(load), pd.DataFrame({"site": kind.name, "year": years, **drivers})


def write_study(folder: Path, kinds: Sequence[Kind] = KINDS, first_year: int = 2007, seed: int = 1) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    days = pd.date_range(f"{first_year - 25}-01-01", f"{LAST_YEAR}-12-31", unit="us", name="date")
    rng = np.random.default_rng(seed)
    weather = {
        name: pd.DataFrame(world.temperatures_c(climate, days, rng), days, ["tmax_c", "tmin_c"])
        for name, climate in CLIMATES.items()
    }
    loads, drivers = zip(*(network(kind, weather[kind.climate], first_year, seed) for kind in kinds), strict=True)
    pd.concat(loads).to_parquet(folder / "load.parquet", index=False)
    pd.concat(drivers).to_csv(folder / "drivers.csv", index=False)
    pd.concat(weather, names=["station"]).to_csv(folder / "weather.csv")
    sites = "".join(
        f'\n[sites.{kind.name}]\ntimezone = "Australia/Brisbane"\nstations = {{ {kind.climate} = 1.0 }}\n'
        for kind in kinds
    )
    (folder / "study.toml").write_text(STUDY + sites)
    return folder


if __name__ == "__main__":
    write_study(Path(sys.argv[1]), seed=int(sys.argv[2]) if len(sys.argv) > 2 else 1)
