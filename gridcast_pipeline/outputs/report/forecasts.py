"""One site's published forecasts, in the form that the report and the workbook both lay out."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import isnan, nan
from typing import Any

import pandas as pd

from gridcast_pipeline.core.timeline import ANNUAL, Timeline
from gridcast_pipeline.models.energy.selection import growth_rate
from gridcast_pipeline.outputs.report.wording import capital, decimals, words, year_label
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast

Row = dict[str, Any]
Read = Callable[[Schema], pd.DataFrame]
ROWS_AT_ONCE = 5000


def records(frame: pd.DataFrame) -> Iterator[Row]:
    """The rows as dictionaries. On a site's few rows, plain Python is many times quicker than pandas."""
    for start in range(0, len(frame), ROWS_AT_ONCE):
        piece = frame if len(frame) <= ROWS_AT_ONCE else frame[start : start + ROWS_AT_ONCE]
        names = piece.columns.to_numpy().tolist()
        yield from [dict(zip(names, values, strict=True)) for values in piece.to_numpy(dtype=object).tolist()]


def grouped(rows: Iterable[Row], *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(map(row.__getitem__, keys))].append(row)
    return dict(groups)


@dataclass(frozen=True)
class Measure:
    name: str
    schema: Schema
    column: str
    unit: str
    scale: float
    """From the table's unit to the one that is shown."""


ENERGY = Measure("energy", EnergyForecast, "energy_mwh", "GWh", 1e-3)
PEAK = Measure("peak", PeakForecast, "demand_mw", "MW", 1)
MINIMUM = Measure("minimum", MinimumForecast, "demand_mw", "MW", 1)
MEASURES = (ENERGY, PEAK, MINIMUM)


@dataclass(frozen=True)
class Forecast:
    """One measure in one season, for every scenario, POE level and year."""

    measure: Measure
    season: str
    timeline: Timeline
    levels: dict[tuple[Any, ...], list[Row]]
    """By scenario and POE, the rows in order of year."""

    @property
    def title(self) -> str:
        return "Energy" if self.measure is ENERGY else f"{capital(self.season)} {self.measure.name}"

    @cached_property
    def years(self) -> list[int]:
        return [period.year for period in self.timeline.forecast_periods(self.season)]

    @cached_property
    def places(self) -> int:
        """The decimals that suit all of its numbers."""
        largest = max(abs(row[self.measure.column]) for rows in self.levels.values() for row in rows)
        return decimals(largest * self.measure.scale)

    @cached_property
    def start(self) -> int:
        """The place of the year that growth is measured from. A season already under way is partly history."""
        under_way = self.timeline.season(self.season, self.years[0]).start < self.timeline.history_end
        return int(under_way and self.season != ANNUAL and len(self.years) > 1)

    def growth(self, values: list[float], years: int | None = None) -> float:
        """Compound yearly growth over so many years, or over all."""
        span = values[self.start :][: None if years is None else years + 1]
        return growth_rate(span[0], span[-1], len(span) - 1)

    def label(self, year: int) -> str:
        return year_label(self.timeline, year, self.season)

    def values(self, scenario: str, poe: int = 50, column: str = "") -> list[float]:
        column, scale = column or self.measure.column, self.measure.scale
        by_year = {row["year"]: row.get(column, nan) * scale for row in self.levels[scenario, poe]}
        return [by_year.get(year, nan) for year in self.years]

    def growth_range(self, scenario: str) -> tuple[list[float], list[float]] | None:
        """The ends of the 80% range for growth around POE50, if the forecast has one."""
        low, high = self.values(scenario, 50, "growth_low"), self.values(scenario, 50, "growth_high")
        return None if all(map(isnan, low)) else (low, high)

    def build_up(self, scenario: str, poe: int = 50) -> dict[str, list[float]]:
        """The baseline, then each signed part that is not always zero. They add up to the forecast."""
        suffix, columns = self.measure.column.rpartition("_")[2], self.levels[scenario, poe][0]
        # Beside the adjustments there are such parts as weather, so any further column in the unit counts too.
        others = [name.removesuffix(f"_{suffix}") for name in columns if name.endswith(f"_{suffix}")]
        names = [
            name for name in dict.fromkeys(["baseline", *NAMES, *others]) if f"{name}_{suffix}" != self.measure.column
        ]
        parts = {words(name): self.values(scenario, poe, f"{name}_{suffix}") for name in names}
        return {name: values for name, values in parts.items() if name == "Baseline" or any(values)}


def forecasts_in(measure: Measure, rows: Iterable[Row], timeline: Timeline) -> list[Forecast]:
    """One site's rows of the measure's table, by season."""
    ordered = sorted(rows, key=lambda row: row["year"])
    seasons = {(ANNUAL,): ordered} if measure is ENERGY else grouped(ordered, "season")
    return [
        Forecast(measure, season, timeline, grouped(seasons[season,], "scenario", "poe"))
        for season in (ANNUAL, *timeline.seasons)
        if seasons.get((season,))
    ]


def site_forecasts(table: Read, timeline: Timeline) -> list[Forecast]:
    """Energy, then the peaks, then the minimums."""
    return [one for measure in MEASURES for one in forecasts_in(measure, records(table(measure.schema)), timeline)]


def highest_peak(forecasts: Iterable[Forecast], scenario: str) -> Forecast | None:
    """The season with the highest POE10 peak of any year, which is the one that a network is built for."""
    peaks = [forecast for forecast in forecasts if forecast.measure is PEAK]
    return max(peaks, key=lambda peak: max(peak.values(scenario, 10)), default=None)
