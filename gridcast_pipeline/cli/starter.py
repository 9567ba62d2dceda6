"""The study that `gridcast init` writes, and its small generated inputs."""

import json
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem

LAST_YEAR = 2025
LAST_DAY = f"{LAST_YEAR + 1}-04-30"
LOAD_YEARS = 6
SIZE_MW = {"Northside": 40.0, "Southside": 25.0}
PEOPLE_PER_MW = 1000
GROWTH = {"low": 0.008, "central": 0.015, "high": 0.024}
OUTAGE = ("Northside", pd.Timestamp(2023, 2, 14, 13), pd.Timestamp(2023, 2, 14, 17), "Transformer trip")


def write_starter(folder: Path) -> list[Path]:
    """Write the study and its inputs, or nothing if any of them exists."""
    rng = np.random.default_rng(0)
    weather = _weather(rng)
    tables = {
        "load": _load(weather, rng),
        "weather": weather,
        "drivers": _drivers(),
        "outages": pd.DataFrame([OUTAGE], columns=["site", "start", "end", "cause"]),
        "spot_load_forecast": pd.DataFrame(
            [("Southside", "", "Cold store", LAST_YEAR + 3, 2.0, 0.6, 0.8)],
            columns=["site", "scenario", "name", "year", "capacity_mw", "load_factor", "diversity"],
        ),
    }
    template = (files(__package__) / "templates" / "study.toml").read_text(encoding="utf-8")
    study_name = json.dumps(folder.resolve().name or "example", ensure_ascii=False)
    texts = {folder / "study.toml": template.replace('name = "example"', f"name = {study_name}")}
    for name, table in tables.items():
        stamps = "%Y-%m-%d" if name == "weather" else "%Y-%m-%d %H:%M"
        texts[folder / "inputs" / f"{name}.csv"] = table.to_csv(index=False, date_format=stamps, lineterminator="\n")
    if taken := [path for path in texts if path.exists() or path.is_symlink()]:
        raise InputError(Problem("It exists already, so nothing was written.", "Choose another folder.", str(taken[0])))
    (folder / "inputs").mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    return list(texts)


def _weather(rng: np.random.Generator) -> pd.DataFrame:
    days = pd.date_range(f"{LAST_YEAR - 31}-07-01", LAST_DAY)
    summer = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 20) / 365.25)
    spells = np.convolve(rng.normal(0, 2.2, len(days)), [0.5, 1, 0.5], "same")
    tmax_c = 24 + 7 * summer + spells * (1.1 + 0.4 * summer)
    tmin_c = tmax_c - 10 - 0.4 * spells + rng.normal(0, 1, len(days))
    return pd.DataFrame({"station": "airport", "date": days, "tmax_c": tmax_c.round(1), "tmin_c": tmin_c.round(1)})


def _load(weather: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    days = weather[weather["date"] >= f"{LAST_YEAR - LOAD_YEARS}-07-01"]
    hour = np.arange(24)
    mean_c = ((days["tmax_c"] + days["tmin_c"]) / 2).to_numpy()[:, None]
    working = (days["date"].dt.day_of_week < 5).to_numpy()[:, None]
    shape = 0.7 + (0.2 + 0.1 * working) * np.exp(-(((hour - 14) / 6) ** 2)) + 0.15 * np.exp(-(((hour - 18) / 2) ** 2))
    cooling = 0.04 * np.maximum(mean_c - 21, 0) * np.exp(-(((hour - 16) / 5) ** 2))
    heating = 0.025 * np.maximum(16 - mean_c, 0) * (0.4 + np.exp(-(((hour - 19) / 3) ** 2)))
    growth = (1 + GROWTH["central"]) ** (np.arange(len(days))[:, None] / 365.25 - LOAD_YEARS)
    stamps = pd.date_range(days["date"].iloc[0], periods=shape.size, freq="h")
    sites = []
    for site, size_mw in SIZE_MW.items():
        chance = 1 + rng.normal(0, 0.012, growth.shape) + rng.normal(0, 0.005, shape.shape)
        demand_mw = (size_mw * growth * (shape + cooling + heating) * chance).ravel()
        demand_mw[(site == OUTAGE[0]) & (stamps >= OUTAGE[1]) & (stamps < OUTAGE[2])] = 0
        sites.append(pd.DataFrame({"site": site, "timestamp": stamps, "demand_mw": demand_mw.round(2)}))
    return pd.concat(sites)


def _drivers() -> pd.DataFrame:
    """Every row names its site. A blank would lend these made-up people to the user's own sites."""
    past = [("", year, GROWTH["central"]) for year in range(LAST_YEAR - 10, LAST_YEAR + 1)]
    ahead = [(name, year, rate) for name, rate in GROWTH.items() for year in range(LAST_YEAR + 1, LAST_YEAR + 12)]
    rows = [
        (site, scenario, year, round(PEOPLE_PER_MW * size_mw * (1 + rate) ** (year - LAST_YEAR)))
        for site, size_mw in SIZE_MW.items()
        for scenario, year, rate in past + ahead
    ]
    return pd.DataFrame(rows, columns=["site", "scenario", "year", "population"])
