"""Checks rows of the decisions table. A run and the review page both come through here."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any, NamedTuple

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.readers.names import name_key, tidy
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.decisions import (
    ACTIONS,
    COLUMNS,
    DAY,
    DETAILS,
    LOAD,
    Decision,
    methods_named,
    station_weights,
)
from gridcast_pipeline.study.load_types import MAX_RAMP_YEARS, all_types, type_key, unknown_type_remedy
from gridcast_pipeline.study.methods import ENERGY_METHODS, PEAK_METHODS
from gridcast_pipeline.study.model import Study

# Load would grow nearly tenfold in ten years, so a larger figure is a percentage without its sign.
MAX_GROWTH = 0.25
YEARS = range(1800, 2200)
Fault = tuple[str, str, str]
"""A column, what is wrong in it, and the remedy."""


class Row(NamedTuple):
    """A row as text, with dates year first and a decimal point. It may lack any column."""

    cells: Mapping[str, str]
    file: str = ""
    number: int = 0


@dataclass(frozen=True)
class Known:
    """What a decision may name."""

    study: Study
    sites: Collection[str]
    """Every site that the study has load for, forecast or not."""
    groups: Collection[str] = (TOTAL,)
    stations: Collection[str] | None = None
    """Those in the weather files. None leaves the names of stations unchecked."""


def decisions_of(rows: Iterable[Row], known: Known, rulings: Iterable[Decision] = ()) -> list[Decision]:
    """The study file's `rulings` and then the rows, with names spelt as in the study. Raises all problems together."""
    decisions, problems = list(rulings), []
    for row in rows:
        decision, faults = _parsed({name: tidy(row.cells.get(name) or "") for name in COLUMNS})
        if decision:
            decision = _respelt(replace(decision, source_file=row.file, source_row=row.number), known)
            faults = [*_naming_faults(decision, known), *_value_faults(decision, known)]
            decisions += [] if faults else [decision]
        problems += [Problem(message, remedy, row.file, row.number, column) for column, message, remedy in faults]
    if problems := [*problems, *_conflicts(decisions)]:
        raise InputError(*problems)
    return decisions


def _number(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _share(text: str) -> float:
    return _number(text[:-1]) / 100 if text.endswith("%") else _number(text)


def _time(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    if moment.tzinfo or moment.year not in YEARS:
        raise ValueError(text)
    return moment


def _end(text: str) -> datetime:
    return _time(text) + DAY * (":" not in text)


def _day(text: str) -> date:
    return datetime.fromisoformat(text).date()


def _parsed(cells: Mapping[str, str]) -> tuple[Decision | None, list[Fault]]:
    name = cells["action"].casefold().replace(" ", "_").replace("-", "_")
    if name not in ACTIONS:
        message = f"'{cells['action']}' is not an action." if name else "The cell is empty."
        return None, [("action", message, did_you_mean(name, ACTIONS))]
    action, values = ACTIONS[name], dict[str, Any](cells, action=name)
    wanted = {"reason": "Say why.", "author": "Say who decided.", "value": f"Give {action.value}."}
    faults = [
        (column, "The cell is empty.", wanted.get(column, f"Fill it in, as {name} needs it."))
        for column in ("reason", "author", *action.needs, *(() if action.for_all else ("site",)))
        if not cells[column]
    ]
    faults += [
        (column, f"The action {name} takes no {column}.", "Empty the cell.")
        for column in DETAILS
        if cells[column] and column not in action.takes
    ]
    when = "a time on the study's clock", "Write it like 2024-07-31 14:30, or 2024-07-31 for the whole day."
    values_of: dict[str, Callable[[str], object]] = {"growth": _share}
    values_of |= dict.fromkeys(("method", "station", "seen", "keep"), str)
    readers: dict[str, tuple[Callable[[str], object], str, str]] = {
        "start": (_time, *when),
        "end": (_end, *when),
        "date": (_day, "a date", "Write it like 2024-07-31."),
        "share": (_share, "a number", "Write it like 0.4 or 40%."),
        "load_factor": (_share, "a number", "Write it like 0.4 or 40%."),
        "probability": (_share, "a number", "Write it like 0.4 or 40%."),
        "ramp_years": (_number, "a number", "Give a number of years."),
        "value": (values_of.get(name, _number), "a number", ""),
    }
    for column, (read, what, remedy) in readers.items():
        try:
            values[column] = read(cells[column]) if cells[column] else None
        except ValueError:
            faults.append((column, f"'{cells[column]}' is not {what}.", remedy or wanted["value"]))
    return None if faults else Decision(**values), faults


def _spelt(written: str, names: Collection[str]) -> str:
    if not written or written in names:
        return written
    return next((name for name in sorted(names) if name_key(name) == name_key(written)), written)


def _respelt(decision: Decision, known: Known) -> Decision:
    sites, value = {*known.sites, *known.groups}, decision.value
    if decision.action == "method":
        value = str(value).casefold()
    return replace(
        decision,
        site=_spelt(decision.site, sites),
        to_site=_spelt(decision.to_site, sites),
        scenario=_spelt(decision.scenario, known.study.scenarios),
        value=value,
    )


def stations_of(decision: Decision, stations: Collection[str]) -> dict[str, float]:
    """The weights that a `station` decision gives, by the names in the weather files."""
    return {_spelt(name, stations): weight for name, weight in station_weights(str(decision.value)).items()}


def _naming_faults(decision: Decision, known: Known) -> Iterator[Fault]:
    # What was only seen changes no number, so it may outlive its site. It is then reported as matching nothing.
    if decision.action == "seen":
        return
    for column, site in (("site", decision.site), ("to_site", decision.to_site)):
        if site in known.groups and site not in known.sites:
            yield column, f"'{site}' is the sum of its sites, and follows their decisions.", "Name a site."
        elif site and site not in known.sites:
            yield column, f"'{site}' is not a site of this study.", did_you_mean(site, known.sites)
    if decision.to_site and decision.to_site == decision.site:
        yield "to_site", "It is the same as the site.", "Name the other site."
    if decision.scenario not in ("", *known.study.scenarios):
        remedy = f"{did_you_mean(decision.scenario, known.study.scenarios)} Leave it blank for all."
        yield "scenario", f"'{decision.scenario}' is not a scenario of the study.", remedy


def _value_faults(decision: Decision, known: Known) -> Iterator[Fault]:
    action, value = decision.action, decision.value
    if decision.start and decision.end and decision.end <= decision.start and action != "seen":
        yield "end", "It is not after the start.", "Mend one of them."
    if decision.share is not None and not 0 < decision.share <= 1:
        yield "share", f"{decision.share:g} is not above 0 and at most 1.", "Write it like 0.4 or 40%."
    yield from _new_load_faults(decision, known.study)
    if isinstance(value, float):
        if action == "growth" and abs(value) > MAX_GROWTH:
            remedy = f"Write 1.5% as 0.015. The limit is {MAX_GROWTH:.0%} either way."
            yield "value", f"{value:g} would be {value:.0%} a year.", remedy
        if action in ("transfer", "level") and value <= 0:
            yield "value", f"{value:g} is not above zero.", f"Give {ACTIONS[action].value}."
        if action == "new_load" and value == 0:
            yield "value", "The load has no size.", f"Give {ACTIONS[action].value}."
        if action == "transfer" and decision.share is not None:
            yield "share", "Both value and share are given.", "Give one, or neither to have the transfer measured."
    elif action == "method":
        yield from _method_faults(str(value), known.study)
    elif action == "station":
        yield from _station_faults(decision, known.stations)


def _new_load_faults(decision: Decision, study: Study) -> Iterator[Fault]:
    for column, share in (("load_factor", decision.load_factor), ("probability", decision.probability)):
        if share is not None and not 0 <= share <= 1:
            yield column, f"{share:g} is not between 0 and 1.", "Write it like 0.4 or 40%."
    if not 0 <= (decision.ramp_years or 0) <= MAX_RAMP_YEARS:
        yield "ramp_years", f"{decision.ramp_years:g} is not from 0 to {MAX_RAMP_YEARS}.", "Give a number of years."
    if decision.type and type_key(decision.type) not in (types := all_types(study.adjustments.spot_load.types)):
        yield "type", f"'{decision.type}' is not a type of load.", unknown_type_remedy(decision.type, types)


def _method_faults(value: str, study: Study) -> Iterator[Fault]:
    if not (methods := methods_named(value)):
        yield "value", f"'{value}' is not a method.", did_you_mean(value, {*ENERGY_METHODS, *PEAK_METHODS})
    elif "energy" in methods and study.energy.level == "total":
        remedy = 'Set energy.level = "site", or name a method for peaks alone, like peak.combined.'
        yield "value", "The study fits energy to the total, so a site has no energy method of its own.", remedy


def _station_faults(decision: Decision, stations: Collection[str] | None) -> Iterator[Fault]:
    try:
        weights = stations_of(decision, stations or ())
    except ValueError:
        weights = {}
    if not weights or not all(name and 0 < weight < math.inf for name, weight in weights.items()):
        yield "value", f"'{decision.value}' is not stations with weights above 0.", f"Give {ACTIONS['station'].value}."
    elif stations is not None:
        for name in (name for name in weights if name not in stations):
            yield "value", f"'{name}' is not a station in the weather files.", did_you_mean(name, stations)


def subjects(decision: Decision) -> list[tuple[object, ...]]:
    """What the decision settles. Two that share a subject contradict or repeat each other, and are refused."""
    site, action = decision.site, decision.action
    if action in ("keep", "discard", "switching"):
        about = decision.about if action == "keep" else ""
        return [("the same readings", site, decision.start, decision.end, about or LOAD)]
    if action in ("step", "no_step"):
        return [("the same step", name, decision.start) for name in (site, *filter(None, [decision.to_site]))]
    if action == "transfer":
        return [("the same transfer", site, decision.to_site, decision.start and decision.start.date())]
    if action == "method":
        return [(f"the site's {measure} method", site) for measure in methods_named(str(decision.value))]
    if action == "new_load":
        return [("the same load", site, name_key(decision.title), decision.start, decision.scenario)]
    return [] if action == "seen" else [(f"the site's {action}", site, decision.scenario)]


def _conflicts(decisions: Iterable[Decision]) -> Iterator[Problem]:
    first: dict[tuple[object, ...], Decision] = {}
    for decision in decisions:
        for subject in subjects(decision):
            other = first.setdefault(subject, decision)
            # Rulings in the study file may repeat one another.
            if other is not decision and decision.source_row:
                place = f"{other.source_file}, row {other.source_row}" if other.source_row else other.source_file
                message = f"'{other.title}' ({place.lstrip(', ')}) already decides {subject[0]}."
                yield Problem(message, "Delete one of the two.", decision.source_file, decision.source_row, "action")
