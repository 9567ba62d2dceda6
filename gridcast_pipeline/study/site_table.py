"""Joins the rows of `[[inputs.sites]]` to the study as it is written, so that each becomes a `[sites.NAME]` block."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from gridcast_pipeline.core.errors import InputError, PipelineError, Problem
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.inputs import Limits, Source
from gridcast_pipeline.study.sites import Group

KIND = "sites"
Key = tuple[int | str, ...]


@dataclass(frozen=True)
class SiteRow:
    """One row, with its filled cells as TOML would give them."""

    site: str
    settings: Mapping[str, object]
    file: str
    row: int
    headings: Mapping[str, str] = field(default_factory=dict)
    """The file's own header for each setting."""
    is_group: bool = False
    priority: int = 0

    def problem(self, message: str, remedy: str, setting: str) -> Problem:
        return Problem(message, remedy, self.file, self.row, self.headings.get(setting, setting))


ReadSites = Callable[[Sequence[Source], Limits, Path, Iterable[str]], list[SiteRow]]
"""Given the sources, the limits, the study's folder, and the names that the study file has, to spell rows alike."""


def listed_sites(written: Mapping[str, Any], folder: Path, read: ReadSites | None) -> list[SiteRow]:
    """The rows of the study's tables of sites. None if their sources are wrong, which validation will word."""
    inputs = written.get("inputs")
    if not isinstance(inputs, dict) or not inputs.get(KIND):
        return []
    if read is None:
        raise PipelineError("The study has a table of sites, so it must be opened with readers.opening.open_study.")
    try:
        sources = TypeAdapter(list[Source]).validate_python(inputs[KIND])
        limits = Limits.model_validate(written.get("limits", {}))
    except ValidationError:
        return []
    return read(sources, limits, folder, [TOTAL, *_block(written, "sites"), *_block(written, "groups")])


def add_rows(written: dict[str, Any], rows: Sequence[SiteRow]) -> dict[Key, SiteRow]:
    """Put each row's settings into `written`. Returns the row behind each block and key that it added.

    A setting may be given twice only if it is the same, or in tables of different priority.
    """
    places: dict[Key, SiteRow] = {}
    problems = []
    groups = {TOTAL, *_block(written, "groups"), *(row.site for row in rows if row.is_group)}
    for row in sorted(rows, key=lambda row: (row.site, -row.priority, row.file, row.row)):
        kind = "groups" if row.site in groups else "sites"
        blocks = written.setdefault(kind, {})
        if not isinstance(blocks, dict) or not isinstance(blocks.get(row.site, {}), dict):
            continue
        if row.site not in blocks:
            places[kind, row.site] = row
        block = blocks.setdefault(row.site, {})
        for name, value in row.settings.items():
            earlier = places.get((kind, row.site, name))
            if kind == "groups" and name not in Group.model_fields:
                message = f"{row.site} is a group, which takes its {name} from its sites."
                problems.append(row.problem(message, "Empty the cell.", name))
            elif name not in block:
                block[name], places[kind, row.site, name] = value, row
            elif not _same(block[name], value) and (earlier is None or earlier.priority == row.priority):
                other = f"{earlier.file}, row {earlier.row}" if earlier else f"[{kind}.'{row.site}'] in the study"
                message = f"It gives {row.site} the {name} {value!r}, but {other} gives {block[name]!r}."
                problems.append(row.problem(message, "Keep it in one place.", name))
    if problems:
        raise InputError(*problems)
    return places


def located(problem: Problem, key: Key, places: Mapping[Key, SiteRow], missing: bool) -> Problem:
    """A mistake in a setting, moved to the cell that gave the setting or that should have."""
    row = places.get(key[:3]) or (places.get(key[:2]) if missing else None)
    if row is None or len(key) < 3:
        return problem
    return replace(row.problem("", "", str(key[2])), message=problem.message, remedy=problem.remedy)


def at_listed_site(problem: Problem, places: Mapping[Key, SiteRow]) -> Problem:
    """A problem of a site as a whole, moved to the row that lists the site."""
    row = places.get(("sites", problem.listed_site or ""))
    return replace(problem, file=row.file, row=row.row, column=row.headings.get("site")) if row else problem


def _block(written: Mapping[str, Any], kind: str) -> Mapping[str, Any]:
    blocks = written.get(kind)
    return blocks if isinstance(blocks, dict) else {}


def _same(one: object, other: object) -> bool:
    # TOML may write a date as text.
    if isinstance(one, list) and isinstance(other, list):
        return sorted(map(str, one)) == sorted(map(str, other))
    return one == other
