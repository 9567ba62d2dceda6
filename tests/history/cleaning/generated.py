"""Generated load and weather with a known truth, and small studies made of them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from gridcast_pipeline.core.traces import days_spanned, half_hours
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.history.cleaning.repair import repair
from gridcast_pipeline.study.cleaning import Cleaning
from gridcast_pipeline.study.sites import Site
from tests.support.runs import run_study

SITE = Site(timezone="Australia/Brisbane", holidays="AU-QLD", stations={"airport": 1})
DAYS = pd.date_range("2016-07-01", "2020-06-30", unit="us")
TIMES = half_hours(DAYS)
KINDS = ("region", "hourly", "small", "solar", "factory")


def _wander(rng, size, memory):
    """Noise of unit variance that remembers its past."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=size))


@cache
def weather():
    days = pd.date_range("1985-01-01", "2021-06-30", unit="us")
    rng = np.random.default_rng(1)
    mean_c = 19 + 6 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 20) / 365.25) + 3 * _wander(rng, len(days), 0.6)
    return pd.DataFrame({"station": "airport", "date": days, "tmax_c": mean_c + 5, "tmin_c": mean_c - 5})


def grid(days=DAYS):
    return Grid.of(days, SITE, 600, weather())


def load(kind="region", seed=0):
    """Four fault-free years of one kind of site, about 20 MW in size."""
    return _load(kind, seed).copy()


@cache
def _load(kind, seed):
    rng, calendar = np.random.default_rng(seed), grid()
    hour, working = np.arange(48) / 2, calendar.working[:, None]
    mean_c = calendar.temperature_c.mean(axis=1)[:, None]
    shape = (
        0.7 + 0.3 * np.exp(-(((hour - 18.5) / 2.5) ** 2)) + (0.2 + 0.15 * working) * np.exp(-(((hour - 11) / 5) ** 2))
    )
    cooling = 0.07 * np.maximum(mean_c - 22, 0) * np.exp(-(((hour - 16) / 4) ** 2))
    mw = 20 * (shape + cooling + 0.015 * np.maximum(16 - mean_c, 0))
    if kind == "factory":
        # Shifts start and stop at once, and a furnace comes on at any hour.
        furnace = np.repeat(rng.random(len(TIMES) // 6) < 0.15, 6).reshape(-1, 48)
        mw = 8 + 14 * working * ((hour >= 6) & (hour < 18)) + 8 * furnace
    noise = 0.06 if kind == "small" else 0.012
    mw = mw * (1 + noise * _wander(rng, mw.size, 0.5 if kind == "small" else 0.9).reshape(mw.shape))
    if kind == "solar":
        clear = np.clip(0.85 + 0.3 * rng.normal(size=(len(DAYS), 1)), 0.1, 1)
        cloud = np.clip(1 - (1 - clear) * np.abs(_wander(rng, mw.size, 0.5).reshape(mw.shape)), 0, 1)
        mw -= np.linspace(18, 34, len(DAYS))[:, None] * np.maximum(np.cos((hour - 12) * np.pi / 12), 0) * clear * cloud
    if kind == "hourly":
        mw = np.repeat(mw.reshape(-1, 2).mean(axis=1), 2)
    return pd.Series(mw.ravel(), TIMES)


def repaired(series, outages=(), interval_minutes=30, **settings):
    """The repair of a site called A, with its load indexed by time."""
    readings = series.rename_axis("timestamp").reset_index(name="demand_mw").assign(interval_minutes=interval_minutes)
    log = pd.DataFrame([(*map(pd.Timestamp, outage), "storm") for outage in outages], columns=["start", "end", "cause"])
    result = repair("A", readings, log, grid(days_spanned(readings)), 6, Cleaning(**settings))
    return replace(result, load=result.load.set_index("timestamp"))


def write_study(folder, loads, extra="", top="", stations=None, outages=None, spot_loads=None):
    """A study of the given series. `top` holds top-level keys, and `extra` further tables."""
    folder.mkdir(parents=True, exist_ok=True)

    def rows(series, **names):
        return series.dropna().rename_axis("timestamp").reset_index(name="demand_mw").assign(**names)

    pd.concat(rows(series, site=site) for site, series in loads.items()).to_parquet(folder / "load.parquet")
    (weather() if stations is None else stations).to_parquet(folder / "weather.parquet")
    stamps = 'clock = "+10:00"\nstamp = "start"'
    text = f'name = "test"\nclock = "+10:00"\n{top}\n[[inputs.load]]\npath = "load.parquet"\n{stamps}\n'
    text += '[[inputs.weather]]\npath = "weather.parquet"\n'
    if outages:
        pd.DataFrame(outages, columns=["site", "start", "end", "cause"]).to_csv(folder / "outages.csv", index=False)
        text += '[[inputs.outages]]\npath = "outages.csv"\nclock = "+10:00"\n'
    if spot_loads:
        frames = (rows(series, site=site, name=name) for (site, name), series in spot_loads.items())
        pd.concat(frames).to_parquet(folder / "spot.parquet")
        text += f'[[inputs.spot_load_history]]\npath = "spot.parquet"\n{stamps}\n'
    text += '[site_defaults]\ntimezone = "Australia/Brisbane"\nholidays = "AU-QLD"\nstations = { airport = 1 }\n'
    (folder / "study.toml").write_text(text + extra)
    return folder


def prepared(folder, loads, extra="", **parts):
    """Write a study and run its cleaning stages."""
    study = write_study(folder / "study", loads, extra, **parts)
    return run_study(study, folder / "out", until=["pv_history", "group_weather"])


def said(run, topic):
    return "\n".join(notice.message for notice in run.notices(topic))
