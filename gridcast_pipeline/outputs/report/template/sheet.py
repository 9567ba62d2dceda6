"""The cells of one sheet's XML (ECMA-376, part 1, section 18.3): which can take a value, and how it is put there."""

import re
from bisect import bisect
from collections.abc import Iterator, Mapping
from math import isfinite
from typing import NamedTuple
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_cell_to_rowcol, xl_range, xl_rowcol_to_cell

from gridcast_pipeline.outputs.report.template.markup import Edit, Element, edited, parse, written

Place = tuple[int, int]
"""A row and a column, from 0."""
Value = float | str
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
READ_AS_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


class Area(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def of(cls, reference: str) -> "Area":
        corners = reference.split(":")
        return cls(*place_of(corners[0]), *place_of(corners[-1]))

    def holds(self, place: Place) -> bool:
        return self.top <= place[0] <= self.bottom and self.left <= place[1] <= self.right


def place_of(cell: str) -> Place:
    if not re.fullmatch(r"\$?[A-Z]{1,3}\$?[0-9]+", cell):
        raise ValueError(f"'{cell}' is not a cell")
    row, column = xl_cell_to_rowcol(cell)
    return row, column


class Sheet:
    def __init__(self, content: bytes) -> None:
        self._content, self._root = content, parse(content)
        if (data := self._root.first("sheetData")) is None:
            raise ValueError("a sheet has no cells")
        self._data = data
        self._rows: dict[int, Element] = {}
        self._cells: dict[int, dict[int, Element]] = {}
        self.formulas: set[Place] = set()
        self.arrays: list[Area] = []
        """What array formulas and data tables fill. A dynamic array's is as far as it last spilled."""
        self.merged = [Area.of(merge.attributes["ref"]) for merge in self._root.all("mergeCells", "mergeCell")]
        number = -1
        for row in data.all("row"):
            # A row or a cell that does not say where it is follows the one before.
            number, column = int(row.attributes.get("r", number + 2)) - 1, -1
            self._rows[number], self._cells[number] = row, {}
            for cell in row.all("c"):
                column = place_of(cell.attributes["r"])[1] if "r" in cell.attributes else column + 1
                self._cells[number][column] = cell
                if formula := cell.first("f"):
                    self.formulas.add((number, column))
                    area = formula.attributes.get("ref", "")
                    if formula.attributes.get("t") in ("array", "dataTable") and ":" in area:
                        self.arrays.append(Area.of(area))

    def filled(self, values: Mapping[Place, Value]) -> bytes:
        """The sheet with the values in it, and without its formulas' last answers, which may now be wrong."""
        by_row: dict[int, dict[int, Value]] = {}
        for (number, column), value in sorted(values.items()):
            by_row.setdefault(number, {})[column] = value
        edits, numbers, last = [*self._forgotten(), *self._widened(values)], sorted(self._rows), ""
        for number, own in by_row.items():
            if number in self._rows:
                edits += self._row_edits(number, own)
                continue
            cells = "".join(self._cell((number, column), value) for column, value in own.items())
            row = written(f"{self._data.prefix}row", {"r": str(number + 1)}, cells)
            if (later := bisect(numbers, number)) < len(numbers):
                edits.append(_before(self._rows[numbers[later]], row))
            else:
                last += row
        return edited(self._content, [*edits, *(self._data.changed(last) if last else ())])

    def _row_edits(self, number: int, values: Mapping[int, Value]) -> Iterator[Edit]:
        cells, last = self._cells[number], ""
        for column, value in values.items():
            text = self._cell((number, column), value)
            if column in cells:
                yield Edit(cells[column].start, cells[column].end, text)
            elif later := [other for other in cells if other > column]:
                yield _before(cells[min(later)], text)
            elif extension := self._rows[number].first("extLst"):
                yield _before(extension, text)
            else:
                last += text
        if values.keys() - cells.keys():
            # `spans` is an optional hint of the columns in use.
            yield from self._rows[number].changed(last, spans=None)

    def _cell(self, place: Place, value: Value) -> str:
        prefix, attributes = self._data.prefix, {"r": xl_rowcol_to_cell(*place)}
        if style := self._style(*place):
            attributes["s"] = style
        if isinstance(value, str):
            text = escape(READ_AS_ESCAPE.sub("_x005F_", NOT_IN_XML.sub("", value)))
            content = written(f"{prefix}is", {}, written(f"{prefix}t", {"xml:space": "preserve"}, text))
            return written(f"{prefix}c", attributes | {"t": "inlineStr"}, content)
        number = written(f"{prefix}v", {}, repr(float(value))) if isfinite(value) else ""
        return written(f"{prefix}c", attributes, number)

    def _style(self, number: int, column: int) -> str | None:
        """A cell that the file leaves out is shown in the format of its row, or else of its column."""
        if cell := self._cells.get(number, {}).get(column):
            return cell.attributes.get("s")
        if (row := self._rows.get(number)) and row.attributes.get("customFormat") in ("1", "true"):
            return row.attributes.get("s")
        spans = (own.attributes for own in self._root.all("cols", "col"))
        return next((own.get("style") for own in spans if int(own["min"]) <= column + 1 <= int(own["max"])), None)

    def _forgotten(self) -> Iterator[Edit]:
        """A preview or a script would show an old answer as if it were new, and so would LibreOffice."""
        for number, cells in self._cells.items():
            arrays = [area for area in self.arrays if area.top <= number <= area.bottom]
            for column, cell in cells.items():
                if (number, column) in self.formulas or any(area.holds((number, column)) for area in arrays):
                    answers = [Edit(answer.start, answer.end, "") for answer in (*cell.all("v"), *cell.all("is"))]
                    yield from (*answers, *cell.changed(t=None, vm=None)) if answers else ()

    def _widened(self, values: Mapping[Place, Value]) -> list[Edit]:
        """Some readers look no further than the area that the sheet says it uses."""
        if not values or (dimension := self._root.first("dimension")) is None:
            return []
        used = [(number, column) for number, cells in self._cells.items() for column in cells]
        rows, columns = zip(*used, *values, strict=True)
        return dimension.changed(ref=xl_range(min(rows), min(columns), max(rows), max(columns)))


def _before(element: Element, text: str) -> Edit:
    return Edit(element.start, element.start, text)
