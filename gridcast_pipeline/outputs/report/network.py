"""A site's place in the network: its parent's peak, and the diversity of the sites under it."""

from collections.abc import Iterator
from math import isnan, nan

import pandas as pd

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.outputs.report.forecasts import Read, Row, grouped, records
from gridcast_pipeline.outputs.report.layout import Grid
from gridcast_pipeline.outputs.report.wording import capital, number, site_title, year_label
from gridcast_pipeline.schemas.energy import EnergyHistory
from gridcast_pipeline.schemas.groups import GroupChanges
from gridcast_pipeline.schemas.parents import CoincidentPeaks, Diversity

READS = (CoincidentPeaks, Diversity, GroupChanges, EnergyHistory)


def grids(table: Read, timeline: Timeline, scenario: str) -> list[Grid]:
    """Those that the site has rows for."""
    headings: tuple[str, ...] = ("Season", "Parent", "Own peak, MW", "At the parent's peak, MW", "Coincidence factor")
    coincidence = Grid(headings, "llr", title="At its parent's peak, POE50")
    for label, row in _ends(table(CoincidentPeaks), timeline, scenario):
        own_mw, at_mw = row["published_mw"], row["published_coincident_mw"]
        factor = number(at_mw / own_mw if own_mw > 0 else nan, 3)
        coincidence.add(label, site_title(row["parent"]), number(own_mw), number(at_mw), factor)

    headings = ("Season", "Own peak, MW", "Sum of their peaks, MW", "Their sum at its peak, MW", "Diversity factor")
    diversity = Grid((*headings, "Reconciliation factor"), "lr", title="The sites under it, POE50")
    for label, row in _ends(table(Diversity), timeline, scenario):
        sums = (number(row[f"published_{name}"]) for name in ("mw", "non_coincident_mw", "coincident_mw"))
        factors = (number(row[name], 3) for name in ("published_diversity_factor", "reconciliation_factor"))
        diversity.add(label, *sums, *factors)
    return [grid for grid in (coincidence, diversity, _make_up(table, timeline)) if grid.rows]


def _make_up(table: Read, timeline: Timeline) -> Grid:
    """The years in which a group's sites opened, closed or were estimated."""
    headings = ("Year", "Opened (+) and closed (−), with average MW", "Sites open", "Estimated, GWh")
    note = (
        "Load that a site brought from outside the group, or took out of it, is a step in its history and not growth."
    )
    grid = Grid(headings, "llr", title="Openings, closures and gaps", note=note)
    history, changes = table(EnergyHistory), table(GroupChanges)
    if changes.empty and not history["estimated_mwh"].any():
        return grid
    moves = grouped(records(changes.assign(year=timeline.years_of(pd.DatetimeIndex(changes["date"])))), "year")
    rows = {row["year"]: row for row in records(history)}
    for year in sorted({*(year for (year,) in moves), *(year for year in rows if rows[year]["estimated_mwh"])}):
        row = rows.get(year)
        counts = (str(row["open_sites"]), number(row["estimated_mwh"] / 1000 or nan, 1)) if row else ("", "")
        grid.add(year_label(timeline, year), "; ".join(map(_move, moves.get((year,), ()))), *counts)
    return grid


def _move(change: Row) -> str:
    way = "from outside" if change["change"] == "opened" else "left the group"
    outside = "" if isnan(change["outside_share"]) else f" ({change['outside_share']:.0%} {way})"
    return f"{change['member']} {number(change['size_mw'], signed=True)} in {change['date']:%B}{outside}"


def _ends(frame: pd.DataFrame, timeline: Timeline, scenario: str) -> Iterator[tuple[str, Row]]:
    """Each season's first and last POE50 row, with its name."""
    rows = (row for row in records(frame) if (row["scenario"], row["poe"]) == (scenario, 50))
    for (season,), own in grouped(rows, "season").items():
        by_year = {row["year"]: row for row in own}
        for year in sorted({min(by_year), max(by_year)}):
            yield f"{capital(season)} {year_label(timeline, year, season)}", by_year[year]
