"""Some rows of a table, whose columns can be read as numbers, times or names. A bad cell is reported by its place."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.readers.context import PROBLEMS_PER_COLUMN, Context
from gridcast_pipeline.readers.dates import NO_TIME, Times, order_shown, parse_times, time_of_day
from gridcast_pipeline.readers.days import days_named
from gridcast_pipeline.readers.grids import Grid
from gridcast_pipeline.readers.headers import Header, Wanted
from gridcast_pipeline.readers.names import tidy
from gridcast_pipeline.readers.numbers import (
    decimal_shown,
    flags,
    has_points,
    opens_with_point,
    parse_numbers,
    plain_numbers,
)
from gridcast_pipeline.readers.swapped_dates import Swaps
from gridcast_pipeline.readers.units import Unit
from gridcast_pipeline.readers.workbooks.survey import ERRORS
from gridcast_pipeline.readers.years import TURNED_INTO_DATES, year_or_nan, years_in
from gridcast_pipeline.readers.zones import doubt
from gridcast_pipeline.study.inputs import DateOrder

Column = str | int
"""One of the wanted names, or a position."""
T = TypeVar("T")
NO_SAVED_VALUE = ("is a formula with no saved value", "Open the workbook in Excel, let it calculate, and save it.")


@dataclass
class Table:
    """A grid with its header found. It remembers how the file writes dates and numbers."""

    grid: Grid
    header: Header
    wanted: Wanted
    context: Context
    date_order: DateOrder | None = None
    decimal: str | None = None
    swaps: Swaps = field(default_factory=Swaps)
    dates_alone: dict[str, bool] = field(default_factory=dict)
    """By column of stamps, whether another column gives their time of day."""

    @property
    def name(self) -> str:
        return self.grid.name

    def years(self, texts: Sequence[str]) -> list[float]:
        """The year that each of a column's or a header's cells names, or NaN."""
        years = [year_or_nan(text) for text in texts]
        if np.isnan(years).any():
            years, were_dates = years_in(texts, self.context.study.year_end_month)
            if were_dates:
                self.context.findings.remark(self.name, TURNED_INTO_DATES)
        return years

    def raw_blocks(self) -> Iterator["Block"]:
        for columns, rows in self.grid.below(self.header.last_row, len(self.header.cells)):
            yield Block(self, columns, rows)


@dataclass(frozen=True)
class Block:
    table: Table
    columns: list[pa.Array]
    rows: Ints
    _labels: dict[Column, tuple[Ints, list[str | None]]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, name: str) -> bool:
        return name in self.table.header.positions or name in self.table.context.source.constants

    def position(self, column: Column) -> int | None:
        """None for a column that the study gives as a constant, or that the file lacks."""
        return column if isinstance(column, int) else self.table.header.positions.get(column)

    def heading(self, column: Column) -> str:
        position = self.position(column)
        return str(column) if position is None else self.table.header.cells[position]

    def unit(self, column: Column) -> Unit | None:
        """The unit that the file states for the column."""
        position = self.position(column)
        return None if position is None else self.table.header.units[position]

    def cells(self, column: Column) -> pa.Array:
        position = self.position(column)
        if position is None:
            return pa.repeat(self.table.context.source.constants.get(str(column), ""), len(self))
        cells = self.columns[position]
        if pa.types.is_nested(cells.type):
            raise InputError(Problem("The cells hold lists.", "Give plain values.", self.table.name, None, str(column)))
        return cells

    def flat_columns(self) -> list[pa.Array]:
        return [cells for cells in self.columns if not pa.types.is_nested(cells.type)]

    def take(self, keep: Bools) -> "Block":
        if keep.all():
            return self
        mask = pa.array(keep)
        return Block(self.table, [cells.filter(mask) for cells in self.columns], self.rows[keep])

    def problem(self, index: int, column: Column, fault: str, remedy: str) -> Problem:
        """`fault` goes on from the cell's content, as in "is not a number"."""
        cell = self.cells(column)[index].as_py()
        text = "" if cell is None else tidy(str(cell))[:60]
        if cell in self.table.grid.oddities.unsaved:
            fault, remedy = NO_SAVED_VALUE
        message = f"'{text}' {fault}." if text else "The cell is empty."
        return Problem(message, remedy, self.table.name, int(self.rows[index]), self.heading(column))

    def reject(self, bad: Bools, column: Column, fault: str, remedy: str) -> None:
        """Report the bad cells and go on, so that all of a file's problems are told together."""
        if bad.any():
            indices = np.flatnonzero(bad)
            findings = self.table.context.findings
            findings.add(*(self.problem(int(index), column, fault, remedy) for index in indices[:PROBLEMS_PER_COLUMN]))
            findings.count(self.table.name, len(indices[PROBLEMS_PER_COLUMN:]))

    def distinct(self, column: Column, read: Callable[[str], T]) -> tuple[Ints, list[T]]:
        """Each distinct cell read once, and which of them each row has."""
        cells = self.cells(column).cast(pa.string()).fill_null("")
        if len(cells) and cells[1:].equals(cells[:-1]):
            return np.zeros(len(cells), np.int32), [read(tidy(cells[0].as_py()))]
        encoded = cells.dictionary_encode()
        return encoded.indices.to_numpy(), [read(tidy(cell)) for cell in encoded.dictionary.to_pylist()]

    def labels(self, column: str) -> tuple[Ints, list[str | None]]:
        """The column's names as the study spells them."""
        if column not in self._labels:
            codes, texts = self.distinct(column, str)
            self._labels[column] = codes, [self.table.context.resolve(column, text) for text in texts]
            oddities = self.table.grid.oddities
            failed = {*ERRORS.values(), *oddities.errors, *map(tidy, oddities.unsaved)}
            if failed.intersection(texts) and column != "cause":
                bad = np.array([text in failed for text in texts])[codes]
                self.reject(bad, column, "is a spreadsheet's error, not a name", "Mend the formula.")
        return self._labels[column]

    def _among(self, column: Column, texts: Collection[str]) -> Bools:
        cells = self.cells(column)
        if not texts or not pa.types.is_string(cells.type):
            return np.zeros(len(self), bool)
        return flags(pc.is_in(cells, pa.array(list(texts))))

    def numbers(self, column: Column) -> Floats:
        """NaN where the cell is empty or bad."""
        values, bad = self.try_numbers(column)
        self.reject_numbers(bad, column)
        return values

    def numbers_unless_text(self, column: Column) -> Floats | None:
        """None for a column of remarks among columns of numbers."""
        values, bad = self.try_numbers(column)
        if bad.any() and np.isnan(values).all() and not self._among(column, self.table.grid.oddities.unsaved).any():
            message = f"The column '{self.heading(column)}' holds text and no number, so it was not read."
            self.table.context.findings.remark(self.table.name, message, warn=True)
            return None
        self.reject_numbers(bad, column)
        return values

    def reject_numbers(self, bad: Bools, column: Column) -> None:
        remedy = f"Mend or empty the cell, or list what means no reading in {self.table.context.setting('missing')}."
        self.reject(bad, column, "is not a number", remedy)
        oddities, unit = self.table.grid.oddities, self.unit(column)
        if (failed := self._among(column, oddities.errors - {"#N/A"})).any():
            message = f"Formulas in '{self.heading(column)}' failed, as with #REF! or #DIV/0!, and count as no value."
            self.table.context.findings.remark(f"{self.table.name}, row {self.rows[failed][0]}", message, warn=True)
        if (rows := oddities.copied.get(self.position(column) or 0)) and unit and unit.measures != "temperature":
            shared = np.isin(self.rows, rows) & (self.position(column) is not None)
            fault = "is merged over several cells, so it may be the amount of each or their total"
            self.reject(shared, column, fault, "Unmerge it, and give each its own.")

    def try_numbers(self, column: Column) -> tuple[Floats, Bools]:
        cells, table = self.cells(column), self.table
        source = table.context.source
        table.decimal = source.decimal or table.decimal or ("." if opens_with_point(cells) else None)
        values = plain_numbers(cells)
        if values is not None and table.decimal != "." and has_points(cells):
            # No cell has a comma, so any that can only have a decimal point settles it.
            table.decimal = table.decimal or decimal_shown(cells[:1000])
            values = values if table.decimal == "." else None
        if values is None:
            words = [word for word in source.missing if isinstance(word, str)] + [*table.grid.oddities.errors]
            values, bad = parse_numbers(cells, partial(self._decimal, column), words)
        else:
            bad = np.zeros(len(self), bool)
        unusable = np.isinf(values)
        bad |= unusable
        if source.missing:
            unusable |= np.isin(values, [_as_number(marker) for marker in source.missing])
        return np.where(unusable, np.nan, values) if unusable.any() else values, bad

    def _decimal(self, column: Column, doubtful: int | None) -> str:
        table, setting = self.table, self.table.context.setting('decimal = "." or decimal = ","')
        table.decimal = table.decimal or decimal_shown(self.cells(column))
        if table.decimal or doubtful is None:
            return table.decimal or "."
        # 1.234 is what it seems unless a number nearby objects, or semicolons hint at a decimal comma.
        usual = "," not in str(self.cells(column)[doubtful]) and table.grid.separator != ";"
        shown = (decimal_shown(cells) for block in ([self] if usual else table.raw_blocks()) for cells in block.columns)
        if mark := next(filter(None, shown), None):
            table.decimal = mark
        elif usual or table.grid.separator == ",":
            table.decimal = "."
            if not usual:
                message = f"Commas in numbers were read as thousands separators. To be sure, set {setting}."
                table.context.findings.remark(table.name, message, warn=True)
        else:
            fault = "may have a decimal mark or a thousands separator, and no other number settles it"
            raise InputError(self.problem(doubtful, column, fault, f"Set {setting}."))
        return table.decimal

    def times(self, column: Column, *, keep_wall_time: bool = False) -> Times:
        """NO_TIME where the cell is empty or bad."""
        context, order = self.table.context, partial(self._date_order, column)
        times = parse_times(self.cells(column), order, keep_wall_time=keep_wall_time, clock=context.source.clock)
        bad = times.seconds == NO_TIME
        if times.zones:
            codes, zones = times.zones
            for code in np.unique(codes[codes >= 0])[:PROBLEMS_PER_COLUMN]:
                fault, clock = doubt(zones[code])
                self.reject(codes == code, column, fault, f"Set {context.setting('clock')} to {clock}.")
                bad &= codes != code
        first = f" with the {self.table.date_order.replace('_', ' ')}" if self.table.date_order else ""
        self.reject(bad, column, f"is not a date{first}", "Write it like 2024-07-31 14:30.")
        return self.table.swaps.undone(times, self.cells(column), self.heading(column), context, self.table.name)

    def days(self, column: Column) -> Ints:
        """The midnight that begins each date."""
        context = self.table.context
        # Interval data is read before the study's clock is applied, and its days are those of its own.
        return days_named(
            self.times(column, keep_wall_time=True), lambda: vars(context.study).get("clock") or context.clock()
        )

    def _date_order(self, column: Column, doubtful: int) -> DateOrder:
        table = self.table
        table.date_order = table.context.source.date_order or table.date_order or order_shown(self.cells(column))
        if table.date_order is None:
            shown = (order_shown(cells) for block in table.raw_blocks() for cells in block.flat_columns())
            table.date_order = next(filter(None, shown), table.wanted.usual_date_order)
        if table.date_order is None:
            remedy = f"""Set {table.context.setting('date_order = "day_first" or "month_first"')}."""
            fault = "may have the day or the month first, and no other date settles it"
            raise InputError(self.problem(doubtful, column, fault, remedy))
        return table.date_order

    def times_of_day(self, column: Column, *, required: bool = True) -> Ints:
        """Seconds after midnight, and NO_TIME where the cell is empty or bad."""
        codes, read = self.distinct(column, lambda cell: (time_of_day(cell), required or bool(cell)))
        seconds, needed = np.array(read, np.int64)[codes].T
        self.reject((seconds == NO_TIME) & (needed == 1), column, "is not a time of day", "Write it like 14:30.")
        return np.asarray(seconds)

    def years(self, column: Column) -> Floats:
        """NaN where the cell is empty or bad."""
        codes, texts = self.distinct(column, str)
        years = np.array(self.table.years(texts))[codes]
        remedy = "Write it as 2025, 2024-25 or FY25."
        if np.isnan(years).any() and any(
            re.search(r"\d-[A-Za-z]{3}|[A-Za-z]{3}-\d|\d-\d\d-\d", text) for text in texts
        ):
            remedy += " If Excel turned it into a date, format the column as text and type it again."
        self.reject(np.isnan(years), column, "is not a year", remedy)
        return years


def _as_number(marker: str | float) -> float:
    try:
        return float(marker)
    except ValueError:
        return np.nan
