"""The first rows of a file, and what a recogniser makes of them."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import pyarrow as pa

from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context, Findings
from gridcast_pipeline.readers.decoding import utf8_rows
from gridcast_pipeline.readers.grids import HEAD_ROWS, Grid, grids
from gridcast_pipeline.readers.names import tidy
from gridcast_pipeline.readers.numbers import NO_VALUE
from gridcast_pipeline.readers.split_dates import DATE_PARTS
from gridcast_pipeline.readers.units import Unit, split_unit, unit_named, words_of
from gridcast_pipeline.schemas.base import Schema

SAMPLE_BYTES = 32_768
Holds = Literal["stamp", "date", "time", "number", "text", "nothing"]
_DATE = re.compile(
    r"(?:[a-z]{3,9},? )?(?:\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{1,2}[- /]?[a-z]{3,9}[- /,]*\d{2,4}"
    r"|[a-z]{3,9} \d{1,2},? \d{4}|(?:19|20)\d\d[01]\d[0-3]\d(?:\d{4}|\d{6})?)(?:[ T:_,]+(\d{1,2}:\d\d.*))?",
    re.IGNORECASE,
)
_TIME = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]\.?m\.?)?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+($]*\d[\d., ]*(?:e[-+]?\d+)?[)%-]?|-?[.,]\d+", re.IGNORECASE)


def cell_holds(cell: str) -> Holds:
    if cell.lower() in NO_VALUE:
        return "nothing"
    if date := _DATE.fullmatch(cell):
        return "stamp" if date[2] or (cell.isdigit() and len(cell) > 8) else "date"
    return "time" if _TIME.fullmatch(cell) else "number" if _NUMBER.fullmatch(cell) else "text"


def is_dated(row: Sequence[str]) -> bool:
    return any(_DATE.fullmatch(cell) for cell in row[:8])


@dataclass(frozen=True)
class Column:
    header: str
    cells: list[str]
    unit_beneath: Unit | None = None

    @cached_property
    def words(self) -> frozenset[str]:
        """`IntervalEnd` has the words `interval` and `end`, and also `intervalend`."""
        return frozenset([*words_of(self.header), *words_of(re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", self.header))])

    @property
    def unit(self) -> Unit | None:
        return self.unit_beneath or split_unit(self.header)[1]

    @cached_property
    def holds(self) -> Holds:
        """What most of its cells are. Stamps that are all at midnight are dates."""
        counts = Counter(map(cell_holds, self.cells))
        del counts["nothing"]
        most = counts.most_common(1)[0][0] if counts else "nothing"
        if most in ("date", "stamp"):
            timed = [cell for cell in self.cells if cell_holds(cell) == "stamp"]
            # The first rows of a table of many sites may all be of its first midnight.
            one_moment = len(set(self.cells)) == 1 and self.words.isdisjoint({"date", "day"}) and len(self.cells) > 1
            midnights = all(re.search(r"[ T]0?0:00(:00)?$", cell) for cell in timed)
            return "date" if midnights and not (one_moment and (timed or "timestamp" in self.words)) else "stamp"
        # Excel's serial numbers look like any others, so the header must say what they are.
        if most == "number" and self.words & {"date", "datetime", "timestamp"}:
            return "date" if all(cell.isdigit() for cell in self.cells if cell) else "stamp"
        return most


@dataclass(frozen=True)
class Sample:
    """The top of a text file, of a Parquet file or of one sheet."""

    name: str
    rows: list[list[str]]
    lines: list[str] = field(default_factory=list)
    """A text file's lines as they are written."""
    sheet: str = ""

    @cached_property
    def first_dated_row(self) -> int | None:
        """Where the run of rows with a date begins, if the table has one. A title may have a date too."""
        filled = [number for number, row in enumerate(self.rows) if any(row)]
        dated = [is_dated(self.rows[number]) for number in filled]
        runs = (number for at, number in enumerate(filled) if all(dated[at : at + 3]))
        return next(runs, None)

    @cached_property
    def header_row(self) -> int | None:
        """The last row of words above the dates, or in a table without dates the first that is as wide as it."""
        widths = [sum(map(bool, row)) for row in self.rows]
        worded = [
            number
            for number, row in enumerate(self.rows[: self.first_dated_row])
            if widths[number] > 1 and "text" in map(cell_holds, row)
        ]
        if self.first_dated_row is not None:
            worded = [number for number in worded if not _is_units(self.rows[number])][::-1] or worded
        wide = (number for number in worded if widths[number] >= min(widths[number + 1 : number + 4], default=0))
        return next(wide, worded[0] if worded else None)

    @cached_property
    def columns(self) -> list[Column]:
        """Those with a header. A year, a month and a day make one column, as they do for the readers."""
        if self.header_row is None:
            return []
        header, *body = self.rows[self.header_row :]
        units = dict(enumerate(map(unit_named, body.pop(0)))) if body and _is_units(body[0]) else {}
        columns = [
            Column(cell, [row[number] for row in body if number < len(row)], units.get(number))
            for number, cell in enumerate(header)
            if cell
        ]
        parts = [next((own for own in columns if own.header.lower() in part), None) for part in DATE_PARTS]
        if None in parts or self.headed("date") or self.headed("datetime") or self.headed("timestamp"):
            return columns
        dates = map("-".join, zip(*(own.cells for own in parts if own), strict=False))
        return [Column("date", list(dates)), *(own for own in columns if own not in parts)]

    def holding(self, *what: Holds) -> list[Column]:
        return [column for column in self.columns if column.holds in what]

    def headed(self, *headers: str) -> bool:
        """Whether the header has each of these, whatever the case and punctuation."""
        own = {"".join(words_of(cell)) for cell in ([] if self.header_row is None else self.rows[self.header_row])}
        return all("".join(words_of(header)) in own for header in headers)


def _is_units(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell]
    bare = all(unit_named(cell) or cell[0] in "([" for cell in filled)
    return bool(filled) and bare and not any(map(str.isdigit, "".join(filled)))


@dataclass(frozen=True)
class Match:
    """How a layout would read a file."""

    settings: Mapping[str, str | dict[str, str]] = field(default_factory=dict)
    """What the file shows, and its source has to say."""
    unstated: tuple[str, ...] = ()
    """What the source has to say and the file does not show: settings, and columns such as `site`."""
    rivals: tuple[str, ...] = ()
    """The headers that might each be the measured column, if there are several."""
    strays: tuple[str, ...] = ()
    """Headers that the layout would take for sites, though they seem not to be."""
    fit: float = 0
    """Among plain tables, how well the columns are those of this kind of input."""
    sure: bool = False
    """Whether no other layout can read the file rightly, though one might read it without an error."""


Recogniser = Callable[[Sample, str, Schema], Match | None]
"""Says whether a sample is in its layout, if it is taken for the kind of input that has this name and schema."""


def table_grids(member: Member, context: Context) -> Iterator[Grid]:
    """Each sheet of a workbook, or a text file cut at the separator that gives most rows one width."""

    def evenness(grid: Grid) -> int:
        return max(Counter(len(row) for row in grid.head if len(row) > 1).values(), default=0)

    if member.form == "text":
        yield max(grids(member, context), key=evenness)
    else:
        yield from grids(member, context)


def sample_of(grid: Grid, lines: Sequence[str] = ()) -> Sample:
    return Sample(grid.name, [[tidy(cell) for cell in row] for row in grid.head], list(lines), grid.sheet)


def samples(member: Member, context: Context) -> Iterator[Sample]:
    """One for each sheet. Little of a text file is read, and nothing is remarked on."""
    context, lines = replace(context, findings=Findings()), []
    if member.form == "text":
        with member.open() as stream:
            start = stream.read(SAMPLE_BYTES)
        lines = b"".join(utf8_rows(_in_memory(member, start), context)).decode().split("\n")[:-1]
        lines = lines[:-1] if len(start) == SAMPLE_BYTES and len(lines) > 1 else lines
        member = _in_memory(member, "".join(f"{line}\n" for line in lines[:HEAD_ROWS]).encode("utf-8-sig"))
    for grid in table_grids(member, context):
        if member.form == "parquet":
            columns: list[pa.Array] = next(grid.below(1, len(grid.head[0])), ([], None))[0]
            texts = [["" if cell is None else str(cell) for cell in cells[:HEAD_ROWS].to_pylist()] for cells in columns]
            grid = replace(grid, head=[*grid.head, *map(list, zip(*texts, strict=True))])
        yield sample_of(grid, lines)


def _in_memory(member: Member, content: bytes) -> Member:
    return replace(member, opener=lambda: io.BytesIO(content))
