"""Where a table states its units, besides its headers: in a column of units, a title, or the name of its sheet."""

import re
from collections.abc import Collection, Sequence

from gridcast_pipeline.readers.grids import Grid
from gridcast_pipeline.readers.units import Unit, split_unit, unit_named, words_of

UNIT_HEADERS = ("unit", "units", "uom", "unitofmeasure", "unitofmeasurement", "unitsofmeasure", "engineeringunits")
"""With their words run together."""
_QUANTITY = re.compile(r"\d[\d.,]* ?[kMG](?:W|VA)\w*")
_IN_TITLE = re.compile(r"(?i)\b(?:units?|uom|in)\b[ :=]+([^,;.()]+)|[(\[]([^()\[\]]+)[)\]]")


def unit_columns(grid: Grid, first_row: int, headers: Sequence[str], taken: Collection[int]) -> list[int]:
    """The columns that hold units, known by their header or by their cells from `first_row` on."""
    found = []
    for column, header in enumerate(headers):
        if column in taken:
            continue
        cells = (text for row in grid.head[first_row:] for cell in row[column : column + 1] if (text := cell.strip()))
        first, words = next(cells, ""), words_of(header)
        if "".join(words) in UNIT_HEADERS:
            # "Units" may also count something.
            is_units = not first or any(map(str.isalpha, first))
        elif {"unit", "units", "uom"} & set(words):
            is_units = unit_named(first) is not None
        else:
            is_units = _is_unit(first) and all(map(_is_unit, cells))
        found += [column] * is_units
    return found


def _is_unit(cell: str) -> bool:
    """A single letter is more likely a name or a quality flag."""
    return (
        len(cell) > 1
        and not cell[0].isdigit()
        and (unit := unit_named(cell)) is not None
        and unit.measures != "something else"
    )


def title_unit(grid: Grid, row: int) -> Unit | None:
    """The one unit that the lines above the header give, as in `Units: kW` or `Zone load (kW)`, or else the sheet."""
    lines = (_QUANTITY.sub("", " ".join(cells).strip()) for cells in grid.head[:row])
    phrases = [phrase for line in lines for found in _IN_TITLE.findall(line) for phrase in found if phrase]
    stated = {
        unit
        for phrase in phrases or [grid.sheet or ""]
        if len(phrase.strip()) > 1 and (unit := split_unit(phrase)[1]) and unit.firm
        if unit.measures != "something else" and (phrases or unit_named(phrase))
    }
    return stated.pop() if len(stated) == 1 else None
