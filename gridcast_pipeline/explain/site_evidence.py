"""The evidence on an answer's page: short, rounded, and about that site alone."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import PurePath
from typing import Any

from gridcast_pipeline.core.wording import place_of
from gridcast_pipeline.explain import decided, subject
from gridcast_pipeline.explain.document import Scale, Section
from gridcast_pipeline.explain.evidence import chosen_models, sites_behind
from gridcast_pipeline.explain.forecast_parts import fitted_site
from gridcast_pipeline.explain.makeup import Kind, base_year, makeup
from gridcast_pipeline.explain.periods import driver_path, label_of
from gridcast_pipeline.explain.source_rows import driver_source, drivers_named
from gridcast_pipeline.outputs.report.wording import capital, counted, number
from gridcast_pipeline.results.manifest import InputRecord
from gridcast_pipeline.results.reading import Results, Row

YEARS_SHOWN = 5
ROWS_SHOWN = 5
HASH_SHOWN = 12
# These rows of `corrections` are changes in the network, and not faults in its readings.
RESTATED = ("transfer", "switching")
EVENTS = ("lasting_step", "passing_shift", *RESTATED)
EXTENDED = {"trend": "its own trend, extended", "growth": "growth rates in the study", "flat": "held flat"}
SHARED = "shared by the sites"
PATH_END = re.compile(r"[^\w.-]|$")
# What a demand model's observations are.
FITTED_TO = {"combined": "day", "daily_regression": "day", "half_hourly": "half-hour"}
BY_STATION = ("weather", "temperature")


def site_evidence(results: Results, row: Row, scale: Scale) -> list[Section]:
    sections = [
        _history(results, row, scale),
        _drivers(results, row),
        _events(results, row),
        decisions_section(decided.applied(decided.decisions_at(results, row["site"], row["scenario"]))),
        Section(title="Method and data", note=" ".join([*_model(results, row), *_repairs(results, row)])),
        shortened("Warnings", [{"": own["message"]} for own in results.rows("notices", row["site"], level="warning")]),
        _files(results, row),
    ]
    return [section for section in sections if section.rows or section.note]


def shortened(title: str, rows: Sequence[dict[str, Any]]) -> Section:
    note = f"{ROWS_SHOWN} of {len(rows):,}." if len(rows) > ROWS_SHOWN else ""
    return Section(title=title, note=note, rows=list(rows[:ROWS_SHOWN]))


def decisions_section(rows: Iterable[dict[str, Any]]) -> Section:
    shown = [
        {
            "Decision": row["name"],
            "Change": row.get("change", ""),
            "Effect": row["outcome"],
            "Reason": row["reason"],
            "By": ", ".join(filter(None, (row["author"], (row["date"] or "")[:10]))),
        }
        for row in rows
    ]
    return shortened("Decisions", shown)


def _history(results: Results, row: Row, scale: Scale) -> Section:
    series = [own for own in subject.history_of(results, row) if own.values]
    years = sorted(series[0].values)[-YEARS_SHOWN:] if series else []
    rows = [
        {scale.unit: own.label}
        | {
            label_of(results, y, row.get("season")): scale.number(own.values[y]) if y in own.values else ""
            for y in years
        }
        for own in series
    ]
    return Section(title=f"Past {subject.measure_words(row)}", rows=rows)


def _drivers(results: Results, row: Row) -> Section:
    used = [key.name for key, value in makeup(results, row).items() if key.kind is Kind.DRIVER and value]
    site, years, rows = fitted_site(results, row), (base_year(results, row), row["year"]), []
    for driver in drivers_named(results, used):
        path = driver_path(results, site, row["scenario"], driver)
        if made := results.row("site_drivers", site, scenario=row["scenario"], driver=driver, year=row["year"]):
            if made["origin"] == SHARED:
                key = made.pick("scenario", "driver", "year")
                made = next(
                    (own for one in results.members(site) for own in results.rows(made.table, one, **key)), made
                )
            given = driver_source(results, site, row["scenario"], driver, row["year"], made["value"])
            origin = EXTENDED.get(made["origin"], made["origin"])
            source = place_of(given) if given else origin
            values = {label_of(results, year): number(path[year]) for year in years if year in path}
            rows.append({"Driver": driver} | values | {"Source": source})
    return Section(title="Drivers", rows=rows)


def _events(results: Results, row: Row) -> Section:
    """The latest first. A group's are the sites that opened or closed, as load moved within it changes nothing."""
    told = [
        f"{own['member']} {own['change']} on {own['date'][:10]}, with about {number(own['size_mw'])} MW"
        for own in results.rows("group_changes", row["site"])
    ]
    for own in results.rows("corrections", row["site"]):
        if own["reason"] in EVENTS:
            when = f"from {own['start'][:10]} to {own['end'][:10]}, " * (own["reason"] in RESTATED)
            # A guess at where the load went is for the analyst to settle.
            told.append(capital(when + own["detail"].partition("; perhaps ")[0]))
    return shortened("Changes in the network and steps in the load", [{"": line} for line in reversed(told)])


def _model(results: Results, row: Row) -> Iterator[str]:
    if row["method"] == "planned":
        yield "It has no model and no readings of its own."
        return
    chosen = chosen_models(results, row)
    yield f"The method is {row['method']}" + (f" ({chosen[0]['model']})." if len(chosen) == 1 else ".")
    if len(chosen) == 1 and (r_squared := chosen[0]["r_squared"]) is not None and chosen[0]["observations"]:
        noun = FITTED_TO.get(row["method"], "observation") if "season" in row else "observation"
        points = counted(int(chosen[0]["observations"]), noun)
        yield f"It was fitted to {points}, and accounts for {r_squared:.0%} of their variation."
    if stations := stations_of(results, row["site"]):
        yield f"Weather is from {subject.listed(stations)}."


def _repairs(results: Results, row: Row) -> Iterator[str]:
    hours: Counter[str] = Counter()
    for site in sites_behind(results, row):
        for own in results.rows("corrections", site):
            if own["reason"] not in EVENTS and own["energy_before_mwh"] != own["energy_after_mwh"]:
                span = datetime.fromisoformat(own["end"]) - datetime.fromisoformat(own["start"])
                hours[own["reason"].replace("_", " ")] += round(span.total_seconds() / 1800)
    if not hours:
        yield from ["No reading was repaired."] * (row["method"] != "planned")
        return
    causes = subject.listed([f"{reason} {_hours(count)}" for reason, count in hours.most_common()])
    yield f"{_hours(hours.total())} of readings were repaired: {causes}. A repaired reading never sets a peak."


def _hours(half_hours: int) -> str:
    return f"{half_hours / 2:g} h" if half_hours < 20 else f"{half_hours / 2:,.0f} h"


def stations_of(results: Results, site: str) -> list[str]:
    settings, found = results.settings, list[str]()
    for own in results.members(site) or [site]:
        given = [(table or {}).get("stations") for table in (settings["sites"].get(own), settings["site_defaults"])]
        stated = next((stations for stations in given if isinstance(stations, dict) and stations), {})
        ruled = [row["value"] for row in decided.applied(results.rows(decided.TABLE, own), "station")]
        found += ruled or [row["station"] for row in results.rows("station_choices", own) if row["weight"]] or stated
    return list(dict.fromkeys(found))


def files_of(results: Results, site: str) -> list[InputRecord]:
    """The input files that hold something of the site. Where results do not say what a file holds, it may."""
    sites, lineage = {site, *results.members(site)}, results.lineage
    stations = stations_of(results, site)
    stations += [
        one for pair in results.settings["weather"]["successors"].items() if {*pair} & {*stations} for one in pair
    ]
    held = {
        kind: [row["source_file"] for own in sites for row in results.source_rows(kind, own)]
        for kind in lineage.source_rows
    }
    for kind, files in lineage.contents.items():
        held[kind] = [
            file for name in ("", *(stations if kind in BY_STATION else sites)) for file in files.get(name, ())
        ]
    if not decided.decisions_at(results, site):
        held[decided.TABLE] = []
    # The name of a workbook's sheet, or of an archive's member, starts with that of its file.
    paths = {
        kind: {file[: end.start()] for file in set(files) for end in PATH_END.finditer(file)}
        for kind, files in held.items()
    }
    return [record for record in results.manifest.inputs if record.path in paths.get(record.kind, (record.path,))]


def input_section(results: Results, row: Row) -> Section:
    """Every file of the site that the stages behind the row can see, for the full workings."""
    kinds, inputs = results.lineage.tables[row.table].inputs, results.manifest.inputs
    places = results.filing.inputs if results.filing else [""] * len(inputs)
    own = files_of(results, row["site"]) if row.get("site") else inputs
    counts, kept = Counter(record.kind for record in own), set(map(id, own))
    rows = [
        {"kind": record.kind, "file": record.path, "sha256": record.sha256, "in_the_filing": place}
        for record, place in zip(inputs, places, strict=True)
        if id(record) in kept and (record.kind in kinds or not kinds)
    ]
    # One input may be hundreds of files, which should not push the others out of sight.
    return Section(title="Input files", rows=sorted(rows, key=lambda listed: counts[listed["kind"]]))


def _files(results: Results, row: Row) -> Section:
    by_kind: dict[str, list[dict[str, str]]] = {}
    for listed in input_section(results, row).rows:
        by_kind.setdefault(listed["kind"], []).append(listed)
    told = [
        f"{kind.replace('_', ' ')}: "
        + (
            f"{PurePath(own[0]['file']).name} ({own[0]['sha256'][:HASH_SHOWN]})"
            if len(own) == 1
            else counted(len(own), "file")
        )
        for kind, own in by_kind.items()
    ]
    return Section(title="Input files, with the start of each one's SHA-256", note=capital("; ".join(told)) + ".")
