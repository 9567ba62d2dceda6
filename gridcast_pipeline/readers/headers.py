"""Finds the header among a grid's first rows, and our columns in it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from gridcast_pipeline.core.errors import Problem, did_you_mean
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.grids import Grid
from gridcast_pipeline.readers.names import tidy
from gridcast_pipeline.readers.stated_units import UNIT_HEADERS, title_unit, unit_columns
from gridcast_pipeline.readers.units import Unit, split_unit, unit_named, words_of
from gridcast_pipeline.study.inputs import DateOrder

_LETTERS = re.compile(r"(?i)(?![km]w)[a-z]{1,2}")


@dataclass(frozen=True)
class Wanted:
    """The columns that a layout looks for."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    anchor: str | None = None
    """The date or year that every row of data has. Totals and footnotes are known by the lack of it."""
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The layout's own headers for a column."""
    others: Callable[[Sequence[str]], bool] | None = None
    """Whether the remaining headers are those of this layout, where it reads them too."""
    others_are: str = ""
    usual_date_order: DateOrder | None = None
    """The publisher's own order, for a file in which no date shows it."""


@dataclass(frozen=True)
class Header:
    row: int
    cells: list[str]
    positions: dict[str, int]
    problems: list[Problem]
    """Empty if the row has all that the layout needs."""
    units: list[Unit | None]
    """The unit that each header states, or the row of units beneath it."""
    last_row: int
    unit_columns: tuple[int, ...] = ()
    """The columns that state a unit row by row, besides a wanted one called `unit`."""
    title_unit: Unit | None = None
    """The unit that the lines above it, or the name of its sheet, state."""

    @property
    def others(self) -> list[int]:
        """The columns with a header that is none of the wanted ones."""
        taken = {*self.positions.values(), *self.unit_columns}
        return [number for number, cell in enumerate(self.cells) if cell and number not in taken]


def find_header(grid: Grid, wanted: Wanted, context: Context) -> Header:
    """The first row that has the wanted columns, or else the one that comes nearest."""
    tried = []
    for number in range(len(grid.head)):
        if any(map(str.strip, grid.head[number])):
            header = _as_header(grid, number, wanted, context)
            # A line of export details, such as "Year, 2024", is narrower than the table beneath it.
            beneath = min(map(_filled, grid.head[number + 1 : number + 4]), default=0)
            if not header.problems and _filled(header.cells) >= max(beneath, _filled(grid.head[-1]) // 2):
                return _with_units(header, grid, wanted)
            tried.append(header)
    if not tried:
        return Header(1, [], {}, [Problem("There is no table here.", "Export it again.", grid.name)], [], 1)
    return _with_units(max(tried, key=nearness), grid, wanted)


def _with_units(header: Header, grid: Grid, wanted: Wanted) -> Header:
    """A table of drivers has no column of ours with a unit, and so no use for one."""
    names = (*wanted.required, *wanted.optional)
    if header.problems or not any(name == "unit" or split_unit(name)[1] for name in names):
        return header
    positions = header.positions
    values = [column for name, column in positions.items() if split_unit(name)[1]]
    unsaid = not values or any(header.units[column] is None for column in values)
    found = unit_columns(grid, header.last_row, header.cells, positions.values(), unsaid)
    if not unsaid:
        found = [column for column in found if not _of_something_else(grid, header.last_row, column, names)]
    if found and "unit" in names and "unit" not in positions:
        # Among several, that of the value is the next one after it.
        value = values[0] if values else 0
        positions = positions | {"unit": min(found, key=lambda column: (column < value, abs(column - value)))}
    title = title_unit(grid, header.row - 1)
    return (
        replace(header, positions=positions, unit_columns=tuple(found), title_unit=title) if found or title else header
    )


def _of_something_else(grid: Grid, first_row: int, column: int, names: Sequence[str]) -> bool:
    """Whether a column headed `Units` names plant, as `TX1` does, or is about a temperature beside the load."""
    cells = {text for row in grid.head[first_row:] for cell in row[column : column + 1] if (text := cell.strip())}
    return (
        "unit" in names
        and bool(cells)
        and all(
            unit.measures == "temperature" if (unit := split_unit(cell)[1]) else any(map(str.isdigit, cell))
            for cell in cells
        )
    )


def nearness(header: Header) -> tuple[bool, int, int]:
    """Sorts candidate headers, the likeliest last."""
    return not header.problems, len(header.positions), sum(any(map(str.isalpha, cell)) for cell in header.cells)


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, map(str.strip, cells)))


@lru_cache(4096)
def _analysed(header: str) -> tuple[str, str, str, Unit | None]:
    """The header tidied, run together, without its unit, and its unit."""
    return tidy(header), "".join(words_of(header)), *split_unit(header)


def _columns_called(name: str, cells: Sequence[str], wanted: Wanted, context: Context) -> list[int]:
    mapped = context.source.columns.get(name)
    analysed = [_analysed(cell) for cell in cells]
    if mapped in cells:
        return [number for number, cell in enumerate(cells) if cell == mapped]
    for spelling in (mapped,) if mapped else (name, *wanted.aliases.get(name, ())):
        if found := [number for number, cell in enumerate(analysed) if cell[1] == _analysed(spelling)[1]]:
            return found
    *_, stem, unit = _analysed(name)
    if mapped or unit is None:
        return []
    # demand_kw is demand_mw in another unit. A bare "demand" is that too, once something gives the unit.
    given = context.source.unit or any(cell[1] in UNIT_HEADERS for cell in analysed)
    found = [number for number, cell in enumerate(analysed) if cell[2] == stem and (cell[3] or given)]
    if not found and name in wanted.required and unit.measures == "power":
        # So is a column that is headed only "MW" or "kWh".
        bare = ((number, cell[3]) for number, cell in enumerate(analysed) if not cell[2] and len(cell[1]) > 1)
        found = [
            number for number, own in bare if own and own.measures in ("power", "energy") and own.flow != "reactive"
        ]
    alike = [number for number in found if (own := analysed[number][3]) and own.flow == unit.flow]
    return alike or found


def _as_header(grid: Grid, number: int, wanted: Wanted, context: Context) -> Header:
    cells = [_analysed(cell)[0] for cell in grid.head[number]]
    source = context.source
    positions: dict[str, int] = {}
    problems = []
    for name in (*wanted.required, *wanted.optional):
        found = [] if name in source.constants else _columns_called(name, cells, wanted, context)
        if name not in source.columns:
            found = [column for column in found if cells[column] not in source.columns.values()]
        if len(found) > 1:
            remedy = f"Keep one, or name it with {context.setting('columns')}."
            problems.append(Problem(f"{len(found)} columns could be '{name}'.", remedy, grid.name, number + 1, name))
        if found:
            positions[name] = found[0]
        elif name not in source.constants and (name in wanted.required or name in source.columns):
            problems.append(_missing(name, cells, grid.name, number + 1, context))
    others = [cell for column, cell in enumerate(cells) if cell and column not in positions.values()]
    if wanted.others and not wanted.others(others):
        remedy = f"Add them, or check {context.setting('format')}."
        problems.append(Problem(f"The header lacks {wanted.others_are}.", remedy, grid.name, number + 1))
    # A column that is headed only "A" or "VA" is as likely to be named so.
    units = [_analysed(cell)[3] for cell in cells]
    units = [
        replace(unit, firm=False) if unit and _LETTERS.fullmatch(cell) else unit
        for cell, unit in zip(cells, units, strict=True)
    ]
    for name, column in positions.items():
        # The plain layout asks for this header, whatever the unit.
        if cells[column].lower() == name and (unit := units[column]):
            units[column] = replace(unit, firm=False)
    beneath = grid.head[number + 1] if number + 1 < len(grid.head) else []
    if problems or not _is_units_row(beneath, positions.get(wanted.anchor or "")):
        return Header(number + 1, cells, positions, problems, units, number + 1)
    stated = dict(enumerate(map(unit_named, beneath)))
    units = [stated.get(column) or unit for column, unit in enumerate(units)]
    return Header(number + 1, cells, positions, problems, units, number + 2)


def _is_units_row(cells: Sequence[str], anchor: int | None) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    if any(
        any(map(str.isdigit, cell)) and (not any(map(str.isalpha, cell)) or not unit_named(cell)) for cell in filled
    ):
        return False
    undated = anchor is not None and not "".join(cells[anchor : anchor + 1]).strip()
    wordless = all(cell[0] in "([" or not words_of(cell) for cell in filled)
    # Where rows have no date, a single letter may well be a site.
    named = any(unit_named(cell) for cell in filled if anchor is not None or len(cell) > 1)
    return bool(filled) and (undated or wordless or named)


def _missing(name: str, cells: Sequence[str], file: str, row: int, context: Context) -> Problem:
    header = context.source.columns.get(name, name)
    example = f'columns = {{ {name} = "its header" }}'
    if name in ("site", "station", "name", "driver"):
        example += f' or constants = {{ {name} = "its name" }}'
    if name == "site":
        example += ' or file_name = "{site}_*"'
    suggestion = did_you_mean(header, [cell[:40] for cell in cells if cell])
    return Problem(f"There is no column '{header}'.", f"{suggestion} Set {context.setting(example)}.", file, row)
