"""The inputs, settings and decisions that differ between two forecasts, for all sites or for one."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from gridcast_pipeline.explain import bridge, causes, decided
from gridcast_pipeline.explain.causes import Pair
from gridcast_pipeline.explain.document import Section
from gridcast_pipeline.explain.site_evidence import decisions_section, files_of, shortened
from gridcast_pipeline.explain.source_rows import SITE_COLUMNS
from gridcast_pipeline.explain.subject import listed
from gridcast_pipeline.outputs.report.wording import capital
from gridcast_pipeline.results.changes import changed_inputs
from gridcast_pipeline.results.reading import Results, Row

LISTED_ELSEWHERE = re.compile(r"inputs\.|cleaning\.(keep|discard|transfers)\b")
# These say which thing a small input's row is about. Its other columns are its values.
ROW_KEYS = (
    *SITE_COLUMNS,
    *("scenario", "driver", "name", "vehicle_type", "customer_class", "season", "reason"),
    *("year", "date", "month", "time", "start", "poe"),
)
# The inputs behind columns that no adjustment makes, by the start of the column's name.
LATE_INPUTS = {"planned_transfer": "planned_transfers", "reconciliation": "system_forecast"}


def differences(pair: Pair, old: Row, new: Row) -> Iterator[str]:
    """What differs behind one number, in the words of its opening sentences."""
    found = bridge.causes_of(pair, old, new, [])
    was, now = pair.old.manifest.last_day, pair.new.manifest.last_day
    if was != now:
        yield f"{'new' if now > was else 'less'} history, to {now:%B %Y} in place of {was:%B %Y}"
    elif bridge.HISTORY in found and not pair.only_decisions:
        yield "revised history" + " at other sites" * (not causes.history_changed(pair, old, new))
    if bridge.DRIVERS in found:
        yield "the drivers' projections"
    if changes := causes.model_changes(pair, old, new):
        yield f"the model, in that {listed(changes)}"
    if (before := set(pair.old.members(old["site"]))) != (after := set(pair.new.members(new["site"]))):
        yield f"its sites ({bridge.moved_sites(before, after)})"
    if decisions := causes.decision_changes(pair, old, new):
        yield f"decisions ({listed(list(dict.fromkeys(row['name'] for row in decisions)))})"
    if causes.adjustments_changed(pair, old, new):
        yield "adjustments"
    for name, kind in LATE_INPUTS.items():
        column = f"{name}_{'mw' if 'season' in new else 'mwh'}"
        if old.get(column, 0.0) != new.get(column, 0.0) and any(_changed(pair, kind, None)):
            yield f"the {kind.replace('_', ' ')}"


def what_differs(pair: Pair, site: str) -> list[Section]:
    """The evidence on an answer's page."""
    sides = (pair.old, pair.new)
    sites = {"", site, *(member for results in sides for member in results.members(site))}
    decisions = [row for row in decided.changed_rows(*sides) if {row["site"] or "", row["to_site"] or None} & sites]
    rows = [
        {"Input": row["input"].replace("_", " "), "About": row["about"]}
        | {"Old": row["old"], "New": row["new"], "Where": row["where"]}
        for row in changed_rows(pair, sites)
    ]
    files = changed_inputs(*(files_of(results, site) for results in sides))
    others = {name for results in sides for name in results.settings["sites"]} - sites
    theirs = tuple(f"sites.{name}." for name in others)
    settings = [line for line in pair.settings if not line.startswith(theirs) and not LISTED_ELSEWHERE.match(line)]
    told = {
        "input files": [f"{own['path']} {own['change']}" for own in files],
        "settings": [line.replace(": ", " from ", 1).replace(" -> ", " to ") for line in settings],
        "software": [line.replace(": ", " from ", 1).replace(" -> ", " to ") for line in pair.software],
    }
    note = " ".join(f"{capital(what)}: {listed(changes) or 'no change'}." for what, changes in told.items())
    sections = [decisions_section(decisions), shortened("Rows of inputs", rows)]
    return [
        *(section for section in sections if section.rows),
        Section(title="Files, settings and software", note=note),
    ]


def changed_rows(pair: Pair, sites: Collection[str] | None = None) -> Iterator[dict[str, Any]]:
    for kind in dict.fromkeys([*pair.new.lineage.source_rows, *pair.old.lineage.source_rows]):
        yield from _changed(pair, kind, sites)


def _changed(pair: Pair, kind: str, sites: Collection[str] | None) -> Iterator[dict[str, Any]]:
    old, new = _keyed(pair.old, kind, sites), _keyed(pair.new, kind, sites)
    for key in dict.fromkeys([*new, *old]):
        (was, old_place), (now, new_place) = old.get(key, ([], "")), new.get(key, ([], ""))
        if sorted(was) != sorted(now):
            values = {"old": "; ".join(was) or "(no row)", "new": "; ".join(now) or "(no row)"}
            yield {"input": kind, "about": key} | values | {"where": new_place or f"was {old_place}"}


def _keyed(results: Results, kind: str, sites: Collection[str] | None) -> dict[str, tuple[list[str], str]]:
    """Each thing's values as text, and where its first row is."""
    stored = results.lineage.source_rows.get(kind)
    keyed: dict[str, tuple[list[str], str]] = {}
    if stored is None:
        return keyed
    for cells in stored.rows:
        row = dict(zip(stored.columns, cells, strict=True))
        owners = [row[name] for name in SITE_COLUMNS if name in row] or [""]
        if sites is not None and not any(owner in sites for owner in owners):
            continue
        place = f"{row.pop('source_file')}, row {row.pop('source_row')}"
        row = {name: value for name, value in row.items() if value not in (None, "")}
        key = ", ".join(str(row.pop(name)).removesuffix(" 00:00:00") for name in ROW_KEYS if name in row)
        keyed.setdefault(key, ([], place))[0].append(", ".join(f"{name} {value}" for name, value in row.items()))
    return keyed
