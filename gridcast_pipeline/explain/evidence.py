"""What stands behind a number's arithmetic: its model, drivers, history, corrections and input files."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from gridcast_pipeline.core.wording import place_of
from gridcast_pipeline.explain.arithmetic import repair_mwh
from gridcast_pipeline.explain.document import Section
from gridcast_pipeline.explain.forecast_parts import fitted_site, measure_of, method_run
from gridcast_pipeline.explain.source_rows import Record, adjustment_sources, driver_source, drivers_named, ingredients
from gridcast_pipeline.explain.sums import name_of
from gridcast_pipeline.results.reading import Results, Row

# These describe a fit at more length than an explanation needs, and are named instead.
LONG_TABLES = ("model_candidates", "model_diagnostics", "model_printouts", "monthly_fits")


def _section(title: str, rows: Iterable[Row], without: Iterable[str] = (), note: str = "") -> Iterator[Section]:
    if rows := list(rows):
        hidden = {*without, *(["site"] if len({row.get("site") for row in rows}) == 1 else [])}
        records = [{"row": row.number} | {k: v for k, v in row.items() if k not in hidden} for row in rows]
        yield Section(title=f"{title} ({rows[0].table}.csv)", note=note, rows=records)


def sites_behind(results: Results, row: Row) -> list[str]:
    return results.members(row.get("site", "")) or [row.get("site", "")]


def modelled_sites(results: Results, row: Row) -> list[str]:
    """Those whose models made the row: a group without a model of its own is the sum of its sites'."""
    site = fitted_site(results, row)
    is_sum = measure_of(row) == "energy" and "target" not in row and not results.rows("energy_baselines", site)
    return (results.members(site) if is_sum else None) or [site]


def _workings(results: Results, row: Row, table: str) -> list[Row]:
    """The rows of a table of workings that are about the row's own model."""
    method, seasons, subject = method_run(results, row), results.settings["seasons"], row.get("season")

    def bears(own: Row) -> bool:
        if "target" in row:
            return bool(own["target"] == row["target"])
        season = next((name for name in seasons if f"{own['target']} ".startswith(f"{name} ")), None)
        if subject is None:
            return season is None and own["target"] != "peak"
        return season == subject or (season is None and own["target"] != "energy")

    rows = (own for site in modelled_sites(results, row) for own in results.rows(table, site, method=method))
    return list(filter(bears, rows))


def chosen_models(results: Results, row: Row) -> list[Row]:
    return [own for own in _workings(results, row, "model_candidates") if own["verdict"] == "chosen"]


def model_sections(results: Results, row: Row) -> Iterator[Section]:
    """The chosen model, and every table of workings that its method publishes."""
    method, candidates = method_run(results, row), _workings(results, row, "model_candidates")
    verdicts = ", ".join(f"{n} {verdict}" for verdict, n in sorted(Counter(c["verdict"] for c in candidates).items()))
    chosen = [
        Row(c.table, c.number, c.pick("site", "target", "model", "observations", "r_squared", "reason").items())
        for c in chosen_models(results, row)
    ]
    note = f"Candidates: {verdicts}. That table says why each lost, and model_diagnostics.csv has the tests."
    yield from _section(f"The {method} model", chosen, note=note if len(candidates) > len(chosen) else "")
    for table, record in results.lineage.tables.items():
        if {"site", "method", "target"} <= record.columns.keys() and table not in LONG_TABLES:
            yield from _section("Its workings", _workings(results, row, table), ("method", "model"), record.description)


def driver_sections(results: Results, row: Row, terms: Iterable[str]) -> Iterator[Section]:
    """Each driver that the terms name, from the number's year back, with the input row that gave each value."""
    drivers, records = drivers_named(results, terms), list[Record]()
    sites = [row["site"]] if row.table == "site_drivers" else modelled_sites(results, row)
    # A season may end after the study's year of the same name.
    last = row["year"] + ("season" in row)
    for site in sites:
        made_of = results.members(site)
        for driver in drivers:
            for owner in (site, *made_of):
                for name in ingredients(results, driver, owner):
                    records += _driver_records(results, owner, row["scenario"], name, last)
    if row.table == "site_drivers":
        records = [record for record in records if record["year"] == row["year"] or row["origin"] != "given"]
    # The number's own year first, because a long list is cut short.
    records.sort(key=lambda record: abs(record["year"] - row["year"]))
    if records:
        yield Section(title="Drivers (site_drivers.csv), and the input rows that gave them", rows=records)


def _driver_records(results: Results, site: str, scenario: str, driver: str, last_year: int) -> Iterator[Record]:
    made = {own["year"]: own for own in results.rows("site_drivers", site, scenario=scenario, driver=driver)}
    years = made or {own["year"] for own in results.source_rows("drivers", site) if own["driver"] == driver}
    for year in sorted(year for year in years if year <= last_year):
        own: dict[str, Any] = made.get(year, {})
        source = driver_source(results, site, scenario, driver, year, own.get("value"))
        if own or source:
            yield {
                "site": site,
                "driver": driver,
                "year": year,
                "value": (own or source)["value"],
                "origin": own.get("origin", "given"),
                "source_file": source.get("source_file"),
                "source_row": source.get("source_row"),
            }


def adjustment_sections(results: Results, row: Row, adjustments: Iterable[str]) -> Iterator[Section]:
    shown = set()
    for adjustment in adjustments:
        scenario = results.settings["adjustments"].get(adjustment, {}).get("scenario") or row["scenario"]
        for kind in results.lineage.adjustments.get(adjustment, ()):
            found = (
                adjustment_sources(results, kind, site, scenario, row["year"]) for site in sites_behind(results, row)
            )
            records = {(r["source_file"], r["source_row"], r["site"]): r for rows in found for r in rows}
            if records and (kind, scenario) not in shown:
                shown.add((kind, scenario))
                yield Section(title=f"Input rows of {kind}, for {name_of(adjustment)}", rows=list(records.values()))


def history_sections(results: Results, row: Row) -> Iterator[Section]:
    site = row["site"]
    if measure_of(row) == "peak":
        rows = results.rows("peak_history", site, season=row["season"])
        yield from _section("Past peaks", rows[::-1], ("season", "basis"))
    note = "metered + outage − spot load + weather = normalised. Adding PV gives underlying energy."
    yield from _section("Normalised history", results.rows("energy_history", site)[::-1], note=note)
    yield from _section("Sites that opened or closed", results.rows("group_changes", site)[::-1])


def correction_sections(results: Results, row: Row, span: tuple[str, str] = ("", "9")) -> Iterator[Section]:
    """The corrections that overlap the span, and the recorded outages behind them."""
    rows = [
        own
        for site in dict.fromkeys((*sites_behind(results, row), ""))
        for own in results.rows("corrections", site)
        if own["start"] < span[1] and own["end"] > span[0]
    ]
    others = [own for own in rows if own.get("input", "load") != "load"]
    rows = [own for own in rows if own.get("input", "load") == "load"]
    rows.sort(key=lambda own: -abs(repair_mwh(own)))
    counts = ", ".join(f"{count:,} {reason}" for reason, count in Counter(own["reason"] for own in rows).most_common())
    with_sources = []
    for own in rows:
        outages = results.source_rows("outages", own["site"]) if own["reason"] == "outage" else []
        records = [o for o in outages if o["start"] < own["end"] and o["end"] > own["start"]]
        recorded = "; ".join(map(place_of, records))
        with_sources.append(Row(own.table, own.number, [*own.items(), ("recorded_in", recorded)]))
    yield from _section("Corrections to the load", with_sources, ("detail",), f"Largest first: {counts}.")
    yield from _section("Corrections to other inputs", others)


def warning_sections(results: Results, row: Row) -> Iterator[Section]:
    sites = dict.fromkeys((row.get("site", ""), *sites_behind(results, row), ""))
    warnings = [own for site in sites for own in results.rows("notices", site, level="warning")]
    yield from _section("Warnings", warnings, ("level", "stage", "topic"))
