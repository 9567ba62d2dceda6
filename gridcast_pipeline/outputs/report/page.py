"""`report.html`: the headline, what needs attention, each site's section, and how it was all made."""

import re
from calendar import month_name
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import PureWindowsPath

from markupsafe import Markup, escape

from gridcast_pipeline.models.methods import ENERGY_METHODS, PEAK_METHODS
from gridcast_pipeline.outputs.report.attention import lead
from gridcast_pipeline.outputs.report.contents import Contents
from gridcast_pipeline.outputs.report.decisions import decision_grid, site_grids
from gridcast_pipeline.outputs.report.forecasts import (
    MINIMUM,
    Forecast,
    Row,
    grouped,
    highest_peak,
    site_forecasts,
)
from gridcast_pipeline.outputs.report.layout import Figure, Grid, render, script
from gridcast_pipeline.outputs.report.outlook import Outlook
from gridcast_pipeline.outputs.report.settings import used_settings
from gridcast_pipeline.outputs.report.wording import number, percent, site_title, words, year_label
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.decisions import APPLIED
from gridcast_pipeline.schemas.report import DetailSections, SiteSections
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.report import FEW_SITES

SITES_OPEN = FEW_SITES
"""With more sites than this their sections start closed, and the browser does no work on one until it is opened."""


@dataclass(frozen=True)
class PastAccuracy:
    """What the report shows of a backtest."""

    summary: str = ""
    cautions: list[str] = field(default_factory=list)
    grids: list[Grid] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    by_site: dict[str, Grid] = field(default_factory=dict)


@dataclass(frozen=True)
class Tile:
    title: str
    value: str
    unit: str
    lines: list[str]


def report(contents: Contents, backtest: PastAccuracy | None) -> bytes:
    study, timeline, scope = contents.study, contents.timeline, contents.scope
    table = cache(lambda schema: contents.site_table(schema, contents.headline_site))
    view = Outlook(study, site_forecasts(table, timeline), table, {})
    peak = highest_peak(view.forecasts, study.main_scenario)
    attention = list(_attention(contents))
    html = render(
        "report.html",
        contents=contents,
        study=study,
        scope=scope,
        timeline=timeline,
        year=lambda year: year_label(timeline, year),
        month_name=month_name,
        site_title=site_title,
        tiles=[_tile(forecast, study.main_scenario) for forecast in view.shown],
        charts=[view.chart(forecast) for forecast in (view.forecasts[0], peak) if forecast],
        attention=attention,
        lead=lead(contents),
        topics=grouped(attention, "topic"),
        warnings=grouped(attention, "site"),
        notes=grouped((row for row in contents.notices if row["level"] == "note"), "site"),
        # A name is never a part of an id or a link.
        anchors={site: f"site-{place}" for place, site in enumerate(contents.sites)},
        section=lambda site: _section(contents, site),
        sites_open=len(scope.sites) <= SITES_OPEN,
        decisions=decision_grid(contents.decisions),
        site_decisions=site_grids(contents.decisions),
        decided=Counter(row["action"] for row in contents.decisions if row["status"] == APPLIED),
        backtest=backtest,
        methods={"energy": ENERGY_METHODS, "peak": PEAK_METHODS},
        stand_ins=_stand_ins(contents),
        adjustments=_adjustments(view.forecasts),
        settings=list(used_settings(study, scope)),
        script=script("report.js", "hover.js", "copy.js"),
    )
    return _without_folders(str(html), contents.files).encode()


def _section(contents: Contents, site: str) -> Markup:
    parts = (contents.site_table(schema, site)["html"] for schema in (SiteSections, DetailSections))
    return Markup("".join(html for part in parts for html in part))


def _without_folders(html: str, files: Sequence[InputFile]) -> str:
    """The report is mailed, and a study's absolute paths would show its author's disk. The manifest keeps them."""
    absolute = [file.name for file in files if PureWindowsPath(file.name).root]
    folders = {name.removesuffix(PureWindowsPath(name).name) for name in absolute if PureWindowsPath(name).parent.name}
    for folder in sorted(folders, key=len, reverse=True):
        # Only where a path starts, or /data/ would also match within ../data/.
        start = re.escape(escape(folder))
        html = re.sub(rf"{start}(?<![\w<./]{start})", "…/", html)
    return html


def _tile(forecast: Forecast, scenario: str) -> Tile:
    values, places, extreme = forecast.values(scenario), forecast.places, 90 if forecast.measure is MINIMUM else 10
    lines = [f"POE{extreme}: {number(forecast.values(scenario, extreme)[-1], places)}"]
    if len(values) > forecast.start + 1:
        growth, first = percent(forecast.growth(values)), forecast.label(forecast.years[forecast.start])
        change = f"{growth} a year" if growth else f"{number(values[-1] - values[forecast.start], places, True)} in all"
        lines[:0] = [f"From {number(values[forecast.start], places)} in {first}", change]
    title = f"{forecast.title}, {forecast.label(forecast.years[-1])}"
    return Tile(title, number(values[-1], places), forecast.measure.unit, lines)


def _attention(contents: Contents) -> Iterator[Row]:
    """Doubts about the forecast itself come from the last stages, and matter most."""
    warnings = [row for row in contents.notices if row["level"] == "warning"]
    stages = list(dict.fromkeys(row["stage"] for row in warnings))
    yield from sorted(warnings, key=lambda row: -stages.index(row["stage"]))


def _stand_ins(contents: Contents) -> dict[str, Counter[str]]:
    """By measure, the methods that made a site's headline in place of the filed one."""
    rows = [contents.summaries[site] for site in contents.scope.sites]
    filed = {"energy": contents.study.energy.method, "peak": contents.study.peak.method}
    return {
        measure: Counter(
            used
            for row in rows
            if (used := row[f"{measure}_method"]) not in ("", contents.scope.method_at(row["site"], measure, method))
        )
        for measure, method in filed.items()
    }


def _adjustments(forecasts: Sequence[Forecast]) -> list[str]:
    """Those that change any number."""
    parts = {
        name for forecast in forecasts for scenario, poe in forecast.levels for name in forecast.build_up(scenario, poe)
    }
    return [words(name) for name in NAMES if words(name) in parts]
