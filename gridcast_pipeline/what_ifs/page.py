"""`comparison.html`: a what-if drawn and tabled beside the main forecast and the last filing."""

from collections.abc import Iterator
from functools import partial
from math import isnan, nan

import pandas as pd

from gridcast_pipeline.core.html import render_html
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.forecasts import MEASURES, Row, records
from gridcast_pipeline.outputs.report.layout import Figure, Grid, script
from gridcast_pipeline.outputs.report.wording import capital, decimals, number, percent, site_title, year_label
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.what_ifs.comparison import Comparison

SITES_DRAWN = 12
HEADLINE_SITES = 3
# The level that a network is built for, and energy in a normal year.
SHOWN_POE = {"energy": 50, "peak": 10, "minimum": 90}
FORECASTS = ["what_if", "main", "change", "filing"]


def page(comparison: Comparison) -> bytes:
    rows = _shown(comparison)
    moved = _moved_sites(rows)
    drawn = [TOTAL, *moved[:SITES_DRAWN]]
    return render_html(
        "what_ifs/templates/comparison.html",
        comparison=comparison,
        outcome=outcome(comparison),
        total=_grid(comparison, rows, [TOTAL]),
        sites=_grid(comparison, rows, moved),
        charts=[(site_title(site), list(_charts(comparison, rows[rows["site"] == site]))) for site in drawn],
        script=script("hover.js", "copy.js"),
    ).encode()


def headline(comparison: Comparison) -> Grid:
    """The total, and the sites that change most."""
    rows = _shown(comparison)
    return _grid(comparison, rows, [TOTAL, *_moved_sites(rows)[:HEADLINE_SITES]])


def outcome(comparison: Comparison) -> str:
    numbers = comparison.numbers
    changes = numbers["change"].dropna()
    sites = set(numbers.loc[changes.index[changes != 0], "site"]) - set(comparison.groups)
    text = f"{(changes != 0).sum():,} of {len(changes):,} numbers differ from the main forecast"
    text += f", at {len(sites):,} of {len(set(numbers['site']) - set(comparison.groups)):,} sites." if sites else "."
    alone = len(numbers) - len(changes)
    return text + (f" {alone:,} more are in only one of the two." if alone else "")


def _shown(comparison: Comparison) -> pd.DataFrame:
    """The main scenario's energy, seasonal peaks and annual minimum, each at one POE level and in its shown unit."""
    rows = comparison.numbers
    rows = rows[(rows["scenario"] == comparison.scenario) & (rows["poe"] == rows["measure"].map(SHOWN_POE))]
    rows = rows[rows["season"].isin([ANNUAL, *comparison.timeline.seasons])]
    rows = rows[(rows["measure"] != "minimum") | (rows["season"] == ANNUAL)]
    measures = {measure.name: measure for measure in MEASURES}
    scales = rows["measure"].map(lambda name: measures[name].scale)
    rows = rows.assign(
        unit=rows["measure"].map(lambda name: measures[name].unit),
        place=rows["measure"].map(list(measures).index),
        **{name: rows[name] * scales for name in FORECASTS},
    )
    return rows.sort_values(["place", "season", "year"], kind="stable")


def _moved_sites(rows: pd.DataFrame) -> list[str]:
    """Those with a shown number that differs or that one forecast lacks, by their largest change in MW."""
    moved = rows[(rows["change"] != 0) & (rows["site"] != TOTAL)]
    sizes = moved["change"].abs().where(moved["unit"] == "MW").fillna(0).groupby(moved["site"]).max()
    return list(sizes.sort_values(ascending=False, kind="stable").index)


def _grid(comparison: Comparison, rows: pd.DataFrame, sites: list[str]) -> Grid:
    """Each forecast in the last year in which it differs, or else the last that both have, or else its own last.

    A transfer or a new load that is only put off changes nothing in the end.
    """
    filing = [f"Filing {comparison.filing}"] if comparison.filing else []
    table = Grid(("Site", "Forecast", "Year", "What-if", "Main", "Change", "%", *filing), "lllr")
    by_site = dict(list(rows.groupby("site")))
    for site in sites:
        for _, own in by_site[site].groupby(["place", "season"]):
            years = list(records(own))
            shared = [row for row in years if not isnan(row["change"])]
            row = ([row for row in shared if row["change"]] or shared or years)[-1]
            places = decimals(own[["what_if", "main"]].abs().max().max())
            table.add(
                site_title(site),
                f"{_title(row)}, {row['unit']}",
                year_label(comparison.timeline, row["year"], row["season"]),
                *(number(row[name], places, name == "change") for name in FORECASTS[:3]),
                percent(row["change"] / abs(row["main"]) if row["main"] else nan),
                *(number(row["filing"], places) for _ in filing),
            )
    return table


def _title(row: Row) -> str:
    name = row["measure"] if row["measure"] == "energy" else f"{row['season']} {row['measure']}"
    return f"{capital(name)} at POE{row['poe']}"


def _charts(comparison: Comparison, rows: pd.DataFrame) -> Iterator[Figure]:
    for _, own in rows.groupby(["place", "season"]):
        first, years = next(records(own)), own["year"].tolist()
        marks = [
            svg.Mark("line", "What-if", svg.RED, years, own["what_if"]),
            svg.Mark("thin", "Main forecast", svg.BLUE, years, own["main"]),
            svg.Mark("dashed", f"Filing {comparison.filing}", svg.INK, years, own["filing"]),
        ]
        label = partial(year_label, comparison.timeline, season=first["season"])
        ticks = svg.year_ticks(years[0], years[-1], label)
        names = {year: label(year) for year in years}
        note = "The same as the main forecast." if (own["change"] == 0).all() else ""
        yield Figure(_title(first), svg.chart(_title(first), first["unit"], marks, ticks, names=names), note)
