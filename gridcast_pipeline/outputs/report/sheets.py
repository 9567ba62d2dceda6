"""Writes worksheets row by row: numbers as numbers with a format, and text only ever as text."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from io import BytesIO
from math import isfinite
from textwrap import wrap
from typing import Any, NamedTuple

import xlsxwriter

from gridcast_pipeline.core.errors import StoreError

NAME_LENGTH = 31
CELL_LENGTH = 32_767
LAST_ROW = 1_048_575
HEADING_ROW = 3
LINE_POINTS, TALLEST_ROW_POINTS = 15, 409
NUMBER = (float, int)
PERCENT, TIME, GENERAL = "0.0%", "yyyy-mm-dd hh:mm", "General"
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14, "font_color": "#12344D"},
    "note": {"font_color": "#52606D"},
    "link": {"font_color": "#0B5C8F", "underline": 1},
    "heading": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#12344D", "text_wrap": True, "valign": "top"},
    "first": {"top": 1, "top_color": "#BCC5CE"},
    "strong": {"bold": True},
    "past": {"font_color": "#52606D", "bg_color": "#F0F2F5"},
    "over_firm": {"font_color": "#7A4B00", "bg_color": "#FFE8BF"},
    "over_total": {"font_color": "#9C0006", "bg_color": "#FFC7CE"},
    "wrap": {"text_wrap": True, "valign": "top"},
}


class Column(NamedTuple):
    heading: str
    width: float = 12
    numbers: str = ""
    """The format of its numbers. Blank for a column of text."""


def fixed(places: int) -> str:
    return "#,##0" + ("." + "0" * places if places else "")


class Book:
    """A workbook whose rows go to disk as they are written. Its first sheet lists the others."""

    def __init__(self, title: str, dated: datetime) -> None:
        self._content = BytesIO()
        self._book = xlsxwriter.Workbook(self._content, {"constant_memory": True})
        # Left alone, the file would record the time, and so differ from run to run.
        self._book.set_properties({"title": title, "created": dated})
        self._formats: dict[tuple[str, str], Any] = {}
        self.sheets: list[Sheet] = []

    def format(self, style: str, numbers: str = "") -> Any:
        """`style` may name several, with spaces between."""
        if (style, numbers) not in self._formats:
            # `_)` leaves a space between a number and the next column.
            own: dict[str, Any] = {"num_format": f"{numbers}_)", "align": "right"} if numbers else {}
            own |= {"indent": 1} if numbers and style == "heading" else {}
            named = {key: value for name in style.split() for key, value in _STYLES[name].items()}
            self._formats[style, numbers] = self._book.add_format(named | own)
        return self._formats[style, numbers]

    def line_chart(self) -> Any:
        return self._book.add_chart({"type": "line"})

    def add(self, name: str, note: str, columns: Sequence[Column], frozen: int = 1) -> "Sheet":
        """A sheet with a title, a note and a row of headings. The first `frozen` columns stay in view."""
        taken = {sheet.name.casefold() for sheet in self.sheets}
        stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name)
        names = (stem[: NAME_LENGTH - len(end)] + end for end in ("", *(f" {n}" for n in range(2, len(taken) + 3))))
        worksheet = self._book.add_worksheet(next(name for name in names if name.casefold() not in taken))
        self.sheets.append(Sheet(self, worksheet, name, note, columns, frozen))
        return self.sheets[-1]

    def content(self) -> bytes:
        for sheet in self.sheets[1:]:
            sheet.worksheet.autofilter(HEADING_ROW, 0, sheet.row - 1, len(sheet.columns) - 1)
        self._book.close()
        return self._content.getvalue()


class Sheet:
    def __init__(
        self, book: Book, worksheet: Any, title: str, note: str, columns: Sequence[Column], frozen: int
    ) -> None:
        self.book, self.worksheet, self.note, self.columns = book, worksheet, note, columns
        self.name: str = worksheet.get_name()
        self.row = HEADING_ROW + 1
        self._looks: dict[tuple[str, str], list[Any]] = {}
        worksheet.hide_gridlines(1)
        worksheet.freeze_panes(HEADING_ROW + 1, frozen)
        worksheet.set_landscape()
        worksheet.set_paper(9)
        worksheet.fit_to_pages(1, 0)
        worksheet.repeat_rows(HEADING_ROW)
        self.text(0, 0, title, book.format("title"))
        self.text(1, 0, note, book.format("note"))
        # One more line makes room for the filter's button.
        worksheet.set_row(HEADING_ROW, self._height([column.heading for column in columns]) + LINE_POINTS)
        for place, column in enumerate(columns):
            worksheet.set_column(place, place, column.width)
            self.text(HEADING_ROW, place, column.heading, book.format("heading", column.numbers and GENERAL))

    def add(
        self, cells: Sequence[object], style: str = "", numbers: str = "", marks: Mapping[int, str] | None = None
    ) -> None:
        """`numbers` is the format in columns whose own is `General`. Missing values leave their cells empty.

        `marks` gives a further style for some of those columns, by their place.
        """
        if self.row > LAST_ROW:
            raise StoreError(f"The sheet '{self.name}' needs more rows than Excel has. Split the study.")
        if style == "wrap":
            self.worksheet.set_row(self.row, self._height(cells))
        if (style, numbers) not in self._looks:
            formats = (numbers if numbers and own.numbers == GENERAL else own.numbers for own in self.columns)
            self._looks[style, numbers] = [self.book.format(style, own) for own in formats]
        for place, (cell, look) in enumerate(zip(cells, self._looks[style, numbers], strict=True)):
            if marks and marks.get(place):
                look = self.book.format(f"{style} {marks[place]}", numbers)
                self.worksheet.write_blank(self.row, place, None, look)
            if isinstance(cell, str):
                self.text(self.row, place, cell, look)
            elif isinstance(cell, NUMBER) and isfinite(cell):
                self.worksheet.write_number(self.row, place, cell + 0.0, look)
            elif isinstance(cell, datetime) and cell == cell:
                self.worksheet.write_datetime(self.row, place, cell, look)
        self.row += 1

    def _height(self, cells: Sequence[object]) -> float:
        """LibreOffice does not make a row taller to fit wrapped text."""
        lines = (
            sum(
                len(wrap(line, int(column.width) - 2)) if len(line) > column.width - 2 else 1
                for line in cell.splitlines()
            )
            for cell, column in zip(cells, self.columns, strict=True)
            if isinstance(cell, str) and cell
        )
        return min(LINE_POINTS * max(lines, default=1), TALLEST_ROW_POINTS)

    def add_link(self, sheet: "Sheet") -> None:
        self.worksheet.write_url(self.row, 0, f"internal:'{sheet.name}'!A1", self.book.format("link"), sheet.name)
        self.text(self.row, 1, sheet.note, self.book.format("wrap"))
        self.row += 1

    def text(self, row: int, place: int, text: str, look: Any) -> None:
        if len(text) > CELL_LENGTH:
            text = text[: CELL_LENGTH - 1] + "…"
        if text.startswith("<r>") and text.endswith("</r>"):
            # xlsxwriter takes such a string for its own XML, and would not escape it.
            self.worksheet.write_rich_string(row, place, text[0], text[1], text[2:], look)
        elif text:
            self.worksheet.write_string(row, place, text, look)
