"""The page of how earlier forecasts have fared."""

from collections.abc import Iterator
from itertools import cycle

import pandas as pd

from gridcast_pipeline.core.html import render_html
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.evaluation.track_record import Record
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.layout import Figure, Grid, script
from gridcast_pipeline.outputs.report.wording import capital, counted, decimals, number, site_title, year_label
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.schemas.evaluation import PARTS
from gridcast_pipeline.study.base import TOTAL

CHARTED_SITES = 4
YEARS_AROUND = 5


def render(record: Record, now: FinishedRun, causes: pd.DataFrame | None = None) -> bytes:
    """`causes` is Outturn, for the forecast that was made again."""
    sections = []
    for (measure, season), rows in record.rows.groupby(["measure", "season"], sort=False):
        title = "Energy" if measure == "energy" else f"{capital(str(season))} peak"
        sites = rows[~rows["site"].isin(list(now.scope.groups))]
        own = None if causes is None else causes[(causes["measure"] == measure) & (causes["season"] == season)]
        sections.append(
            {
                "title": title,
                "lead": _lead(sites, title),
                "summary": _by_horizon(sites, list(record.forecasts)),
                "charts": list(_charts(record, rows, sites, now.timeline)),
                "sites": _by_site(rows, list(record.forecasts)),
                "causes": None if own is None or own.empty else _causes(own, now.timeline),
            }
        )
    return render_html(
        "evaluation/templates/outturn.html",
        name=now.study.name,
        last_day=now.timeline.last_day,
        record=record,
        sections=sections,
        script=script("hover.js"),
    ).encode()


def _shown(measure: str) -> tuple[str, float]:
    return ("GWh", 1e-3) if measure == "energy" else ("MW", 1.0)


def _lead(sites: pd.DataFrame, title: str) -> str:
    if (errors := sites["error_pct"].dropna()).empty:
        return ""
    return (
        f"In {counted(len(errors), 'outcome')} at {counted(sites['site'].nunique(), 'site')}, the forecast "
        f"{title.lower()} was typically {number(errors.abs().median(), 1)}% from the weather-corrected outcome, "
        f"and too high in {(errors > 0).mean():.0%} of them."
    )


def _by_horizon(sites: pd.DataFrame, names: list[str]) -> Grid:
    # The POE band of energy holds weather alone, and is too narrow to be a test of the forecast.
    tested = ["Above POE10", "Below POE90"] if (sites["measure"] == "peak").any() else []
    grid = Grid(["Forecast", "Years ahead", "Sites", "Typical miss, %", "Bias, %", *tested], "lr")
    for name in names:
        for horizon, own in sites[sites["forecast"] == name].groupby("horizon"):
            errors = (number(own["error_pct"].abs().median(), 1), number(own["error_pct"].median(), 1, signed=True))
            beyond = ((own["actual"] > own["poe10"]).sum(), (own["actual"] < own["poe90"]).sum())
            grid.add(name, str(horizon), str(len(own)), *errors, *map(str, beyond[: len(tested)]))
    return grid


def _by_site(rows: pd.DataFrame, names: list[str]) -> Grid:
    """The site with the largest miss first."""
    errors = rows.pivot(index=["site", "forecast"], columns="horizon", values="error_pct")
    worst = errors.abs().max(axis=1).groupby("site").max().sort_values(ascending=False, kind="stable")
    grid = Grid(["Site", "Forecast", *(f"Year {horizon}" for horizon in errors.columns)], "llr")
    for site in sorted(worst.index, key=lambda site: site != TOTAL):
        for name in (name for name in names if (site, name) in errors.index):
            grid.add(site_title(site), name, *(number(error, 1, signed=True) for error in errors.loc[site].loc[name]))
    return grid


def _charts(record: Record, rows: pd.DataFrame, sites: pd.DataFrame, timeline: Timeline) -> Iterator[Figure]:
    """The total, and the sites whose forecasts missed by the most MW or MWh."""
    misses = (sites["poe50"] - sites["corrected"].fillna(sites["actual"])).abs().groupby(sites["site"]).max()
    measure, season = rows[["measure", "season"]].iloc[0]
    unit, scale = _shown(measure)
    for site in [*{TOTAL} & set(rows["site"]), *misses.nlargest(CHARTED_SITES).index][:CHARTED_SITES]:
        years = range(rows["year"].min() - YEARS_AROUND, rows["year"].max() + YEARS_AROUND)
        past = record.outcomes.xs((site, measure, season)).reindex(years) * scale
        marks = [
            svg.Mark("dots", "Metered", svg.INK, years, past["actual"]),
            svg.Mark("thin", "Weather-corrected", svg.GREY, years, past["actual"] - past["weather"]),
        ]
        for name, colour in zip(rows.loc[rows["site"] == site, "forecast"].unique(), cycle(svg.COLOURS)):
            levels = record.levels[name].query("poe == 50")["level"].sort_index()
            marks.append(
                svg.Mark("line", name, colour, years, levels.xs((site, measure, season)).reindex(years) * scale)
            )
        names = {year: year_label(timeline, year, season) for year in years}
        ticks = svg.year_ticks(years[0], years[-1], names.__getitem__)
        yield Figure(site_title(site), svg.chart(site_title(site), unit, marks, ticks, names=names))


def _causes(rows: pd.DataFrame, timeline: Timeline) -> Grid:
    unit, scale = _shown(rows["measure"].iloc[0])
    columns = ["forecast", *PARTS, "actual"]
    grid = Grid(
        [f"Site ({unit})", "Year", *(capital(name.replace("_", " ")) for name in columns), "Note"], "llrrrrrrrl"
    )
    for row in rows.to_dict("records"):
        places = decimals(row["actual"] * scale)
        cells = (number(row[name] * scale, places, signed=name in PARTS) for name in columns)
        grid.add(site_title(row["site"]), year_label(timeline, row["year"], row["season"]), *cells, row["note"])
    return grid
