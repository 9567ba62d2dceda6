"""Where a table states its units, besides its headers: in a column of units, a title, or the name of its sheet."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from gridcast_pipeline.readers.grids import Grid
from gridcast_pipeline.readers.units import Unit, split_unit, unit_named, words_of

UNIT_HEADERS = ("unit", "units", "uom", "unitofmeasure", "unitofmeasurement", "unitsofmeasure", "engineeringunits")
"""With their words run together."""
_OF_THE_VALUE = ("eng", "engineering", "measurement", "reading", "code", "cd", "name", "type", "desc", "description")
_QUANTITY = re.compile(r"(?<![\w-])\d[\d.,]* ?[kMG](?:W|VA)\w*")
# As in "Peak (kW): 5", a unit before a figure is that of the figure.
_FIGURE = re.compile(r"\w+[)\]]? *[:=][ :=]*-?\d[\d.,]*(?= *(?:$|[:=)\]]))")
_LONGEST_CELL = 200
_IN_TITLE = re.compile(r"(?i)\b(?:units?|uom|in)\b[ :=]+([^,;.()]+)|[(\[]([^()\[\]]+)[)\]]")


def unit_columns(grid: Grid, first_row: int, headers: Sequence[str], taken: Collection[int], unsaid: bool) -> list[int]:
    """The columns that hold units for those `taken`, known by their header or by their cells from `first_row` on.

    Cells alone count only if a unit is otherwise `unsaid`, as they may be about some other column.
    """
    found = []
    for column in (column for column in range(len(headers)) if column not in taken):
        is_named, is_qualified = _naming(headers[column])
        if not (is_named or is_qualified or unsaid):
            continue
        cells = (text for row in grid.head[first_row:] for cell in row[column : column + 1] if (text := cell.strip()))
        first = next(cells, "")
        if is_named:
            # "Units" may also count something.
            is_units = not first or any(map(str.isalpha, first))
        elif (owner := owner_of(column, headers)) is not None:
            is_units = owner in taken and unit_named(first) is not None
        else:
            is_units = unsaid and _is_unit(first) and all(map(_is_unit, cells))
        found += [column] * is_units
    return found


@lru_cache(4096)
def _naming(header: str) -> tuple[bool, bool]:
    """Whether the header is a word for units, and whether it has one."""
    words = words_of(header)
    return "".join(word for word in words if word not in _OF_THE_VALUE) in UNIT_HEADERS, any(
        word in UNIT_HEADERS for word in words
    )


def owner_of(column: int, headers: Sequence[str]) -> int | None:
    """The column that one headed like `Capacity unit` is about."""
    if not _naming(headers[column])[1]:
        return None
    words = words_of(headers[column])
    subject = "".join(word for word in words if word not in UNIT_HEADERS)
    if not subject:
        return None
    alike = (other for other, header in enumerate(headers) if other != column and subject in split_unit(header)[0])
    return min(alike, key=lambda other: abs(other - column), default=None)


@lru_cache(4096)
def _is_unit(cell: str) -> bool:
    """One or two letters are more likely a quality flag or a region."""
    if (len(cell) < 3 and cell.lower() not in ("kw", "mw", "gw", "wh", "°c", "°f")) or cell[0].isdigit():
        return False
    return (unit := unit_named(cell)) is not None and unit.measures != "something else"


def title_unit(grid: Grid, row: int) -> Unit | None:
    """The one unit that the lines above the header give, best as in `Units: kW` or `Load (kW)`, or else the sheet."""
    if not row and not grid.sheet:
        return None
    above = [[cell[:_LONGEST_CELL] for cell in cells if cell.strip()] for cells in grid.head[:row]]
    lines = [_FIGURE.sub(")", _QUANTITY.sub("", ": ".join(cells))) for cells in above]
    phrases = [phrase for line in lines for found in _IN_TITLE.findall(line) for phrase in found if phrase]
    # Among other words, MVA or A is as likely to be about the plant.
    titles = [line for line, cells in zip(lines, above, strict=True) if len(cells) == 1]
    loose = {unit for unit in _units_in([*titles, _QUANTITY.sub("", grid.sheet)]) if unit.flow == "real"}
    stated = _units_in(phrases) or loose or _units_in([grid.sheet] if unit_named(grid.sheet) else [])
    return stated.pop() if len(stated) == 1 else None


def _units_in(texts: Sequence[str]) -> set[Unit]:
    units = (split_unit(text)[1] for text in texts if len(text.strip()) > 1)
    return {unit for unit in units if unit and unit.firm and unit.measures != "something else"}
