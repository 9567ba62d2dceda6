"""A what-if's numbers beside those of the main forecast and the last filing."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import nan

import pandas as pd

from gridcast_pipeline.core.timeline import ANNUAL, Timeline
from gridcast_pipeline.outputs.report.forecasts import ENERGY, MEASURES
from gridcast_pipeline.results.changes import CALENDAR, changed_inputs, changed_settings, changed_software
from gridcast_pipeline.results.reading import Results
from gridcast_pipeline.schemas.run import result_name

KEYS = ["site", "measure", "season", "scenario", "poe", "year", "unit"]


@dataclass(frozen=True)
class Comparison:
    name: str
    study: str
    scenario: str
    """The what-if's main scenario."""
    timeline: Timeline
    groups: list[str]
    numbers: pd.DataFrame
    """KEYS, then `what_if`, `main`, `change` and `filing`. A forecast that lacks a number has a blank."""
    facts: list[str]
    differences: list[str]
    """All that the what-if was given and the main run was not, whether or not it was meant."""
    cautions: list[str]
    filing: str
    """The name of the filing, if there is one."""


def compare(what_if: Results, main: Results, filing: Results | None, timeline: Timeline) -> Comparison:
    numbers, cautions = _numbers(what_if, "what_if"), []
    for column, label, other in (("main", "main forecast", main), ("filing", "filing", filing)):
        if other is None:
            numbers[column] = nan
        elif any(line.startswith(CALENDAR) for line in changed_settings(other.settings, what_if.settings)):
            cautions.append(f"The {label} has another clock, year or seasons, so its numbers are left out.")
            numbers[column] = nan
        else:
            # The filing's early years are history by now, and its closed sites are no concern of the what-if.
            numbers = numbers.merge(_numbers(other, column), "outer" if other is main else "left", KEYS, sort=True)
    numbers.insert(len(KEYS) + 2, "change", (numbers["what_if"] - numbers["main"]).round(6))
    old, new = main.manifest, what_if.manifest
    if software := changed_software(old.versions, old.code_sha256, new.versions, new.code_sha256):
        cautions.append("Other software made the main forecast. Run the study again, and then this what-if.")
    cautions += _unasked(main, what_if)
    inputs = [f"{file['path']}: {file['change']}" for file in changed_inputs(old.inputs, new.inputs)]
    facts = [f"Main forecast: {main.description}.", *([f"Last filing: {filing.description}."] if filing else [])]
    return Comparison(
        new.launch.what_if,
        old.name,
        what_if.main_scenario,
        timeline,
        list(what_if.lineage.groups),
        numbers,
        facts,
        [*_settings(main, what_if), *inputs, *software],
        cautions,
        filing.filing.name if filing and filing.filing else "",
    )


def _numbers(results: Results, name: str) -> pd.DataFrame:
    tables = [
        results.table(result_name(measure.schema))
        .rename(columns={measure.column: name})
        .assign(measure=measure.name, **({"season": ANNUAL, "unit": "MWh"} if measure is ENERGY else {"unit": "MW"}))
        for measure in MEASURES
    ]
    return pd.concat([table[[*KEYS, name]] for table in tables], ignore_index=True)


def _settings(main: Results, what_if: Results) -> list[str]:
    """A source that only one has would add a line for each of its defaults, and its files are listed anyway."""
    shared = {kind: len(sources) for kind, sources in main.settings["inputs"].items()}
    inputs = {kind: sources[: shared.get(kind, 0)] for kind, sources in what_if.settings["inputs"].items()}
    return changed_settings(main.settings, what_if.settings | {"inputs": inputs})


def _unasked(main: Results, what_if: Results) -> Iterator[str]:
    old, new = main.manifest, what_if.manifest
    edited = [file["path"] for file in changed_inputs(old.inputs, new.inputs) if file["change"] == "edited"]
    if old.study_path == new.study_path and old.study_text != new.study_text:
        edited.insert(0, "the study")
    if edited:
        yield f"Edited since the main run: {', '.join(edited)}. The changes shown include the effect of that."
