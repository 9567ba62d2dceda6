"""Failures that a user can act on. The command line prints these without a traceback."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any


class GridcastError(Exception):
    """A problem in the study, the data or the run."""


@dataclass(frozen=True)
class Problem:
    """One mistake in an input: what is wrong, where, and how to mend it. Rows count as a spreadsheet does."""

    message: str
    remedy: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    listed_site: str | None = None
    """The site whose entry in the study is at fault. If that is a row of a table, the run adds file and row."""

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}"
        column = None if self.column is None else f"column '{self.column}'"
        place = ", ".join(part for part in (self.file, row, column) if part)
        return " ".join(part for part in (place and f"{place}:", self.message, self.remedy) if part)


def row_problem(row: Mapping[Any, Any], column: str, message: str, remedy: str) -> Problem:
    """A problem in a row of a small input, which knows its `source_file` and `source_row`."""
    return Problem(message, remedy, row["source_file"], row["source_row"], column)


class InputError(GridcastError):
    """The study or its files have one or more problems."""

    def __init__(self, *problems: Problem) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class SchemaError(GridcastError):
    """A table broke its schema, so it was not stored."""


class StoreError(GridcastError):
    """The output folder cannot be read or written as the run needs."""


class PipelineError(Exception):
    """A mistake in how a stage is declared, which is a programmer's to mend."""


class NoModelError(GridcastError):
    """A method cannot be fitted to one site's history. The message says why."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists the names when none is near."""
    names = sorted(known)
    by_lower_case = {name.lower(): name for name in names}
    if nearest := get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.6):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
