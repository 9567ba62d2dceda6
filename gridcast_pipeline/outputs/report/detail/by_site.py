"""A group's sites side by side (NT tables 1 and 4 and figure ES1; ACT table 24)."""

from collections.abc import Iterator, Mapping
from itertools import cycle

import pandas as pd

from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.detail.paths import Paths
from gridcast_pipeline.outputs.report.forecasts import ENERGY, Read, grouped, records
from gridcast_pipeline.outputs.report.layout import Figure, Grid
from gridcast_pipeline.outputs.report.wording import decimals, number, site_title, year_label
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.energy import EnergyBaselines, EnergyForecast, EnergyHistory, EnergyShares
from gridcast_pipeline.schemas.models import ModelDiagnostics

READS: tuple[Schema, ...] = (EnergyForecast, EnergyHistory, EnergyShares, EnergyBaselines, ModelDiagnostics)
ACCURACY = {"r_squared": "R²", "theil": "Theil coefficient", "theil_u2": "Theil U2"}


def energy_by_site(sites: Mapping[str, Read], paths: Paths) -> pd.DataFrame:
    """GWh at normal weather with spot loads, by year and site: history, and then the main scenario's forecast."""
    columns = {}
    for name, table in sites.items():
        past, ahead = table(EnergyHistory).set_index("year"), table(EnergyForecast).set_index("year")
        ahead = ahead[(ahead["scenario"] == paths.study.main_scenario) & (ahead["poe"] == 50)]
        columns[name] = ahead["energy_mwh"].combine_first(past["normalised_mwh"] + past["spot_load_mwh"])
    return ENERGY.scale * pd.DataFrame(columns).reindex(paths.years)


def energy_figure(gwh: pd.DataFrame, paths: Paths) -> Iterator[Figure]:
    """Only if each line can have a colour of its own."""
    if len(gwh.columns) <= len(svg.COLOURS) + 1:
        colours = zip(gwh.columns, cycle((svg.INK, *svg.COLOURS)))
        marks = [svg.Mark("line", site_title(name), colour, paths.years, gwh[name]) for name, colour in colours]
        yield paths.figure("Energy by site", ENERGY.unit, marks, _basis(paths))


def energy_grid(gwh: pd.DataFrame, paths: Paths) -> Grid:
    places = [decimals(float(gwh[name].abs().max())) for name in gwh.columns]
    return _by_year(gwh, places, f"Energy by site, {ENERGY.unit}", _basis(paths), paths)


def _basis(paths: Paths) -> str:
    return f"At normal weather, with spot loads. The forecast is that of the {paths.study.main_scenario} scenario."


def share_grid(group: Read, sites: Mapping[str, Read], paths: Paths) -> Iterator[Grid]:
    """Only for the total, where it is fitted and then split."""
    baselines = group(EnergyBaselines)
    if (filed := baselines[baselines["method"] == paths.study.energy.method]).empty:
        return
    columns = ["normalised_mwh"] if filed["net_of_pv"].any() else ["normalised_mwh", "pv_mwh"]
    past = pd.DataFrame(
        {name: own(EnergyHistory).set_index("year")[columns].sum(axis=1) for name, own in sites.items()}
    )
    ahead = pd.DataFrame({name: own(EnergyShares).set_index("year")["share"] for name, own in sites.items()})
    shares = ahead.combine_first(past.dropna().div(past.dropna().sum(axis=1), axis=0))[list(sites)]
    note = "The forecast years continue the trend of history, and split the total's baseline."
    yield _by_year(100 * shares, [2] * len(sites), "Shares of energy, %", note, paths)


def _by_year(values: pd.DataFrame, places: list[int], title: str, note: str, paths: Paths) -> Grid:
    grid = Grid(("Year", *map(site_title, values.columns)), "lr", title=title, note=note)
    for year, row in zip(values.index, values.to_numpy().tolist(), strict=True):
        style = "strong" if year == paths.timeline.last_history_year else ""
        grid.add(year_label(paths.timeline, year), *map(number, row, places), style=style)
    return grid


def accuracy_grid(sites: Mapping[str, Read], paths: Paths) -> Grid:
    """The fit of the filed energy method's regression, where it has one."""
    method = paths.study.energy.method
    grid = Grid(("Site", *ACCURACY.values()), "lr", title=f"Fit of {method} by site")
    for name, table in sites.items():
        rows = grouped(records(table(ModelDiagnostics)), "method", "target").get((method, ENERGY.name), [])
        values = {row["statistic"]: row["value"] for row in rows}
        if values.keys() >= ACCURACY.keys():
            grid.add(site_title(name), *(number(values[key], 4) for key in ACCURACY))
    return grid
