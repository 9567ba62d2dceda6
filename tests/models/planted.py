"""Generated sites whose load follows a population path exactly, with whatever else a test plants in it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.accuracy_networks import CLIMATES
from gridcast_pipeline.core.traces import half_hours
from gridcast_pipeline.demo import world

LAST_YEAR = 2024
YEARS = np.arange(2010, 2037)
STUDY = """
name = "planted"
clock = "+10:00"
year_end_month = 12
seasons = { summer = [11, 12, 1, 2, 3], winter = [6, 7, 8] }
inputs.load = [{ path = "load.parquet", clock = "+10:00", stamp = "start" }]
inputs.weather = [{ path = "weather.csv" }]
inputs.drivers = [{ path = "drivers.csv" }]
drivers.population = { sign = "+" }
site_defaults = { timezone = "Australia/Brisbane", stations = { warm = 1.0 } }
"""


@dataclass(frozen=True)
class Planted:
    """load = 100 MW × population^elasticity × the shifts, on a daily shape that grows with heat."""

    name: str
    past_growth: float = 0.0
    future_growth: float = 0.0
    elasticity: float = 0.8
    shifts: tuple[tuple[str, str, float], ...] = ()
    """From one day to another, what load is multiplied by."""
    first_day: str = "2016-01-01"
    cooling_growth: float = 0.0

    @property
    def population(self):
        growth = np.where(YEARS <= LAST_YEAR, self.past_growth, self.future_growth)
        return pd.Series(1e5 * np.cumprod(1 + growth), YEARS)

    def true_growth(self, year):
        return (self.population[year] / self.population[LAST_YEAR]) ** self.elasticity - 1


def write_planted(folder, sites):
    """Every site has the same weather and the same chance, so two differ only by what is planted."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, every_day = np.random.default_rng(4), pd.date_range("1995-01-01", f"{LAST_YEAR}-12-31", unit="us", name="date")
    weather = pd.DataFrame(world.temperatures_c(CLIMATES["warm"], every_day, rng), every_day, ["tmax_c", "tmin_c"])
    weather.assign(station="warm").to_csv(folder / "weather.csv")
    chance, loads = pd.Series(rng.normal(1, 0.02, len(every_day)), every_day), []
    for site in sites:
        days = every_day[every_day >= site.first_day]
        when = days.year.to_numpy() + days.day_of_year.to_numpy() / 366
        people = np.interp(when, YEARS + 0.5, site.population) / site.population[LAST_YEAR]
        level_mw = 100 * people**site.elasticity * chance[days].to_numpy()
        for start, end, multiple in site.shifts:
            level_mw[(days >= start) & (days < end)] *= multiple
        heat = np.maximum(weather.loc[days].mean(axis=1).to_numpy() - 20, 0) * (1 + site.cooling_growth) ** (
            when - 2024.5
        )
        shape = np.where((days.day_of_week < 5)[:, None], world.WORKING_SHAPE, world.WEEKEND_SHAPE)
        demand_mw = level_mw[:, None] * (shape + 0.03 * np.outer(heat, world.COOLING_SHAPE))
        loads.append(pd.DataFrame({"site": site.name, "timestamp": half_hours(days), "demand_mw": demand_mw.ravel()}))
    pd.concat(loads).to_parquet(folder / "load.parquet", index=False)
    gdp = np.cumprod(rng.normal(1.025, 0.01, len(YEARS)))
    drivers = (
        pd.DataFrame({"site": site.name, "year": YEARS, "population": site.population, "gdp": gdp}) for site in sites
    )
    pd.concat(drivers).to_csv(folder / "drivers.csv", index=False)
    (folder / "study.toml").write_text(STUDY)
    return folder
