"""What changed between two forecasts, and why."""

from collections.abc import Iterator, Mapping
from typing import Any

from gridcast_pipeline.core.errors import GridcastError, did_you_mean
from gridcast_pipeline.explain import decided
from gridcast_pipeline.explain.bridge import OLD, basis_of, bridge
from gridcast_pipeline.explain.causes import Pair
from gridcast_pipeline.explain.change import change_of, split_steps
from gridcast_pipeline.explain.differences import changed_rows, what_differs
from gridcast_pipeline.explain.document import Document, Section
from gridcast_pipeline.explain.forecast_parts import LEVEL, measure_of, outcome_column
from gridcast_pipeline.explain.selection import FORECASTS, headline_rows, rows_wanted
from gridcast_pipeline.explain.sums import unit_of
from gridcast_pipeline.results.changes import CALENDAR, changed_inputs
from gridcast_pipeline.results.reading import Results, Row

Match = tuple[Row, Row]
SITES_BRIDGED = 6
SPLIT = "split"


def matches(
    pair: Pair, table: str | None = None, wanted: Mapping[str, str] = {}, old_scenario: str | None = None
) -> list[Match]:
    """The old and new rows of each wanted number that both forecasts have."""
    if old_scenario is not None and old_scenario not in (known := pair.old.settings["scenarios"]):
        raise GridcastError(f"The old forecast has no scenario '{old_scenario}'. {did_you_mean(old_scenario, known)}")
    found = []
    for new in rows_wanted(pair.new, [table] if table else FORECASTS.values(), wanted):
        key = new.pick(*LEVEL) | ({"scenario": old_scenario} if old_scenario else {})
        if old := pair.old.row(new.table, new["site"], **key):
            found.append((old, new))
    if not found and (wanted or table):
        raise GridcastError("The old forecast does not have that number.")
    return found


def _headlines(pair: Pair, found: list[Match], by_site: bool = False) -> list[Match]:
    olds = {(new.table, new.number): old for old, new in found}
    return [(olds[new.table, new.number], new) for new in headline_rows(pair.new, [new for _, new in found], by_site)]


def _transferred(pair: Pair, found: list[Match]) -> list[Match]:
    """A transfer leaves the total as it was, so each site that one has changed gets a bridge of its own."""
    column, shown = "planned_transfer_mw", {new["site"] for _, new in _headlines(pair, found)}
    changed = [
        (old, new)
        for old, new in found
        if measure_of(new) == "peak" and new["site"] not in shown and old.get(column, 0.0) != new.get(column, 0.0)
    ]
    highest = sorted(_headlines(pair, changed, by_site=True), key=lambda match: max(row["demand_mw"] for row in match))
    sites = {new["site"]: (old, new) for old, new in highest}.values()
    largest = sorted(sites, key=lambda match: -abs(match[1].get(column, 0.0) - match[0].get(column, 0.0)))
    return largest[:SITES_BRIDGED]


def compare(
    old: Results,
    new: Results,
    table: str | None = None,
    wanted: Mapping[str, str] = {},
    old_scenario: str | None = None,
) -> Document:
    pair = Pair(old, new)
    found = matches(pair, table, wanted, old_scenario)
    facts = [f"Old: {old.description}.", f"New: {new.description}."]
    if old_scenario:
        facts.append(f"The old numbers are those of the scenario {old_scenario}.")
    if old.manifest.last_day > new.manifest.last_day:
        facts.append("Take care: the old forecast has the later history. Give the earlier forecast first.")
    if any(line.startswith(CALENDAR) for line in pair.settings):
        facts.append("Take care: the clock, year or seasons changed, so the same name may be another stretch of time.")
    if not found:
        facts.append("The two have no site, scenario and year in common. For a renamed scenario, give --old-scenario.")
    elif all(before[outcome_column(before)] == after[outcome_column(after)] for before, after in found):
        facts.append(f"No change in any of the {len(found):,} numbers compared.")
    inputs = changed_inputs(old.manifest.inputs, new.manifest.inputs)
    sections = [
        Section(title="By site, largest change first", rows=_by_site(pair, found)),
        Section(title="Decisions", rows=list(decided.changed_rows(old, new))),
        Section(title="In one forecast only, and so without a bridge", rows=list(_unmatched(pair))),
        Section(title="Settings (old -> new)", rows=[{"change": line} for line in pair.settings]),
        Section(title="Software (old -> new)", rows=[{"change": line} for line in pair.software]),
        Section(title="Input files", rows=inputs),
        Section(title="Rows of small inputs", rows=list(changed_rows(pair))),
    ]
    same = {"settings": pair.settings, "software": pair.software, "input files": inputs}
    if unchanged := [name for name, changes in same.items() if not changes]:
        facts.append(f"The same in both: {', '.join(unchanged)}.")
    headlines = [*_headlines(pair, found), *_transferred(pair, found)]
    return Document(
        title="What changed",
        facts=facts,
        numbers=[bridge(pair, *match) for match in headlines],
        sections=[section for section in sections if section.rows],
        answers=[change_of(pair, *match) for match in headlines],
        evidence=what_differs(pair, headlines[0][1]["site"]) if headlines else [],
    )


def about_one_site(document: Document) -> Document:
    """Without the sections of the workings, which list every site's decisions, settings and inputs."""
    return document.model_copy(update={"sections": []})


def bridge_rows(pair: Pair, found: list[Match]) -> Iterator[dict[str, Any]]:
    """Every bridge as rows. A number's steps, the old forecast among them, add up to its `new`."""
    for old, new in found:
        whole = bridge(pair, old, new)
        for step in whole.parts:
            values = {"step": step.label, "value": step.value, "new": whole.value, "unit": whole.unit}
            yield _key(new) | values | {"basis": basis_of(step)}


def split_rows(pair: Pair, found: list[Match]) -> Iterator[dict[str, Any]]:
    """As `bridge_rows`, with the steps of each split."""
    for old, new in found:
        column = outcome_column(new)
        for step, value in ({OLD: old[column]} | split_steps(pair, old, new)).items():
            yield _key(new) | {
                "step": step,
                "value": value,
                "new": new[column],
                "unit": unit_of(column),
                "basis": SPLIT,
            }


def _key(row: Row) -> dict[str, Any]:
    return {"measure": measure_of(row), "site": row["site"]} | {name: row.get(name, "annual") for name in LEVEL}


def _by_site(pair: Pair, found: list[Match]) -> list[dict[str, Any]]:
    rows = []
    for old, new in _headlines(pair, found, by_site=True):
        was, now = old[outcome_column(old)], new[outcome_column(new)]
        if was != now:
            key = {"site": new["site"], "measure": measure_of(new)} | {name: new.get(name) for name in LEVEL}
            percent = round(100 * (now - was) / abs(was), 2) if was else None
            rows.append(key | {"old": was, "new": now, "change_pct": percent})
    rows.sort(key=lambda row: -abs(row["change_pct"] or 0))
    return rows if len({row["site"] for row in rows}) > 1 else []


def _unmatched(pair: Pair) -> Iterator[dict[str, Any]]:
    for column, table in {"site": "energy", "scenario": "energy", "year": "energy", "season": "peak"}.items():
        old, new = ({row[column] for row in side.rows(FORECASTS[table])} for side in (pair.old, pair.new))
        for side, only in (("old", old - new), ("new", new - old)):
            if only:
                yield {"only_in": side, "what": column, "which": ", ".join(map(str, sorted(only)))}
