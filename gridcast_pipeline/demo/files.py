"""Writes the demo as ordinary input files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.folders import output_lock, replacing
from gridcast_pipeline.core.traces import Floats, half_hours
from gridcast_pipeline.demo import extras, networks, world
from gridcast_pipeline.demo.networks import NETWORKS, SCENARIOS, TIMELINE
from gridcast_pipeline.demo.planted import planted_mw
from gridcast_pipeline.demo.truth import SEED, History, history_of, stream

TEMPLATES = Path(__file__).parent / "templates"
PV_METERED_FROM = 2022
MISSING_WEATHER_DAYS = 12


def ensure_demo(folder: Path, seed: int = SEED) -> Path:
    """Write the demo unless the folder has a study, which the user may have edited."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with output_lock(folder.parent):
        if (folder / "study.toml").exists():
            return folder
        if folder.exists() and any(folder.iterdir()):
            raise StoreError(f"{folder} holds other files. Choose another output folder for the demo.")
        with replacing(folder) as new:
            tables: dict[str, list[pd.DataFrame]] = {"charging_profiles": [extras.charging_profiles()]}
            for network in NETWORKS:
                for name, table in _tables(history_of(network, seed), seed):
                    tables.setdefault(name, []).append(table)
            for name, frames in tables.items():
                write_table(pd.concat(frames), new / f"{name}.csv")
            for template in TEMPLATES.iterdir():
                (new / template.name).write_bytes(template.read_bytes())
    return folder


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file. Arrow does it some ten times faster than pandas."""
    whole_seconds = dict.fromkeys(table.select_dtypes("datetime"), "datetime64[s]")
    options = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
    pyarrow.csv.write_csv(pa.Table.from_pandas(table.astype(whole_seconds), preserve_index=False), path, options)


def _trace(history: History, column: str, values_mw: Floats, **labels: str) -> pd.DataFrame:
    table = {"site": history.network.name, **labels, "timestamp": half_hours(history.days)}
    return pd.DataFrame(table | {column: values_mw.ravel().round(4)}).dropna()


def _tables(history: History, seed: int) -> Iterator[tuple[str, pd.DataFrame]]:
    network = history.network
    yield "load", _trace(history, "demand_mw", history.metered_mw + planted_mw(history))
    weather = history.weather.reset_index().assign(date=lambda rows: rows["date"].dt.date)
    lost = stream(network, "weather gaps").choice(np.arange(5, len(weather) - 5), MISSING_WEATHER_DAYS, replace=False)
    yield "weather", _labelled(weather.drop(index=list(lost)), station=network.climate.station)
    yield "outages", _labelled(history.outages, site=network.name)
    for name, demand_mw in history.spot_loads_mw.items():
        yield (
            "spot_load_history",
            _trace(history, "demand_mw", demand_mw * np.nan_to_num(history.supplied, nan=1), name=name),
        )
    # The smallest network meters no PV, so it shows the capacity-factor route.
    if network is not NETWORKS[-1]:
        output = _trace(history, "output_mw", history.pv_mw)
        yield "pv_output", output[output["timestamp"] >= TIMELINE.year(PV_METERED_FROM).start]
    yield "residential", _labelled(extras.residential(history, seed), site=network.name)
    yield "driver_parts", _labelled(extras.driver_parts(history, seed), site=network.name)
    yield from _projections(history)


def _projections(history: History) -> Iterator[tuple[str, pd.DataFrame]]:
    """History under a blank scenario, then each scenario's own years."""
    network, last = history.network, TIMELINE.last_history_year
    quarters = pd.date_range(TIMELINE.year(networks.FIRST_YEAR).start, TIMELINE.history_end, freq="QS")
    year_ends = pd.DatetimeIndex([TIMELINE.year(year).end for year in range(last + 1, TIMELINE.last_forecast_year + 2)])
    for scenario in ("", *SCENARIOS):
        path, labels = scenario or "central", {"site": network.name, "scenario": scenario}
        drivers = history.drivers[path].reset_index()
        yield "drivers", _labelled(drivers[(drivers["year"] > last) == bool(scenario)], **labels)
        dates = year_ends if scenario else quarters
        capacity = pd.DataFrame(
            {"date": dates.date, "capacity_mw": world.pv_capacity_mw(network, path, dates).round(3)}
        )
        capacity["residential_share"] = extras.residential_pv_share(dates).round(4)
        yield "pv_capacity", _labelled(capacity, **labels)
        for name, table in extras.technologies(history, scenario):
            yield name, _labelled(table, **labels)


def _labelled(table: pd.DataFrame, **labels: str) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table.columns]]
