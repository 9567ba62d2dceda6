"""PV, vehicles, batteries and spot loads over time, by scenario (NT figures 11 and 13 to 15; ACT 1 to 3 and 10)."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import nan
from typing import Any

import numpy as np

from gridcast_pipeline.core.frames import sums_by
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.history.solar.capacity import capacity_mw_at
from gridcast_pipeline.history.solar.factors import MONTH_DAYS
from gridcast_pipeline.models.adjustments.charging import profiles_kw
from gridcast_pipeline.models.adjustments.interface import HOURS_PER_YEAR
from gridcast_pipeline.models.adjustments.rows import applying
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.detail.paths import Paths
from gridcast_pipeline.outputs.report.forecasts import ENERGY, PEAK, Forecast, Read, Row, grouped, records
from gridcast_pipeline.outputs.report.layout import Figure, Grid
from gridcast_pipeline.outputs.report.wording import number, words, year_label
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.schemas.adjustment_inputs import Batteries, ChargingProfiles, VehicleNumbers
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, SpotLoadFactors
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.schemas.inputs import Vehicles
from gridcast_pipeline.schemas.solar import SitePvCapacity

READS: tuple[Schema, ...] = (
    *(SitePvCapacity, Vehicles, VehicleNumbers, ChargingProfiles, Batteries),
    *(AdjustmentItems, AdjustedForecast, EnergyHistory, SpotLoadFactors),
)
TECHNOLOGIES = ("pv", "vehicle", "battery", "efficiency")

Effects = Mapping[tuple[Any, ...], float]
"""GWh by adjustment, scenario and year."""
Levels = Callable[[Read, Paths, Sequence[str]], Floats | None]
"""One site's level in the scenarios × the years. None if it has none of the thing."""


def uptake_figures(sites: Sequence[Read], paths: Paths) -> Iterator[Figure]:
    """How much of each technology there is. `sites` are a group's, or the one site."""
    kinds: tuple[tuple[str, str, str, Levels], ...] = (
        ("Rooftop PV capacity", "MW at the year's end", "pv", _pv_mw),
        ("Electric vehicles on the road", "Vehicles", "vehicle", _vehicles),
        ("Vehicle charging", "GWh", "vehicle", _charging_gwh),
        ("Battery capacity", "MW", "battery", _batteries_mw),
    )
    for title, unit, adjustment, levels in kinds:
        followed = getattr(paths.study.adjustments, adjustment).scenario
        scenarios = [followed or scenario for scenario in paths.study.scenarios]
        if given := [own for table in sites if (own := levels(table, paths, scenarios)) is not None]:
            note = f"It is given for {len(given)} of the {len(sites)} sites. " if len(given) < len(sites) else ""
            note += f"Every scenario follows {followed}." if followed else ""
            values = dict(zip(paths.study.scenarios, np.sum(given, axis=0), strict=True))
            yield paths.by_scenario(title, unit, values, note.strip())


def _pv_mw(table: Read, paths: Paths, scenarios: Sequence[str]) -> Floats | None:
    if (capacity := table(SitePvCapacity)).empty:
        return None
    ends = [paths.timeline.year(year).end for year in paths.years]
    return np.array([capacity_mw_at(capacity, scenario, ends) for scenario in scenarios])


def _level(rows: list[Row], column: str, paths: Paths, scenarios: Sequence[str]) -> Floats:
    """As `Change` reads it: what starts in the forecast was zero before. Any other is unknown before its first row."""
    levels = []
    for scenario in scenarios:
        years, values = zip(*((row["year"], row[column]) for row in applying(rows, scenario, "year")), strict=True)
        levels.append(np.interp(paths.years, years, values, 0 if years[0] > paths.timeline.last_history_year else nan))
    return np.array(levels)


def _by_kind(rows: Iterator[Row], kind: str, column: str, paths: Paths, scenarios: Sequence[str]) -> dict[str, Floats]:
    return {name: _level(own, column, paths, scenarios) for (name,), own in grouped(rows, kind).items()}


def _summed(parts: Sequence[Floats]) -> Floats | None:
    return np.sum(parts, axis=0) if parts else None


def _vehicles(table: Read, paths: Paths, scenarios: Sequence[str]) -> Floats | None:
    return _summed([*_by_kind(records(table(VehicleNumbers)), "vehicle_type", "vehicles", paths, scenarios).values()])


def _batteries_mw(table: Read, paths: Paths, scenarios: Sequence[str]) -> Floats | None:
    return _summed([*_by_kind(records(table(Batteries)), "customer_class", "capacity_mw", paths, scenarios).values()])


def _charging_gwh(table: Read, paths: Paths, scenarios: Sequence[str]) -> Floats | None:
    """All of it, and not only the growth that the forecast adds."""
    parts_mwh = [_level(rows, "energy_mwh", paths, scenarios)] if (rows := list(records(table(Vehicles)))) else []
    if numbers := _by_kind(records(table(VehicleNumbers)), "vehicle_type", "vehicles", paths, scenarios):
        profiles = profiles_kw(list(records(table(ChargingProfiles))))
        for kind, vehicles in numbers.items():
            profile_kw = profiles[name_key(kind) if name_key(kind) in profiles else ""]
            mean_kw = np.average(profile_kw.mean(axis=1), weights=MONTH_DAYS)
            parts_mwh.append(vehicles * mean_kw * HOURS_PER_YEAR / 1000)
    return _summed([ENERGY.scale * part for part in parts_mwh])


def energy_effects_gwh(table: Read) -> Effects:
    """Unlike the forecast's columns, they have PV also where the baseline is net of it."""
    items = table(AdjustmentItems)
    items = items[items["measure"] == ENERGY.name].assign(
        gwh=lambda rows: ENERGY.scale * rows["quantity"] * rows["factor"]
    )
    return defaultdict(float, sums_by(items, ("adjustment", "scenario", "year"), "gwh"))


def past_gwh(table: Read, column: str) -> dict[int, float]:
    return {row["year"]: ENERGY.scale * row[column] for row in records(table(EnergyHistory))}


def energy_figures(table: Read, effects: Effects, paths: Paths) -> Iterator[Figure]:
    """What was measured in history, and comes back whole in the forecast."""
    new_sites = past_gwh(table, "new_site_mwh")
    spot_loads = {year: gwh - new_sites[year] for year, gwh in past_gwh(table, "spot_load_mwh").items()}
    for title, past, sign, adjustments in (
        ("Rooftop PV output", past_gwh(table, "pv_mwh"), -1, ("pv",)),
        ("Spot loads and direct connections", spot_loads, 1, ("spot_load", "direct_connect")),
    ):
        values = {
            scenario: [
                sign * sum(effects[name, scenario, year] for name in adjustments)
                if year in paths.timeline.forecast_years
                else past.get(year, nan)
                for year in paths.years
            ]
            for scenario in paths.study.scenarios
        }
        if np.nan_to_num(list(values.values())).any():
            yield paths.by_scenario(title, ENERGY.unit, values)


def load_factor_grid(table: Read, paths: Paths) -> Grid:
    """NT table 5."""
    headings = ("Year", "Average demand, MW", "Capacity, MW", "Of which rated, MW", "Load factor, %")
    note = "A load with no rated capacity counts at its highest demand."
    grid = Grid(headings, "lr", title="Load factor of metered spot loads", note=note)
    for row in sorted(records(table(SpotLoadFactors)), key=lambda row: row["year"]):
        sizes = (number(row[column]) for column in ("mean_mw", "capacity_mw", "rated_mw"))
        grid.add(year_label(paths.timeline, row["year"]), *sizes, number(100 * row["load_factor"], 0))
    return grid


def build_up_figure(table: Read, energy: Forecast, paths: Paths) -> Iterator[Figure]:
    """The main scenario's energy, as the adjustments join it one after another."""
    main, past = paths.study.main_scenario, past_gwh(table, "normalised_mwh")
    running, marks = np.array(energy.values(main, column="baseline_mwh")), list[svg.Mark]()
    for label, colour, names in (
        ("Baseline after PV", svg.GREY, ("pv",)),
        ("With spot loads", svg.ORANGE, ("spot_load", "direct_connect")),
        ("With vehicles too", svg.GREEN, ("vehicle",)),
    ):
        step = np.sum([energy.values(main, column=f"{name}_mwh") for name in names], axis=0)
        running = running + step
        if step.any() or not marks:
            marks.append(svg.Mark("thin", label, colour, energy.years, running))
    if len(marks) > 1:
        history = svg.Mark("dots", "History without spot loads", svg.INK, list(past), list(past.values()))
        whole = svg.Mark("line", "Forecast", svg.BLUE, energy.years, energy.values(main))
        note = f"At normal weather, in the {main} scenario."
        yield paths.figure("Energy, adjustment by adjustment", ENERGY.unit, [history, *marks, whole], note)


def share_figures(table: Read, forecasts: Sequence[Forecast], effects: Effects, paths: Paths) -> Iterator[Figure]:
    """Each technology's effect on energy and on each season's POE50 peak, over the underlying baseline."""
    underlying_gwh = {
        (row["scenario"], row["year"]): ENERGY.scale * row["underlying_mwh"] for row in records(table(AdjustedForecast))
    }

    def percents(name: str, forecast: Forecast, scenario: str) -> Floats:
        if forecast.measure is ENERGY:
            parts = [effects[name, scenario, year] for year in forecast.years]
            wholes = [underlying_gwh[scenario, year] for year in forecast.years]
        else:
            parts, wholes = (forecast.values(scenario, column=f"{part}_mw") for part in (name, "baseline"))
        return np.array([100 * part / whole if whole > 0 else nan for part, whole in zip(parts, wholes, strict=True)])

    for name in TECHNOLOGIES:
        for forecast in (one for one in forecasts if one.measure in (ENERGY, PEAK)):
            values = {scenario: percents(name, forecast, scenario) for scenario in paths.study.scenarios}
            if np.nan_to_num(list(values.values())).any():
                title = f"{words(name)}: effect on {forecast.title.lower()}"
                marks = paths.scenario_marks(forecast.years, values)
                yield paths.figure(title, "% of underlying", marks, season=forecast.season)
