"""A site's demand in MVA beside its ratings, in the report's charts and tables. The planning sheet shares its lines."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import inf, isnan, nan
from typing import Literal, NamedTuple

import numpy as np
from markupsafe import Markup

from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.adjustments.spot_loads import year_of
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.forecasts import Read, Row, grouped, records
from gridcast_pipeline.outputs.report.layout import Figure, Grid
from gridcast_pipeline.outputs.report.svg import BLUE, GREY, INK, Mark
from gridcast_pipeline.outputs.report.wording import capital, decimals, number, year_label
from gridcast_pipeline.schemas.peak import PeakHistory
from gridcast_pipeline.schemas.planning import LIMITS, DurationCurves, Planning
from gridcast_pipeline.schemas.power_factors import UNKNOWN, PowerFactors

READS = (Planning, DurationCurves, PeakHistory, PowerFactors)
RATING_LINES = {"firm_mva": ("Firm rating", "#b42318"), "total_mva": ("Total rating", "#6b46c1")}
YEARS_SHOWN = 12
FLAGGED = Markup('<b class="over">{}</b>')
Breach = Literal["", "over_firm", "over_total"]


class Line(NamedTuple):
    """A row of a planning table."""

    name: str
    unit: str
    places: int
    values: Mapping[int, float]
    breaches: Mapping[int, Breach] = {}


@dataclass(frozen=True)
class Capacity:
    """One season of one site."""

    season: str
    scenario: str
    """The main one."""
    levels: Mapping[tuple[object, ...], Sequence[Row]]
    """Its rows of Planning by scenario and POE, in order of year."""
    past: Sequence[Row]
    """Its rows of PeakHistory."""
    power_factor: float
    """That of its recent peaks, which turns history into MVA."""

    @property
    def highest(self) -> Sequence[Row]:
        return self.levels[self.scenario, 10]

    @property
    def years(self) -> list[int]:
        return [row["year"] for row in self.highest]

    def has(self, column: str) -> bool:
        return any(not isnan(row[column]) for row in self.highest)

    @property
    def rated(self) -> bool:
        return any(map(self.has, (*RATING_LINES, "reverse_mva")))

    @property
    def has_power_factor(self) -> bool:
        return bool(self.highest[0]["power_factor_source"] != UNKNOWN)

    @property
    def tightest(self) -> Row | None:
        """The POE10 row with the least headroom."""
        return min((row for row in self.highest if not isnan(headroom_mva(row))), key=headroom_mva, default=None)

    @property
    def first_over(self) -> int | None:
        return next((row["year"] for row in self.highest if breach(row)), None)

    def history_mva(self, column: str) -> dict[int, float]:
        return {row["year"]: row[column] / self.power_factor for row in self.past if row["year"] < self.years[0]}

    def values(self, column: str, poe: int = 10, scenario: str = "") -> dict[int, float]:
        return {row["year"]: row[column] for row in self.levels[scenario or self.scenario, poe]}

    def lines(self) -> Iterator[Line]:
        """The main scenario in full, then the others' POE10. A line with no value is left out."""
        return (line for line in self._lines() if not all(map(isnan, line.values.values())))

    def _lines(self) -> Iterator[Line]:
        places = decimals(max(abs(row["demand_mva"]) for row in self.highest))

        def demand(name: str, scenario: str, poe: int, past: Mapping[int, float]) -> Line:
            breaches = {row["year"]: breach(row) for row in self.levels[scenario, poe]}
            return Line(name, "MVA", places, {**past, **self.values("demand_mva", poe, scenario)}, breaches)

        def room(name: str, column: str, poe: int, kind: Breach) -> Line:
            values = self.values(column, poe)
            return Line(name, "MVA", places, values, {year: kind for year in values if values[year] < 0})

        yield Line("Total rating", "MVA", places, self.values("total_mva"))
        yield Line("Firm rating", "MVA", places, self.values("firm_mva"))
        yield Line("Metered peak", "MVA", places, self.history_mva("metered_mw"))
        for poe in (10, 50):
            yield demand(f"Demand, POE{poe}", self.scenario, poe, self.history_mva(f"poe{poe}_mw"))
        if self.has_power_factor:
            yield Line("Power factor, POE10", "", 3, self.values("power_factor"))
        yield room("Firm headroom, POE10", "headroom_mva", 10, "over_firm")
        yield room("Total headroom, POE10", "total_headroom_mva", 10, "over_total")
        for poe in (10, 50):
            if any(hours > 0 for hours in self.values("hours_at_risk", poe).values()):
                yield Line(f"Hours at risk, POE{poe}", "h", 1, self.values("hours_at_risk", poe))
                yield Line(f"Energy at risk, POE{poe}", "MWh", 1, self.values("energy_at_risk_mwh", poe))
        yield Line("Above 95% of peak, POE50", "h", 1, self.values("hours_above_95", 50))
        yield Line("Minimum demand, POE90", "MW", places, self.values("minimum_mw", 90))
        yield room("Reverse headroom, POE90", "reverse_headroom_mva", 90, "over_total")
        for scenario in (str(name) for name, poe in self.levels if poe == 10 and name != self.scenario):
            yield demand(f"Demand, POE10, {scenario}", scenario, 10, {})


def headroom_mva(row: Row) -> float:
    """Against the firm rating, or the total if there is no other."""
    return float(row["total_headroom_mva"] if isnan(row["headroom_mva"]) else row["headroom_mva"])


def breach(row: Row) -> Breach:
    return "over_total" if row["total_headroom_mva"] < 0 else "over_firm" if row["headroom_mva"] < 0 else ""


def capacities(planning: Iterable[Row], past: Iterable[Row], factors: Iterable[Row], scenario: str) -> list[Capacity]:
    """From one site's rows of Planning, PeakHistory and PowerFactors."""
    history, factor = grouped(past, "season"), {row["season"]: row["power_factor"] for row in factors}
    return [
        Capacity(season, scenario, grouped(rows, "scenario", "poe"), history.get((season,), []), factor.get(season, 1))
        for (season,), rows in grouped(sorted(planning, key=lambda row: row["year"]), "season").items()
    ]


def of_site(table: Read, scenario: str) -> list[Capacity]:
    if (planning := table(Planning)).empty:
        return []
    return capacities(records(planning), records(table(PeakHistory)), records(table(PowerFactors)), scenario)


def urgency(one: Capacity, timeline: Timeline) -> tuple[float, float]:
    """Sorts seasons by the reporting year in which they pass a rating, then by least headroom as a share of demand."""
    year = year_of(timeline.season(one.season, one.first_over), timeline) if one.first_over else inf
    row = one.tightest
    return year, headroom_mva(row) / row["demand_mva"] if row and row["demand_mva"] > 0 else inf


def tightest_rating(seasons: Sequence[Capacity], timeline: Timeline) -> Row:
    """The columns of SiteSummaries that set POE10 peaks against the rating. Empty if the site has none."""
    if not (rows := [one.tightest for one in seasons if one.tightest]):
        return {}
    row = min(rows, key=headroom_mva)
    in_mva = {"rating_mva": row["demand_mva"] + headroom_mva(row), "headroom_mva": headroom_mva(row)}
    columns: Row = in_mva | {name.replace("mva", "mw"): mva * row["power_factor"] for name, mva in in_mva.items()}
    if passed := [timeline.season(one.season, one.first_over) for one in seasons if one.first_over]:
        first = min(passed, key=lambda period: period.start)
        columns["first_above"] = f"{capital(first.season)} {year_label(timeline, first.year, first.season)}"
    return columns


def figures(seasons: Sequence[Capacity], table: Read, timeline: Timeline) -> Iterator[Figure]:
    """For the season with the least headroom, and any other that passes a rating."""
    ordered = sorted((one for one in seasons if one.tightest), key=lambda one: urgency(one, timeline))
    for one in (one for one in ordered if one is ordered[0] or one.first_over):
        yield _against_ratings(one, timeline)
        yield _duration(one, [row for row in records(table(DurationCurves)) if row["season"] == one.season], timeline)


def _against_ratings(one: Capacity, timeline: Timeline) -> Figure:
    def mark(kind: Literal["line", "thin", "dots"], label: str, colour: str, values: Mapping[int, float]) -> Mark:
        return Mark(kind, label, colour, list(values), list(values.values()))

    years, metered = one.years, one.history_mva("metered_mw")
    marks = [
        mark("dots", "Metered", INK, metered),
        mark("line", "POE10", BLUE, one.values("demand_mva")),
        mark("thin", "POE50", svg.SKY, one.values("demand_mva", 50)),
    ]
    for column, (label, colour) in RATING_LINES.items():
        marks.append(Mark("dashed", label, colour, years, list(one.values(column).values())))
    every, title = range(min(metered, default=years[0]), years[-1] + 1), f"{capital(one.season)} peak and ratings"
    names = {year: year_label(timeline, year, one.season) for year in every}
    ticks = svg.year_ticks(every[0], every[-1], names.__getitem__)
    note = f"History is at the power factor of recent peaks, {one.power_factor:.3f}." if metered else ""
    if not one.has_power_factor:
        note = "No power factor is known, so MVA is taken to equal MW."
    return Figure(title, svg.chart(title, "MVA", marks, ticks, forecast_from=years[0] - 0.5, names=names), note)


def _duration(one: Capacity, points: Sequence[Row], timeline: Timeline) -> Figure:
    """Hours are on a logarithmic axis, or the few that are at risk could not be seen."""
    title, curves = f"{capital(one.season)} load duration", grouped(points, "year", "poe")
    if not curves:
        return Figure(title, svg.chart(title, "MVA", []))
    (first, _), (last, _), marks = min(curves), max(curves), []
    looks: dict[tuple[int, int], tuple[Literal["line", "thin"], str]] = {(first, 10): ("thin", GREY)}
    for (year, poe), (kind, colour) in (looks | {(last, 50): ("thin", svg.SKY), (last, 10): ("line", BLUE)}).items():
        rows, label = curves.get((year, poe), []), f"{year_label(timeline, year, one.season)} POE{poe}"
        across = np.log10([row["hours"] for row in rows])
        marks.append(Mark(kind, label, colour, across, [row["demand_mva"] for row in rows]))
    ends = np.log10([min(row["hours"] for row in points), max(row["hours"] for row in points)])
    for column, (label, colour) in RATING_LINES.items():
        dated = f"{label}, {year_label(timeline, last, one.season)}"
        marks.append(Mark("dashed", dated, colour, ends, [one.values(column)[last]] * 2))
    ticks = [(float(power), f"{10**power:,}") for power in range(4)]
    return Figure(title, svg.chart(title, "MVA", marks, ticks, "Hours in the season at or above (logarithmic)"))


def first_year_above(row: Row, column: str, timeline: Timeline) -> str:
    return year_label(timeline, int(row[column]), row["season"]) if row[column] else "none"


def first_years(seasons: Sequence[Capacity], timeline: Timeline) -> Grid:
    """In every scenario. It is empty if no limit is ever passed."""
    headings = ("Season", "Limit", "Scenario", *(f"At POE{poe}" for poe in POE_LEVELS))
    grid = Grid(headings, "lllr", title="First year over each limit")
    for one, limit in product(seasons, LIMITS):
        firsts = {
            key: first_year_above(own[0], f"first_year_over_{limit}", timeline) for key, own in one.levels.items()
        }
        if set(firsts.values()) != {"none"}:
            for scenario in dict.fromkeys(str(name) for name, _ in firsts):
                years = (firsts[scenario, poe] for poe in POE_LEVELS)
                grid.add(*map(capital, (one.season, limit, scenario)), *years)
    return grid


def grids(seasons: Sequence[Capacity], timeline: Timeline) -> Iterator[Grid]:
    """Years across. A longer horizon is thinned to fit a page."""
    for one in sorted(seasons, key=lambda one: urgency(one, timeline)):
        step = -(-len(one.years) // YEARS_SHOWN)
        years, title = one.years[::-step][::-1], f"{capital(one.season)} in MVA, {one.scenario} scenario"
        grid = Grid(("", *(year_label(timeline, year, one.season) for year in years)), "lr", title=title)
        for line in one.lines():
            cells = [number(line.values.get(year, nan), line.places) for year in years]
            if any(cells):
                name = line.name if line.unit in ("", "MVA") else f"{line.name}, {line.unit}"
                over = (line.breaches.get(year) for year in years)
                marked = (FLAGGED.format(cell) if flag else cell for flag, cell in zip(over, cells, strict=True))
                grid.add(name, *marked, style="strong" if line.name == "Demand, POE10" else "")
        yield grid
