"""Gathers recognised files into sources, and writes each one's settings and questions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gridcast_pipeline.drafting import evidence
from gridcast_pipeline.drafting.evidence import Answer
from gridcast_pipeline.drafting.patterns import globs, name_pattern
from gridcast_pipeline.drafting.places import Place
from gridcast_pipeline.drafting.survey import Find
from gridcast_pipeline.drafting.trial import Trial, try_reading
from gridcast_pipeline.drafting.writing import Draft
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.recognising.records import found_columns
from gridcast_pipeline.readers.units import split_unit
from gridcast_pipeline.schemas.base import dtypes
from gridcast_pipeline.study.questions import marked

AS_WRITTEN = "+00:00"
_SETTLED_BY_TRIAL = {"date_order": "day_first", "decimal": "."}
"""Settings that only reading a whole file shows to be needed, each with a value that lets the trial go on."""
_QUESTIONS = {
    "clock": 'On which clock are the stamps written: an offset such as "+10:00", or a zone for local time?',
    "stamp": 'Does a stamp mark the "start" or the "end" of its interval?',
    "unit": "In which unit are the values?",
    "power_factor": "The values are not real power. Which power factor turns them into MW? With 1, all is in MVA.",
    "voltage_kv": "The values are amps. At how many kV were they measured?",
    "date_order": 'Are the dates "day_first" or "month_first"?',
    "decimal": 'Is the decimal mark "." or ","?',
}


@dataclass(frozen=True)
class Drafted:
    """One source of the study."""

    find: Find
    """Of its first file."""
    names: list[str]
    settings: dict[str, Any]
    """What the files settle."""
    unstated: tuple[str, ...]
    trial: Trial
    remark: str = ""


def drafted_sources(finds: Sequence[Find], home: Path) -> Iterator[Drafted]:
    alike: dict[str, dict[str, Find]] = {}
    for find in finds:
        alike.setdefault(find.shape, {})[find.name] = find
    for own in alike.values():
        for path, names in globs(list(own), home).items():
            yield _drafted(path, [own[name] for name in names], list(own.values()), home)


def _drafted(path: str, finds: list[Find], alike: list[Find], home: Path) -> Drafted:
    find, names, remark = finds[0], [own.name for own in finds], ""
    settings: dict[str, Any] = {"path": path}
    settings |= {} if find.format == "plain" else {"format": find.format}
    settings |= {"sheet": find.sheet} if find.sheet else {}
    settings |= find.match.settings
    unstated = find.match.unstated
    for column in [name for name in ("site", "station") if name in unstated]:
        if find.sheet:
            settings["constants"], remark = {column: find.sheet}, f"The {column} is named after the sheet."
        else:
            settings["file_name"], taken = name_pattern([name for own in alike for name in own.members], column)
            remark = f"The {column} is only in a file's name: {listed(taken, 4)}."
    if "series" in unstated:
        settings["columns"] = dict([_first_series(find)[:2]])
    provisional = {"clock": AS_WRITTEN, "stamp": "start", "power_factor": 1, "voltage_kv": 1}
    provisional |= {"unit": "MW" if find.kind.is_interval else _small_unit(find).likely}
    tried = settings | {name: value for name, value in provisional.items() if name in unstated}
    trial = try_reading(find.kind, tried, names, home)
    for name, value in _SETTLED_BY_TRIAL.items():
        if any(f"{name} =" in problem.remedy and "no other" in problem.message for problem in trial.problems):
            unstated, tried = (*unstated, name), tried | {name: value}
            trial = try_reading(find.kind, tried, names, home)
    if "unit" in unstated and find.kind.is_interval and (stated := _stated_after_all(find, tried, names, home)):
        unstated, trial = tuple(name for name in unstated if name != "unit"), stated
    if not remark and (sites := {site for site, _ in trial.spans if site}):
        remark = f"Sites: {listed(sites)}."
    return Drafted(find, names, settings, unstated, trial, remark)


def _stated_after_all(find: Find, tried: dict[str, Any], names: list[str], home: Path) -> Trial | None:
    """A title or a sheet's name may state the unit. The reader then objects to any other."""
    trials = (try_reading(find.kind, tried | {"unit": unit}, names[:1], home) for unit in ("MW", "kW"))
    if any(problem.message.startswith("The file says") for trial in trials for problem in trial.problems):
        return try_reading(find.kind, tried | {"unit": None}, names, home)
    return None


def _first_series(find: Find) -> tuple[str, str, str]:
    """A name for the first series of an ABS workbook, its ID and its description."""
    rows = find.sample.rows
    series = next((row[1] for row in rows if row[:1] == ["Series ID"] and row[1:]), "")
    about = "".join(rows[0][1:2])
    return "population" if "population" in about.lower() else "economy", series, about


def _small_unit(find: Find) -> Answer:
    """The likely unit of a small table whose headers state none."""
    schema = find.kind.schema
    columns = found_columns(find.sample, tuple(dtypes(schema)), schema)
    unitless = {unit: own for name, own in columns.items() if (unit := split_unit(name)[1]) and not own.unit}
    for unit, column in unitless.items():
        cells = [cell for name, own in columns.items() if split_unit(name)[1] == unit for cell in own.cells]
        if unit.measures == "temperature":
            answer = evidence.of_temperature_unit(pd.to_numeric(pd.Series(cells), errors="coerce").dropna().tolist())
            return answer._replace(evidence=f"{answer.evidence} That is in the first rows.")
        return Answer(None, f"'{column.header}' does not say. It might be {unit.name}.")
    return Answer(None, "")


def write_source(draft: Draft, source: Drafted, place: Place | None) -> None:
    find, settings = source.find, dict(source.settings)
    count = f"{len(source.names):,} files. " if len(source.names) > 1 else ""
    draft.table("inputs", find.kind.name, repeated=True)
    draft.comment(f"{count}{source.remark}")
    draft.set("path", settings.pop("path"))
    if find.doubt:
        question = f"Is this {find.kind.name}? ({find.kind.meaning}) If not, rename this table or delete it."
        draft.ask("format", question, Answer(settings.pop("format", "plain"), find.doubt))
    columns = settings.pop("columns", {})
    for name, value in settings.items():
        draft.set(name, value)
    if "series" in source.unstated:
        name, series, about = _first_series(find)
        question = "Which series are wanted, under which drivers' names? Each needs its [drivers.NAME] below."
        draft.ask("columns", question, Answer(series, f"The first is '{about}'."), {name: marked(series)})
    elif rivals := find.match.rivals:
        value = next(name for name in dtypes(find.kind.schema) if name.endswith("_mw"))
        answer = Answer(rivals[0], f"It might be any of {listed(rivals)}.")
        draft.ask("columns", f"Which column is the {find.kind.name}?", answer, columns | {value: marked(rivals[0])})
    elif columns:
        draft.set("columns", columns)
    for name, question in _QUESTIONS.items():
        if name in source.unstated:
            draft.ask(name, question, _answer(name, source, place))


def _answer(name: str, source: Drafted, place: Place | None) -> Answer:
    kind = source.find.kind
    if name == "clock" and kind.name == "load":
        return evidence.of_clock(source.trial, place)
    if name == "clock" and kind.name == "pv_output":
        return evidence.of_pv_clock(source.trial, place)
    if name == "stamp":
        return evidence.of_stamp(source.trial, place)
    if name == "unit" and kind.name == "load":
        return evidence.of_power_unit(source.trial)
    if name == "unit":
        return evidence.of_other_unit(source.trial) if kind.is_interval else _small_unit(source.find)
    if name == "clock" and place:
        return Answer(None, f"Local time is {place.zone}, and standard time there is {place.standard_offset}.")
    return Answer(None, "Nothing in the files settles it.")
