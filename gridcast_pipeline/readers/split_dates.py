"""Joins a date that is split over columns for the year, the month and the day."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.grids import Chunk, Grid
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.units import words_of

DATE_PARTS = (("year", "yyyy", "yy", "yr"), ("month", "mm", "mon", "mo", "mth"), ("day", "dd", "dy", "dayofmonth"))


def with_joined_date(grid: Grid, wanted: Wanted, context: Context) -> Grid:
    """The grid with the three columns as one, under the name of the layout's date, if it has no such column."""
    name = wanted.anchor or ""
    if name not in ("date", "timestamp") or name in context.source.columns:
        return grid
    # The fast way to know that no header is a year's.
    text = "".join(map("".join, grid.head)).lower()
    if not any(word in text for word in DATE_PARTS[0]):
        return grid
    for row, cells in enumerate(grid.head):
        keys = ["".join(words_of(cell)) for cell in cells] if any(map(_may_be_year, cells)) else []
        found = [[column for column, key in enumerate(keys) if key in part] for part in DATE_PARTS]
        if all(found) and not {name, "date", "datetime"} & set(keys):
            return _joined(grid, row, [columns[0] for columns in found], name)
    return grid


def _may_be_year(cell: str) -> bool:
    return cell.lstrip()[:1] in ("y", "Y")


def _joined(grid: Grid, row: int, parts: list[int], name: str) -> Grid:
    def below(skip: int, width: int) -> Iterator[Chunk]:
        for columns, rows in grid.below(skip, width):
            texts = [pc.utf8_trim_whitespace(columns[part].cast(pa.string()).fill_null("")) for part in parts]
            # The header may come again where files were joined, and is known by its cells.
            again = pc.equal(texts[0], grid.head[row][parts[0]].strip())
            texts = [pc.replace_substring_regex(cells, r"\.0$", "") for cells in texts]
            # With two digits the year would be taken for the day.
            for pattern, year in ((r"^([0-5]\d)$", r"20\1"), (r"^(\d\d)$", r"19\1")):
                texts[0] = pc.replace_substring_regex(texts[0], pattern, year)
            date = pc.if_else(again, name, pc.utf8_rtrim(pc.binary_join_element_wise(*texts, "-"), "-"))
            joined = dict(zip(parts, (date, *[pa.repeat("", len(rows))] * 2), strict=True))
            yield [joined.get(number, cells) for number, cells in enumerate(columns)], rows

    names = dict(zip(parts, (name, "", ""), strict=True))
    header = [names.get(number, cell) for number, cell in enumerate(grid.head[row])]
    return replace(grid, head=[*grid.head[:row], header, *grid.head[row + 1 :]], below=below)
