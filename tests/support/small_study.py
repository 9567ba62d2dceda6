"""A generated two-site study that runs in a second or two."""

import numpy as np
import pandas as pd

from gridcast_pipeline.demo.files import write_table

STUDY = """
name = "small"
clock = "+10:00"
last_history_year = {last_history_year}
horizon_years = 3
scenarios = ["central", "high"]

[[inputs.load]]
path = "load*.csv"
clock = "+10:00"
stamp = "start"

[[inputs.weather]]
path = "weather.csv"

[[inputs.drivers]]
path = "drivers.csv"

[drivers.population]
sign = "+"

[peak.half_hourly]
simulations = 100

[site_defaults]
timezone = "Australia/Brisbane"
holidays = "AU-QLD"
stations = {{ town = 1.0 }}
latitude = -27.5
longitude = 153.0
"""
PUBLISHED_METHODS = ("energy.method=annual_regression", "peak.method=daily_regression")


def write_small_study(folder, sites=("North", "South"), years=5, last_history_year=2024):
    """Hourly load that follows population and heat, in a file per site."""
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(1)
    days = pd.date_range("2004-07-01", "2024-06-30")
    mean_c = 21 + 5 * np.cos(2 * np.pi * (days.day_of_year - 15) / 365) + rng.normal(0, 2, len(days))
    weather = pd.DataFrame({"station": "town", "date": days, "tmax_c": mean_c + 5, "tmin_c": mean_c - 5})
    weather[["tmax_c", "tmin_c"]] += rng.normal(0, 1, (len(days), 2))
    weather.round({"tmax_c": 1, "tmin_c": 1}).to_csv(folder / "weather.csv", index=False)
    driver_years = np.arange(2015, 2031)
    population = 1000 * 1.02 ** (driver_years - 2015)
    drivers = pd.DataFrame({"site": "", "scenario": "", "year": driver_years, "population": population.round()})
    high = drivers[drivers["year"] > 2024].assign(scenario="high", population=lambda rows: rows["population"] + 30)
    pd.concat([drivers, high]).to_csv(folder / "drivers.csv", index=False)
    hours = pd.date_range(f"{2024 - years}-07-01", "2024-07-01", freq="h", inclusive="left")
    heat_c = np.repeat(np.maximum(mean_c - 18, 0)[-len(hours) // 24 :], 24)
    level = 1.02 ** ((hours - hours[0]).days / 365.25) * np.where(hours.day_of_week < 5, 1, 0.9)
    for number, site in enumerate(sites):
        shape = 1 + 0.3 * np.cos(2 * np.pi * (hours.hour - 17 - number) / 24)
        demand_mw = (number + 1) * shape * (20 * level + 0.8 * heat_c) * rng.normal(1, 0.01, len(hours))
        load = pd.DataFrame({"site": site, "timestamp": hours, "demand_mw": np.round(demand_mw, 3)})
        write_table(load, folder / f"load_{number}.csv")
    (folder / "study.toml").write_text(STUDY.format(last_history_year=last_history_year))
    return folder
