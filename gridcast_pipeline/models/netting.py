"""Nets new loads against growth that the baseline holds already, as its trend was fitted to past connections."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import sums_by, tuples
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import ANNUAL, Timeline
from gridcast_pipeline.core.traces import slot_of
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.adjustments.interface import Row
from gridcast_pipeline.models.adjustments.spot_loads import METERED
from gridcast_pipeline.models.decided.demand import FOLLOW_ENERGY
from gridcast_pipeline.models.energy.growth_range import reporting_years

PERIOD = ["scenario", "season", "year"]


def new_loads(items: pd.DataFrame, largest_mw: float | None) -> pd.DataFrame:
    """A site's AdjustmentItems of the unmetered loads that add to it, but for those that grow beyond `largest_mw`."""
    items = items[items["adjustment"] == "spot_load"]
    items = items[~items["item"].isin(items.loc[items["basis"].str.startswith(METERED), "item"])]
    peaks = items[items["measure"] == "peak"]
    amounts_mw = sums_by(peaks.assign(mw=peaks["quantity"] * peaks["factor"]), ["item", *PERIOD], "mw")
    adding = {key[0] for key, mw in amounts_mw.items() if mw > 0}
    too_large = {key[0] for key, mw in amounts_mw.items() if largest_mw is not None and mw > largest_mw}
    return items[items["item"].isin(adding - too_large)]


def _growth(rows: pd.DataFrame) -> "pd.Series[float]":
    """growth = `level` − the first year's + a year's growth before that, taken as that into the second"""
    series = rows.sort_values("year").groupby(["scenario", "season"])["level"]
    first = series.transform("first")
    second = series.transform(lambda levels: levels.iloc[:2].iloc[-1])
    return (rows["level"] - first + (second - first)).reindex(rows.index)


def netted_rows(
    peaks: pd.DataFrame, energy: pd.DataFrame, items: pd.DataFrame, shapes: pd.DataFrame, timeline: Timeline
) -> Iterator[Row]:
    """One site's rows of NettedGrowth, from its forecasts and its `new_loads`.

        netted = min(what the new loads add, the baseline's growth since history),  and at least 0

    So the forecast rises by the greater of the two, and not by their sum.
    """
    peaks, energy = peaks[peaks["poe"] == 50], energy[energy["poe"] == 50].assign(season=ANNUAL)
    slots = [slot_of(time) for time in peaks["time_of_day"].tolist()]
    added_mw = DemandAdjustments(items, shapes).at(peaks.assign(slot=slots), "peak").get("spot_load", 0.0)
    yearly = items[items["measure"] == "energy"]
    added_mwh = sums_by(yearly.assign(mwh=yearly["quantity"] * yearly["factor"]), PERIOD, "mwh")
    # A leap day is no growth.
    hours = np.array([timeline.year(year).hours for year in energy["year"].tolist()])
    added = [added_mwh.get(key, 0.0) for key in tuples(energy, *PERIOD)]
    energy = energy.assign(added=added, growth=_growth(energy.assign(level=energy["baseline_mwh"] / hours)) * hours)
    shares = dict(zip(tuples(energy, "scenario", "year"), energy["growth"] / energy["baseline_mwh"], strict=True))
    share = np.nan_to_num(
        [shares[key] for key in zip(peaks["scenario"], reporting_years(peaks, timeline), strict=True)]
    )
    # These methods find the peak with the new loads in it, so their baseline also moves with its time of day.
    own_mw = _growth(peaks.assign(level=peaks["baseline_mw"]))
    growth_mw = own_mw.mask(peaks["method"].isin(FOLLOW_ENERGY), peaks["baseline_mw"] * share)
    tables = {"peak": peaks.assign(added=added_mw, growth=growth_mw), "energy": energy}
    names: dict[tuple[object, ...], set[str]] = {}
    for *key, name in tuples(items, "measure", *PERIOD, "item"):
        names.setdefault(tuple(key), set()).add(name)
    for measure, table in tables.items():
        for scenario, season, year, new_load, growth in tuples(table[table["added"] > 0], *PERIOD, "added", "growth"):
            loads = "; ".join(sorted(names[measure, scenario, season, year]))
            about = {"scenario": scenario, "measure": measure, "season": season, "year": year, "loads": loads}
            yield about | {"new_load": new_load, "growth": growth, "netted": max(min(new_load, growth), 0.0)}


def _by_site(netted: pd.DataFrame, measure: str, scope: Scope) -> dict[tuple[object, ...], float]:
    """A group takes the sum of its sites', as it does their new loads."""
    own = netted[netted["measure"] == measure]
    groups = [own[own["site"].isin(members)].assign(site=group) for group, members in scope.groups.items()]
    return sums_by(pd.concat([own, *groups]), ["site", *PERIOD], "netted")


def _lowered(forecast: pd.DataFrame, outcome: str, amounts: Collection[float]) -> pd.DataFrame:
    column = f"netting_{outcome.rpartition('_')[2]}"
    netting = 0.0 - np.array(amounts, dtype=float)
    change = netting - forecast[column].to_numpy()
    moved: Mapping[str, pd.Series[float]] = {n: forecast[n] + change for n in (outcome, "growth_low", "growth_high")}
    return forecast.assign(**moved, **{column: netting})


def netted_forecast(forecast: pd.DataFrame, netted: pd.DataFrame, measure: str, scope: Scope) -> pd.DataFrame:
    """PeakForecast or EnergyForecast less what is netted, which is the same at every POE level."""
    amounts = _by_site(netted, measure, scope)
    keys = tuples(forecast if measure == "peak" else forecast.assign(season=ANNUAL), "site", *PERIOD)
    return _lowered(forecast, "demand_mw" if measure == "peak" else "energy_mwh", [amounts.get(k, 0.0) for k in keys])


def netted_minimums(forecast: pd.DataFrame, netted: pd.DataFrame, scope: Scope, timeline: Timeline) -> pd.DataFrame:
    """netting MW = the year's netted MWh / its hours, but no more than spot loads add at the minimum"""
    amounts_mwh = _by_site(netted, "energy", scope)
    keys = zip(tuples(forecast, "site", "scenario"), reporting_years(forecast, timeline), strict=True)
    average_mw = [amounts_mwh.get((*key, ANNUAL, year), 0.0) / timeline.year(year).hours for key, year in keys]
    return _lowered(forecast, "demand_mw", np.minimum(average_mw, forecast["spot_load_mw"].clip(lower=0).to_numpy()))
