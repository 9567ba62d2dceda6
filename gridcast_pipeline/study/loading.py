"""Reads `study.toml`, applies overrides, and words any mistake for the user."""

import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.workplace import REVIEW_DECISIONS
from gridcast_pipeline.study.base import moved_to_year, parse_month_end, parse_year
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.questions import open_questions
from gridcast_pipeline.study.site_table import Key, ReadSites, SiteRow, add_rows, listed_sites, located

MAX_STUDY_BYTES = 20_000_000
MAX_DEPTH = 32
_REVIEW_PATH = f'.path="{REVIEW_DECISIONS}"'
_LONG_KEY = re.compile(
    rf"""(?m)(?:^|[{{,])[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{MAX_DEPTH}}}"""
)


@dataclass(frozen=True)
class StudyFile:
    """A study together with where it came from."""

    path: Path
    text: str
    overrides: tuple[str, ...]
    study: Study
    places: Mapping[Key, SiteRow] = field(default_factory=dict, compare=False, repr=False)
    """The row behind each block and key that a table of sites gave."""


def load_study(location: Path, overrides: Sequence[str] = (), read_sites: ReadSites | None = None) -> StudyFile:
    """Load a `study.toml`, or the one in a folder. Each override is `KEY=VALUE`, and wins over a table of sites.

    Commands call `readers.opening.open_study`, which supplies the reader of such tables.
    """
    path = location / "study.toml" if location.is_dir() else location
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_STUDY_BYTES + 1)
        if len(raw) > MAX_STUDY_BYTES:
            message = f"This is over {MAX_STUDY_BYTES / 1e6:g} MB, which no study is."
            raise InputError(Problem(message, "Give the path of a study.toml, or of its folder.", str(path)))
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        written = _parsed(text)
    except OSError as error:
        remedy = "Give the path of a study.toml, or of its folder."
        raise InputError(Problem(f"The study cannot be read ({error.strerror}).", remedy, str(path))) from None
    except UnicodeDecodeError:
        raise InputError(Problem("The study is not UTF-8 text.", "Save it as UTF-8.", str(path))) from None
    except ValueError as error:
        remedy = "Mend that line. Text needs quotes, and paths take forward slashes."
        raise InputError(Problem(f"This is not valid TOML: {error}.", remedy, str(path))) from None
    overrides = _with_review_file(written, path.parent, overrides)
    # An override may name the table of sites, and may also change what is in it.
    overridden = deepcopy(written)
    for override in overrides:
        _apply(overridden, override)
    if questions := list(open_questions(overridden, str(path))):
        raise InputError(*questions)
    places = add_rows(written, listed_sites(overridden, path.parent, read_sites))
    for override in overrides:
        _apply(written, override)
        places.pop(tuple(parse_override(override)[0][:3]), None)
    _follow_overridden_end(written, [parse_override(override)[0][0] for override in overrides])
    try:
        study = Study.model_validate(written)
    except ValidationError as error:
        causes = [(_problem(detail, str(path)), detail) for detail in _causes(error.errors())]
        raise InputError(*(located(own, at["loc"], places, at["type"] == "missing") for own, at in causes)) from None
    return StudyFile(path.resolve(), text, tuple(overrides), study, places)


def _parsed(text: str) -> dict[str, Any]:
    """Raises ValueError for all that is not usable TOML. The parser recurses, and is slow on very long keys."""
    too_deep = ValueError(f"lists, tables or keys are nested more than {MAX_DEPTH} deep")
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        written = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [written]
    for _ in range(MAX_DEPTH + 1):
        nests = (own.values() if isinstance(own, dict) else own for own in level if isinstance(own, dict | list))
        level = [item for nest in nests for item in nest]
    if level:
        raise too_deep
    return written


def _with_review_file(written: dict[str, Any], folder: Path, overrides: Sequence[str]) -> Sequence[str]:
    """Add the file that `gridcast review` keeps for a study that declares none, so that no run can leave it out.

    It enters as an override, which the manifest records and a filing repeats.
    """
    inputs = written.get("inputs")
    sources = inputs.get("decisions", []) if isinstance(inputs, dict) else None
    if not (folder / REVIEW_DECISIONS).is_file() or not isinstance(sources, list):
        return overrides
    # One that is carried over from an earlier run may no longer have the right place in the list.
    others = [own for own in overrides if not adds_review_file(own)]
    declared = [folder / str(source.get("path")) for source in sources if isinstance(source, dict)]
    if any(own.parent.resolve() == folder.resolve() and fnmatch(REVIEW_DECISIONS, own.name) for own in declared):
        return others
    return [f"inputs.decisions.{len(sources)}{_REVIEW_PATH}", *others]


def adds_review_file(override: str) -> bool:
    """Whether it is the override that gridcast makes itself, for the file that `gridcast review` keeps."""
    return override.startswith("inputs.decisions.") and override.endswith(_REVIEW_PATH)


def parse_override(override: str) -> tuple[list[str], object]:
    """The key path and the value of `KEY=VALUE`. The value is TOML, or else a bare word."""
    key, equals, text = override.partition("=")
    if not equals or not key.strip():
        raise ValueError(f"'{override}' is not KEY=VALUE. Write it like horizon_years=5.")
    try:
        nested: Any = _parsed(f"{key} = 0")
        keys = []
        while isinstance(nested, dict):
            ((name, nested),) = nested.items()
            keys.append(name)
    except ValueError:
        keys = [name.strip() for name in key.split(".", MAX_DEPTH)]
    try:
        return keys, _parsed(f"value = {text}")["value"]
    except ValueError:
        return keys, text.strip()


def with_source(study_file: StudyFile, kind: str, path: Path) -> str:
    """The override that adds the file to the study's `[[inputs.KIND]]`."""
    name = path.resolve().as_posix()
    # Windows has no relative path to another drive.
    with suppress(ValueError):
        name = Path(os.path.relpath(name, study_file.path.parent)).as_posix()
    return f"inputs.{kind}.{len(getattr(study_file.study.inputs, kind))}.path={json.dumps(name, ensure_ascii=False)}"


def _apply(written: dict[str, Any], override: str) -> None:
    try:
        keys, value = parse_override(override)
    except ValueError as error:
        raise InputError(Problem(str(error), "")) from None
    table: Any = written
    try:
        for depth, key in enumerate(keys[:-1]):
            if isinstance(table, list):
                # The number after a list's last item adds one.
                table += [{}] if int(key) == len(table) else []
                table = table[int(key)]
            else:
                table = table.setdefault(key, [] if keys[:depth] == ["inputs"] else {})
        table[int(keys[-1]) if isinstance(table, list) else keys[-1]] = value
    except (ValueError, IndexError, TypeError, AttributeError):
        remedy = "Name a table's key with dots, and a list's item by its number from 0, like inputs.load.0.path."
        raise InputError(Problem(f"The override '{override}' does not lead to a setting.", remedy)) from None


def _follow_overridden_end(written: dict[str, Any], overridden: list[str]) -> None:
    """An override of one key for the end of history carries the other with it, so that they do not contradict.

    A `history_end` never displaces an overridden year, or a script that steps through origins would see the future.
    """
    ends = [key for key in overridden if key in ("history_end", "last_history_year")]
    if set(ends) == {"history_end"}:
        written.pop("last_history_year", None)
    elif ends[-1:] == ["last_history_year"] and "history_end" in written:
        # Validation words any mistake in the three.
        with suppress(ValueError, TypeError):
            end, year = parse_month_end(written["history_end"]), parse_year(written["last_history_year"])
            year_end_month = int(written.get("year_end_month", Study.model_fields["year_end_month"].default))
            written["history_end"] = moved_to_year(end, year, year_end_month)


def _causes(details: list[ErrorDetails]) -> Iterator[ErrorDetails]:
    """Leave out errors that only echo another: a list too short because its one item is wrong."""
    for detail in details:
        depth = len(detail["loc"])
        if not any(len(other["loc"]) > depth and other["loc"][:depth] == detail["loc"] for other in details):
            yield detail


def _problem(detail: ErrorDetails, file: str) -> Problem:
    location = detail["loc"]
    key = ".".join(map(str, location))
    model = _model_holding(location)
    field = model.model_fields.get(str(location[-1])) if location else None
    meaning = " ".join((field.description or "").split()) if field else ""
    if detail["type"] == "extra_forbidden":
        return Problem(f"'{key}' is not a setting.", did_you_mean(str(location[-1]), model.model_fields), file)
    if detail["type"] == "missing":
        return Problem(f"'{key}' is missing.", f"Add it. {meaning}".strip(), file)
    if detail["type"] == "value_error":
        return Problem(f"In '{key}':" if key else "", detail["msg"].removeprefix("Value error, "), file)
    expected = detail["msg"].replace("Input should", "It should").replace("a valid tuple", "a list")
    return Problem(f"'{key}' cannot be {detail['input']!r}.", f"{expected}. {meaning}".strip(), file)


def _model_holding(location: tuple[int | str, ...]) -> type[BaseModel]:
    """The settings table in which the last key of the location is looked up."""
    model: type[BaseModel] = Study
    for key in location[:-1]:
        if declared := model.model_fields.get(str(key)):
            model = next(_models_in(declared.annotation), model)
    return model


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
