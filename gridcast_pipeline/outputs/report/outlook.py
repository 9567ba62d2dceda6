"""A site's forecasts as charts beside their history, as tables, and as waterfalls from the baseline."""

from calendar import month_name
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from math import ceil, isnan, nan

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.outputs.report import late_parts, svg
from gridcast_pipeline.outputs.report.forecasts import ENERGY, MINIMUM, PEAK, Forecast, Read, Row, records
from gridcast_pipeline.outputs.report.layout import Figure, Grid
from gridcast_pipeline.outputs.report.loads import Items, Load, last_steps, loads_in, named_items, planned_loads
from gridcast_pipeline.outputs.report.svg import BLUE, GREY, INK, Mark
from gridcast_pipeline.outputs.report.wording import capital, counted, number, percent
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.energy import EnergyHistory
from gridcast_pipeline.schemas.groups import GroupChanges
from gridcast_pipeline.schemas.peak import PeakHistory
from gridcast_pipeline.schemas.planning import Planning
from gridcast_pipeline.schemas.power_factors import IN_MVA, PowerFactors
from gridcast_pipeline.schemas.transfers import TransferItems
from gridcast_pipeline.study.model import Study

READS = (
    PowerFactors,
    AdjustmentItems,
    AdjustmentShapes,
    TransferItems,
    EnergyHistory,
    GroupChanges,
    PeakHistory,
    Planning,
)
LOADS_LISTED = 12
YEARS_SHOWN = 12
"""As many as fit across a printed page."""


@dataclass(frozen=True)
class Outlook:
    """One site's forecasts, and what they are drawn against."""

    study: Study
    forecasts: Sequence[Forecast]
    table: Read
    minimums_mw: dict[int, float]
    """Each past year's lowest reading."""

    @cached_property
    def _peaks(self) -> list[Row]:
        return list(records(self.table(PeakHistory)))

    @cached_property
    def _ratings_mw(self) -> dict[tuple[str, int], float]:
        """By season and year. NaN once a rating in MVA has taken over, which has a chart of its own."""
        return {(season, year): mw for season, year, mw in tuples(self.table(Planning), "season", "year", "rating_mw")}

    @property
    def shown(self) -> list[Forecast]:
        """The minimums of single seasons are left to the workbook."""
        return [one for one in self.forecasts if one.measure is not MINIMUM or one.season == ANNUAL]

    @cached_property
    def _items(self) -> Items:
        return named_items(self.table)

    def loads(self, forecast: Forecast, scenario: str = "") -> list[Load]:
        return loads_in(self._items, forecast, scenario or self.study.main_scenario)

    def chart(self, forecast: Forecast) -> Figure:
        main, years = self.study.main_scenario, forecast.years
        past, marks = self._history(forecast)
        several = len(self.study.scenarios) > 1
        marks.append(Mark("line", f"{capital(main)} POE50" if several else "POE50", BLUE, years, forecast.values(main)))
        marks.append(Mark("band", "POE90 to POE10", BLUE, years, forecast.values(main, 90), forecast.values(main, 10)))
        if growth := forecast.growth_range(main):
            marks.append(Mark("haze", "80% range for growth", BLUE, years, *growth))
        others = [scenario for scenario in self.study.scenarios if scenario != main]
        for scenario, colour in zip(others, cycle(svg.SCENARIO_COLOURS)):
            marks.append(Mark("thin", capital(scenario), colour, years, forecast.values(scenario)))
        first = min(past, default=years[0])
        every = range(first, years[-1] + 1)
        if forecast.measure is PEAK:
            ratings_mw = [self._ratings_mw.get((forecast.season, max(year, years[0])), nan) for year in every]
            if not isnan(ratings_mw[0]):
                marks.append(Mark("dashed", "Rating", "#b42318", every, ratings_mw))
        ticks = svg.year_ticks(first, years[-1], forecast.label)
        names = {year: forecast.label(year) for year in every}
        title, levels = forecast.title, svg.levels_of(marks)
        in_mva = bool((self.table(PowerFactors)["source"] == IN_MVA).any())
        unit = forecast.measure.unit.replace("W", "VA") if in_mva else forecast.measure.unit
        drawn = svg.chart(title, unit, marks, ticks, forecast_from=years[0] - 0.5, names=names)
        notes = [self._note(forecast), *self._planned(forecast)]
        notes += ["It is metered and forecast in MVA, so read its MW as MVA."] if in_mva else []
        if growth and (min(growth[0]) < levels[0][0] or max(growth[1]) > levels[-1][0]):
            low, high = (number(edge[-1], forecast.places) for edge in growth)
            notes.append(f"The range for growth runs off the chart: {low} to {high} in {names[years[-1]]}.")
        return Figure(title, drawn, " ".join(notes).strip())

    def _planned(self, forecast: Forecast) -> Iterator[str]:
        """The names behind the steps in each scenario's line."""
        main = self.loads(forecast)
        if planned := planned_loads(main, forecast):
            yield f"Planned loads: {planned}."
        yield from late_parts.notes(self.table(TransferItems), forecast, self.study.main_scenario)
        told = {(load.name, load.new_from) for load in main}
        for scenario in self.study.scenarios:
            own = [load for load in self.loads(forecast, scenario) if (load.name, load.new_from) not in told]
            if planned := planned_loads(own, forecast):
                yield f"In {scenario}: {planned}."

    def _note(self, forecast: Forecast) -> str:
        """What a group's chart would otherwise hide."""
        notes = []
        if len(changes := self.table(GroupChanges)):
            counts = changes["change"].value_counts()
            moves = " and ".join(
                f"{counted(counts[kind], 'site')} {kind}" for kind in ("opened", "closed") if kind in counts
            )
            notes.append(f"{moves} in these years, so a step need not be growth.")
        if limit_mw := -min(row.get("group_limit_mw", 0.0) for rows in forecast.levels.values() for row in rows):
            notes.append(f"Lowered by up to {number(limit_mw)} MW, to keep POE50 within the sum of its sites' peaks.")
        return " ".join(notes)

    def _history(self, forecast: Forecast) -> tuple[Sequence[int], list[Mark]]:
        if forecast.measure is MINIMUM:
            years = list(self.minimums_mw)
            return years, [Mark("dots", "Metered", INK, years, list(self.minimums_mw.values()))]
        if forecast.measure is ENERGY:
            rows = list(records(self.table(EnergyHistory)))
            # Spot loads go back in, because the forecast beside it has them.
            past, metered = _by_year(rows, ["metered_mwh", "outage_mwh"], ENERGY.scale)
            normal = _by_year(rows, ["normalised_mwh", "spot_load_mwh"], ENERGY.scale)[1]
            estimated = _by_year(rows, ["estimated_mwh"])[1]
            read = [nan if part else whole for whole, part in zip(metered, estimated, strict=True)]
            marks = [
                Mark("thin", "Weather-corrected", GREY, past, normal),
                Mark("dots", "Metered, with repairs", INK, past, read),
            ]
            if any(row["estimated_mwh"] for row in rows):
                partly = [whole if part else nan for whole, part in zip(metered, estimated, strict=True)]
                marks.append(Mark("dots", "Partly estimated", svg.ORANGE, past, partly))
            return past, marks
        rows = [row for row in self._peaks if row["season"] == forecast.season]
        past, metered = _by_year(rows, ["metered_mw"])
        high, middle, low = (_by_year(rows, [f"poe{poe}_mw"])[1] for poe in POE_LEVELS)
        band = Mark("band", "", GREY, past, low, high, unlisted="Its POE90 to POE10")
        return past, [
            Mark("thin", "Weather-corrected", GREY, past, middle),
            band,
            Mark("dots", "Metered", INK, past, metered),
        ]

    def grid(self, scenario: str) -> Grid:
        """Years across. Each measure has its own row of years, as seasons are named differently."""
        every = sorted({year for forecast in self.shown for year in forecast.years})
        years = every if len(every) <= YEARS_SHOWN else [*every[: -1 : ceil(len(every) / (YEARS_SHOWN - 1))], every[-1]]
        begun = [f"{one.season} {one.label(one.years[0])}" for one in self.shown if one.start]
        note = f"History ends during {' and '.join(begun)}, so growth is measured from the next." if begun else ""
        grid = Grid((), "lr", title=f"{capital(scenario)} scenario", note=note)
        for forecast in self.shown:
            labels = [forecast.label(year) if year in forecast.years else "" for year in years]
            grid.add(f"{forecast.title}, {forecast.measure.unit}", *labels, "A year", style="head")
            for poe in POE_LEVELS:
                values = forecast.values(scenario, poe)
                by_year = dict(zip(forecast.years, values, strict=True))
                cells = [number(by_year.get(year, nan), forecast.places) for year in years]
                grid.add(f"POE{poe}", *cells, percent(forecast.growth(values)), style="strong" if poe == 50 else "")
            for load in [load for load in self.loads(forecast, scenario) if load.new_from][:LOADS_LISTED]:
                by_year = dict(zip(forecast.years, load.values, strict=True))
                cells = [number(by_year.get(year) or nan, forecast.places) for year in years]
                grid.add(f"Of which {load.name}", *cells, "", style="aside")
            for title, by_text in late_parts.table_rows(self.table(TransferItems), forecast, scenario):
                grid.add(title, *(by_text.get(year, "") for year in years), "", style="aside")
            if forecast.measure is PEAK:
                factors = dict(zip(forecast.years, forecast.values(scenario, 50, "load_factor"), strict=True))
                grid.add("Load factor at POE50", *(number(factors.get(year, nan), 2) for year in years), "")
        return grid

    def waterfall(self, forecast: Forecast) -> Figure | None:
        """For the last year. None if nothing is added to the baseline."""
        scenario = self.study.main_scenario
        start, *parts = last_steps(self.loads(forecast), forecast, scenario)
        if not (steps := [(name, value) for name, value in parts if value]):
            return None
        title, last = f"{forecast.title}, {forecast.label(forecast.years[-1])}", forecast.levels[scenario, 50][-1]
        note = f"Most likely at {last['time_of_day']} in {month_name[last['month']]}." if "month" in last else ""
        return Figure(title, svg.waterfall(title, forecast.measure.unit, start, steps, "Forecast"), note)


def _by_year(rows: Iterable[Row], columns: Sequence[str], scale: float = 1) -> tuple[range, list[float]]:
    """The sum of the columns for every year from the first to the last, with NaN for one that has no row."""
    values = {row["year"]: scale * sum(row[column] for column in columns) for row in rows}
    years = range(min(values, default=0), max(values, default=-1) + 1)
    return years, [values.get(year, nan) for year in years]
