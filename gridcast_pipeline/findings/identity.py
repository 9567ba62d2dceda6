"""Names each event, finds the decision that settles it, and ranks them all.

An id is `stem-start-place`, such as `shift-202003-5c1e09`. The place is a hash of the site's name, or `many`. More data
can move the date of a step a little, so a finding takes the id that a decision gives for a date nearby.
"""

import hashlib
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import chain, count
from typing import Any, NamedTuple

import pandas as pd

from gridcast_pipeline.findings.events import Event
from gridcast_pipeline.findings.kinds import GROWTH, HIGH_PEAK, KINDS, SEEN, STEP, SWITCHING, TRANSFER
from gridcast_pipeline.schemas.findings import SITE_SEPARATOR
from gridcast_pipeline.study.decisions import INPUT_FINDINGS, SLIP

ID = re.compile(r"(?P<stem>[a-z_]+)(-(?P<start>\d{6}(\d\d(T\d{4})?)?))?-(?P<place>[0-9a-f]{6}|many)(-\d+)?")
MANY = "many"
Row = dict[str, Any]


class Decided(NamedTuple):
    """What a finding needs to know of a decision."""

    name: str
    site: str
    action: str
    start: pd.Timestamp | None
    end: pd.Timestamp | None
    to_site: str
    finding: str
    reason: str


def _place(site: str) -> str:
    return hashlib.sha256(site.encode()).hexdigest()[:6]


def own_id(event: Event) -> str:
    kind = KINDS[event.kind]
    place = MANY if len(event.sites) > 1 and event.kind != TRANSFER else _place(event.site)
    return "-".join(part for part in (kind.stem, event.start.strftime(kind.stamp), place) if part)


def _named_start(name: str, kind: str) -> datetime | None:
    """The start in the id of a finding of that kind. None if it is no such id."""
    if (parts := ID.fullmatch(name)) and parts["stem"] == KINDS[kind].stem:
        try:
            return datetime.strptime(parts["start"] or "", KINDS[kind].stamp)
        except ValueError:
            return None
    return None


def _apart(decision: Decided, event: Event) -> pd.Timedelta | None:
    """How far the event is from the one that the decision names. None if it cannot be that one."""
    kind = KINDS[event.kind]
    if decision.site not in ("", *event.sites) or decision.action not in kind.actions:
        return None
    if (start := _named_start(decision.finding, event.kind)) is None:
        return None
    apart = abs(pd.Timestamp(datetime.strptime(event.start.strftime(kind.stamp), kind.stamp)) - start)
    return apart if apart <= kind.slack else None


def _covers(decision: Decided, event: Event, site: str) -> bool:
    """Whether a decision that names no finding rules on the event at that site."""
    if decision.finding or (decision.site and site not in (decision.site, decision.to_site)):
        return False
    if decision.action not in KINDS[event.kind].actions:
        return False
    if decision.action == "keep" and event.kind in INPUT_FINDINGS:
        return False  # Had it covered the fault, there would be no finding.
    if event.kind == GROWTH or decision.start is None:
        return event.kind == decision.action
    if decision.end is not None and event.kind == HIGH_PEAK and decision.action != "discard":
        return _overlaps(decision, event)
    if decision.end is not None and decision.action in ("keep", "discard", SWITCHING, SEEN):
        return decision.start <= event.start + (event.end - event.start) / 2 < decision.end
    slack = KINDS[event.kind].slack / 2
    return event.start - slack <= decision.start <= event.end + slack


def _named(events: Sequence[Event], decisions: Sequence[Decided]) -> dict[int, Decided]:
    """By an event's position, the decision that names it. The nearest are matched first, and an id only once."""
    at_site: dict[str, list[int]] = {}
    for place, event in enumerate(events):
        for site in ("", *event.sites):
            at_site.setdefault(site, []).append(place)
    near = [
        (apart, not events[place].matters, place, number)
        for number, decision in enumerate(decisions)
        for place in at_site.get(decision.site, ())
        if (apart := _apart(decision, events[place])) is not None
    ]
    named: dict[int, Decided] = {}
    taken = set()
    for *_, place, number in sorted(near):
        if place not in named and decisions[number].finding not in taken:
            named[place] = decisions[number]
            taken.add(decisions[number].finding)
    return named


def finding_rows(events: Sequence[Event], decisions: Sequence[Decided], history_end: pd.Timestamp) -> list[Row]:
    """The rows of Findings: every event that matters or is decided, with the largest effect first."""
    events = sorted(events, key=lambda event: (event.start, event.end, event.kind, event.site))
    named, rows = _named(events, decisions), []
    taken = {decision.finding for decision in named.values()}
    for place, event in enumerate(events):
        if decision := named.get(place):
            rows.append(_row(event, decision.finding, decision))
        elif event.matters and not _kept_spike(event, decisions):
            names = chain([own_id(event)], (f"{own_id(event)}-{number}" for number in count(2)))
            name = next(name for name in names if name not in taken)
            taken.add(name)
            rows.append(_row(event, name, _covering(event, decisions)))
    rows += _removed([decision for decision in decisions if decision.finding not in taken], history_end)
    # A slip is not weighed, and can move every site, so an open one comes before all that is.
    return sorted(
        rows, key=lambda row: ((row["kind"], row["status"]) != (SLIP, "open"), -abs(row["effect_mw"]), row["id"])
    )


def _kept_spike(event: Event, decisions: Sequence[Decided]) -> bool:
    """Readings that were kept in answer to one finding are not queried again as a high peak."""
    return event.kind == HIGH_PEAK and all(
        any(
            each.finding and each.action == "keep" and each.site in ("", site) and _overlaps(each, event)
            for each in decisions
        )
        for site in event.sites
    )


def _overlaps(decision: Decided, event: Event) -> bool:
    if decision.start is None or decision.end is None:
        return False
    return decision.start < event.end and event.start < decision.end


def _covering(event: Event, decisions: Sequence[Decided]) -> Decided | None:
    """One of the decisions that cover the event, if they do so at every site at which it matters."""
    sites = sorted({sign.site for sign in event.signs if sign.matters}) or event.sites
    found = [next((each for each in decisions if _covers(each, event, site)), None) for site in sites]
    return found[0] if all(found) or (event.kind == TRANSFER and found[0]) else None


def _row(event: Event, name: str, decision: Decided | None) -> Row:
    return {
        "id": name,
        "site": event.site,
        "sites": SITE_SEPARATOR.join(event.sites),
        "kind": event.kind,
        "start": event.start,
        "end": event.end,
        "effect_mw": event.effect_mw,
        "season": event.largest.season,
        "status": "decided" if decision else "open",
        "summary": event.summary,
        "to_site": event.to_site,
        "value": event.signs[0].value,
        "accept_action": KINDS[event.kind].accept,
        "reject_action": KINDS[event.kind].reject,
        "decision": decision.name if decision else "",
    }


def _removed(decisions: Sequence[Decided], history_end: pd.Timestamp) -> Iterator[Row]:
    """Findings that their decisions have removed, as a transfer does its steps. They stay, so as to be undone."""
    by_id: dict[str, list[Decided]] = {}
    for decision in decisions:
        by_id.setdefault(decision.finding, []).append(decision)
    for name, own in by_id.items():
        first = own[0]
        starts = {kind: start for kind in KINDS if (start := _named_start(name, kind)) is not None}
        # A `seen` changes nothing, so if its finding has gone then it matches nothing.
        if not starts or first.action == SEEN:
            continue
        kind = SWITCHING if first.action == SWITCHING and STEP in starts else next(iter(starts))
        start = first.start or (history_end if kind == GROWTH else pd.Timestamp(starts[kind]))
        yield {
            "id": name,
            "site": first.site,
            "sites": SITE_SEPARATOR.join(sorted({site for each in own for site in (each.site, each.to_site) if site})),
            "kind": kind,
            "start": start,
            "end": first.end or start,
            "effect_mw": 0.0,
            "status": "decided",
            "summary": f"Decided as {first.action}: {first.reason}",
            "to_site": first.to_site,
            "accept_action": KINDS[kind].accept,
            "reject_action": KINDS[kind].reject,
            "decision": first.name,
        }
