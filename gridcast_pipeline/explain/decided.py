"""The analyst's decisions behind a number, and those that differ between two forecasts."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from gridcast_pipeline.core.wording import first_few
from gridcast_pipeline.explain.document import Section
from gridcast_pipeline.results.reading import Results, Row
from gridcast_pipeline.study.decisions import OF_NEW_LOADS, methods_named

TABLE = "decisions"
EFFECTIVE = ("site", "action", "start", "end", "value", "to_site", "share", "scenario", *OF_NEW_LOADS)
"""The columns that can change a number."""
ON_FORECASTS = ("growth", "level", "method", "new_load")
NAMES_LISTED = 5


def _sites_behind(results: Results, site: str) -> set[str]:
    # A group's history holds its closed and new sites too, which only the list of all sites has.
    members = results.members(site)
    aside = [row["site"] for row in results.rows("sites") if members and row["status"] == "set aside"]
    return {"", site, *members, *aside}


def _touches(row: Row, sites: Collection[str]) -> bool:
    return (row["site"] or "") in sites or bool(row["to_site"] and row["to_site"] in sites)


def decisions_at(results: Results, site: str, scenario: str | None = None) -> list[Row]:
    """Those for the site, for its sites if it is a group, and for all sites."""
    sites = _sites_behind(results, site)
    rows = (row for row in results.rows(TABLE) if _touches(row, sites))
    return [row for row in rows if not (scenario and row["scenario"]) or row["scenario"] == scenario]


def applied(rows: Iterable[Row], *actions: str) -> list[Row]:
    """Those that did something, of the given actions or of any."""
    return [
        row
        for row in rows
        if row["status"] == "applied" and (row["action"] in actions if actions else row["action"] != "seen")
    ]


def on_baseline(results: Results, row: Row) -> list[Row]:
    """The decisions on growth and level in force for a row of a forecast."""
    rows = applied(decisions_at(results, row["site"], row["scenario"]), "growth", "level")
    if results.members(row["site"]):
        return rows
    ranked = sorted(rows, key=lambda own: (bool(own["site"]), bool(own["scenario"])))
    return list({own["action"]: own for own in ranked}.values())


def named(rows: Iterable[Row]) -> str:
    """`the decision 'A'`, or `the decisions 'A', 'B'`."""
    names = list(dict.fromkeys(f"'{row['name']}'" for row in rows))
    return f"the decision{'s' * (len(names) > 1)} {first_few(names, NAMES_LISTED)}"


def _shown(row: Row) -> dict[str, Any]:
    return row.pick("name", "site", "to_site", "action", "status", "outcome", "reason", "author") | {
        "date": (row["date"] or "")[:10]
    }


def decision_sections(results: Results, row: Row) -> Iterator[Section]:
    if rows := decisions_at(results, row["site"] or "", row.get("scenario")):
        yield Section(title="Decisions", rows=[_shown(own) for own in rows])


def _effect(row: Row) -> tuple[Any, ...]:
    return tuple(row.get(name) or None if name == "type" else row.get(name) for name in EFFECTIVE)


def on_measure(rows: Iterable[Row], measure: str) -> list[Row]:
    """Those that can move a baseline of that measure. That of energy knows nothing of new loads or of peak methods."""
    return [
        row
        for row in rows
        if measure != "energy"
        or ("energy" in methods_named(row["value"]) if row["action"] == "method" else row["action"] != "new_load")
    ]


def causes_named(own: Sequence[Row], everywhere: Sequence[Row]) -> str:
    """A decision on one site's history reaches the others, as they borrow the network's typical growth."""
    names = {row["name"] for row in own}
    others = [row for row in everywhere if row["action"] not in ON_FORECASTS and row["name"] not in names]
    if not own:
        return f"{named(others or everywhere)} at other sites"
    return named(own) + ", with any effect of those on other sites' history" * bool(others)


def comparable(rows: Iterable[Row], other: Results) -> list[Row]:
    """Results from before there was a table of decisions list their rulings only as settings, so those are left out."""
    return [row for row in rows if row["author"] or TABLE in other.lineage.tables]


def differing(old: Iterable[Row], new: Iterable[Row]) -> list[Row]:
    """The decisions that do something in one forecast and not in the other."""
    before, after = ({_effect(row): row for row in applied(rows)} for rows in (old, new))
    return [row for key, row in (after | before).items() if (key in before) != (key in after)]


def changed_rows(old: Results, new: Results) -> Iterator[dict[str, Any]]:
    """Each decision that was added, removed or edited, or whose status has changed."""
    before, after = (
        {tuple(row.pick("name", "site", "action", "start", "scenario").values()): row for row in rows}
        for rows in (comparable(old.rows(TABLE), new), comparable(new.rows(TABLE), old))
    )
    for key, row in (before | after).items():
        was = before.get(key)
        if was is None or key not in after:
            yield {"change": "added" if was is None else "removed"} | _shown(row)
        elif edits := [
            name for name in row if name != "outcome" and was.get(name) != row[name] and (name in was or row[name])
        ]:
            yield {"change": "; ".join(f"{name} {was.get(name)} -> {row[name]}" for name in edits)} | _shown(row)
