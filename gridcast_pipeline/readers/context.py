"""What a layout is given, and where it reports what it finds."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NoReturn

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.wording import first_few
from gridcast_pipeline.readers.names import Names, name_key
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.study.inputs import Limits, Source
from gridcast_pipeline.study.model import Study

PROBLEMS_PER_COLUMN = 10
PROBLEMS_PER_FILE = 30
FILES_LISTED = 20


@dataclass
class Findings:
    """Problems and remarks about a set of files, kept short enough to read."""

    _by_file: dict[str | None, list[Problem]] = field(default_factory=dict)
    _unlisted: Counter[str | None] = field(default_factory=Counter)
    _remarks: dict[tuple[bool, str], dict[str, None]] = field(default_factory=dict)

    @property
    def problems(self) -> list[Problem]:
        """By file and row, with a count in place of those past the limits."""
        files = [file for file, problems in self._by_file.items() if problems]
        told = []
        for file in files[:FILES_LISTED]:
            told += sorted(self._by_file[file], key=lambda problem: problem.row or 0)
            if count := self._unlisted[file]:
                told.append(Problem(f"{count:,} more cells or rows have problems.", "Mend them likewise.", file))
        if others := files[FILES_LISTED:]:
            told.append(Problem(f"This and {len(others) - 1:,} more files have problems.", "Check again.", others[0]))
        return told

    def add(self, *problems: Problem) -> None:
        for problem in problems:
            known = self._by_file.setdefault(problem.file, [])
            # One bad column must not crowd out the others.
            in_column = sum(other.column == problem.column for other in known)
            if problem in known:
                continue
            if problem.row is None or (in_column < PROBLEMS_PER_COLUMN and len(known) < PROBLEMS_PER_FILE):
                known.append(problem)
            else:
                self._unlisted[problem.file] += 1

    def count(self, file: str | None, problems: int) -> None:
        """Record that a file has further problems, which are too many to list."""
        self._unlisted[file] += problems

    def forget_bad_cells(self) -> None:
        """Keep only the problems that concern more than one cell."""
        for problems in self._by_file.values():
            problems[:] = [problem for problem in problems if problem.column is None]

    def remark(self, place: str, message: str, *, warn: bool = False) -> None:
        """Record a decision. One that is made for many files is told once."""
        self._remarks.setdefault((warn, message), {})[place] = None

    @property
    def warned_of(self) -> list[str]:
        """The places of the remarks that are warnings."""
        return [place for (warn, _), places in self._remarks.items() if warn for place in places]

    def conclude(self, notices: Notices) -> None:
        """Raise the problems, or else pass the remarks on."""
        if problems := self.problems:
            raise InputError(*problems)
        for (warn, message), places in self._remarks.items():
            tell: Callable[[str, str], None] = notices.warn if warn else notices.note
            tell("inputs", f"{first_few(list(places), 1)}: {message}")


@dataclass(frozen=True)
class Context:
    """The reading of one source."""

    kind: str
    schema: Schema
    source: Source
    study: Study
    """Holds only the settings that the step declares."""
    names: dict[str, Names]
    """By column, the names that its cells are matched to."""
    findings: Findings
    postcodes: pd.DataFrame | None = None
    """The rows of Postcodes, for PV capacity that is given by postcode."""

    @property
    def limits(self) -> Limits:
        return self.study.limits

    def setting(self, example: str) -> str:
        """Words for where a setting of this source goes."""
        return f"{example} under [[inputs.{self.kind}]]"

    def refuse(self, message: str, remedy: str) -> NoReturn:
        """Refuse the source's settings. The problem is the same for each of its files, so it is told once."""
        raise InputError(Problem(message, remedy, self.source.path))

    def clock(self) -> str:
        """The source's clock, which has no default."""
        if self.source.clock is None:
            example = self.setting('clock = "+10:00" or clock = "Australia/Sydney"')
            self.refuse("Nothing says on which clock the times are written.", f"Set {example}.")
        return self.source.clock

    def resolve(self, column: str, written: str) -> str | None:
        """The study's name for a cell of the column, or None if its row is to be ignored."""
        if column == "site" and self.source.sites:
            key = name_key(written)
            written = next((name for theirs, name in self.source.sites.items() if name_key(theirs) == key), written)
        return self.names[column].resolve(written) if column in self.names else written
