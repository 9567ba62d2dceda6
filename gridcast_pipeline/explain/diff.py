"""What changed between two forecasts, and why."""

from collections.abc import Iterator, Mapping
from typing import Any

from gridcast_pipeline.core.errors import GridcastError, did_you_mean
from gridcast_pipeline.explain import decided
from gridcast_pipeline.explain.bridge import basis_of, bridge
from gridcast_pipeline.explain.causes import Pair
from gridcast_pipeline.explain.document import Document, Section
from gridcast_pipeline.explain.forecast_parts import LEVEL, measure_of, outcome_column
from gridcast_pipeline.explain.selection import FORECASTS, narrowed
from gridcast_pipeline.results.changes import CALENDAR, changed_inputs
from gridcast_pipeline.results.reading import Results, Row
from gridcast_pipeline.study.base import TOTAL

Match = tuple[Row, Row]
SITES_BRIDGED = 6
HEADLINE_POE = {"energy": 50, "peak": 10, "minimum": 90}
# These say which thing a small input's row is about. Its other columns are its values.
ROW_KEYS = (
    *(
        "site",
        "from_site",
        "to_site",
        "scenario",
        "driver",
        "name",
        "vehicle_type",
        "customer_class",
        "season",
        "reason",
    ),
    *("year", "date", "month", "time", "start", "poe"),
)


def matches(
    pair: Pair, table: str | None = None, wanted: Mapping[str, str] = {}, old_scenario: str | None = None
) -> list[Match]:
    """The old and new rows of each wanted number that both forecasts have."""
    if old_scenario is not None and old_scenario not in (known := pair.old.settings["scenarios"]):
        raise GridcastError(f"The old forecast has no scenario '{old_scenario}'. {did_you_mean(old_scenario, known)}")
    found, errors = [], []
    for name in [table] if table else FORECASTS.values():
        rows = pair.new.rows(name, wanted.get("site")) or pair.new.rows(name)
        try:
            for column, written in wanted.items():
                rows = narrowed(rows, column, written) if rows else rows
        except GridcastError as error:
            errors.append(error)
            continue
        for new in rows:
            key = new.pick(*LEVEL) | ({"scenario": old_scenario} if old_scenario else {})
            if old := pair.old.row(name, new["site"], **key):
                found.append((old, new))
    if not found and (wanted or table):
        raise errors[-1] if errors else GridcastError("The old forecast does not have that number.")
    return found


def _headlines(pair: Pair, found: list[Match], by_site: bool = False) -> list[Match]:
    """For each measure and season, what is left open is the total, the main scenario, the last year and a usual POE."""
    groups: dict[tuple[str, ...], list[Match]] = {}
    for old, new in found:
        groups.setdefault((new.table, new.get("season", ""), new["site"] if by_site else ""), []).append((old, new))

    def usual(match: Match) -> tuple[bool, bool, bool, int]:
        new = match[1]
        poe = HEADLINE_POE[measure_of(new)]
        return new["site"] == TOTAL, new["scenario"] == pair.new.main_scenario, new["poe"] == poe, new["year"]

    chosen = [max(group, key=usual) for group in groups.values()]
    # The year's minimum is one of the seasons', so it can stand for them.
    annual = {new["site"] for _, new in chosen if new.get("season") == "annual"}
    return [
        (o, n) for o, n in chosen if measure_of(n) != "minimum" or n["season"] == "annual" or n["site"] not in annual
    ]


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
        Section(title="Rows of small inputs", rows=list(_changed_rows(pair))),
    ]
    same = {"settings": pair.settings, "software": pair.software, "input files": inputs}
    if unchanged := [name for name, changes in same.items() if not changes]:
        facts.append(f"The same in both: {', '.join(unchanged)}.")
    return Document(
        title="What changed",
        facts=facts,
        numbers=[bridge(pair, *match) for match in (*_headlines(pair, found), *_transferred(pair, found))],
        sections=[section for section in sections if section.rows],
    )


def bridge_rows(pair: Pair, found: list[Match]) -> Iterator[dict[str, Any]]:
    """Every bridge as rows. A number's steps, the old forecast among them, add up to its `new`."""
    for old, new in found:
        whole = bridge(pair, old, new)
        key = {"measure": measure_of(new), "site": new["site"]} | {name: new.get(name, "annual") for name in LEVEL}
        for step in whole.parts:
            values = {"step": step.label, "value": step.value, "new": whole.value, "unit": whole.unit}
            yield key | values | {"basis": basis_of(step)}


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


def _changed_rows(pair: Pair) -> Iterator[dict[str, Any]]:
    for kind in dict.fromkeys([*pair.new.lineage.source_rows, *pair.old.lineage.source_rows]):
        old, new = _keyed(pair.old, kind), _keyed(pair.new, kind)
        for key in dict.fromkeys([*new, *old]):
            (was, old_place), (now, new_place) = old.get(key, ([], "")), new.get(key, ([], ""))
            if sorted(was) != sorted(now):
                values = {"old": "; ".join(was) or "(no row)", "new": "; ".join(now) or "(no row)"}
                yield {"input": kind, "about": key} | values | {"where": new_place or f"was {old_place}"}


def _keyed(results: Results, kind: str) -> dict[str, tuple[list[str], str]]:
    """Each thing's values as text, and where its first row is."""
    stored = results.lineage.source_rows.get(kind)
    keyed: dict[str, tuple[list[str], str]] = {}
    if stored is None:
        return keyed
    for cells in stored.rows:
        row = dict(zip(stored.columns, cells, strict=True))
        place = f"{row.pop('source_file')}, row {row.pop('source_row')}"
        row = {name: value for name, value in row.items() if value not in (None, "")}
        key = ", ".join(str(row.pop(name)).removesuffix(" 00:00:00") for name in ROW_KEYS if name in row)
        keyed.setdefault(key, ([], place))[0].append(", ".join(f"{name} {value}" for name, value in row.items()))
    return keyed
