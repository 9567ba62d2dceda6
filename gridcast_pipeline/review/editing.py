"""Adds and removes rows of a decisions file, and leaves the rest of it as its owner wrote it."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

import openpyxl

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.blocks import Table
from gridcast_pipeline.readers.containers import members
from gridcast_pipeline.readers.context import Context, Findings
from gridcast_pipeline.readers.decisions import WANTED, read_rows
from gridcast_pipeline.readers.tables import tables_in
from gridcast_pipeline.schemas.decisions import DecisionRows
from gridcast_pipeline.study.decisions import COLUMNS, KIND
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.model import Study

Cells = Mapping[str, str]
Cell = TypeVar("Cell")
NUMBERS = ("value", "share", "load_factor", "probability", "ramp_years")
NEW_FILE = (",".join(COLUMNS[: COLUMNS.index("date") + 1]) + "\r\n").encode()
_FORMULA = re.compile(r"\s*[=+\-@']")
_DECIMAL = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
_MARKS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def edited(file: InputFile, study: Study, added: Sequence[Cells], removed: Collection[int]) -> bytes:
    """The file's content with rows added at its end, and without the numbered ones. A column is added if needed."""
    context = Context(KIND, DecisionRows, file.source, study, {}, Findings())
    found = [(member, table) for member in members(file, context) for table in tables_in(member, WANTED, context)]
    member, table = found[0]
    is_xlsx = member.form == "workbook" and file.path.suffix.lower() == ".xlsx"
    if len(found) > 1 or member.packed or not (is_xlsx or member.form == "text"):
        raise GridcastError(f"The review cannot write {file.name}. Save it as CSV, or as one table in an xlsx file.")
    places = dict(table.header.positions)
    wanted = [name for name in COLUMNS if any(row.get(name) for row in added) and name not in file.source.constants]
    new_columns = [name for name in wanted if name not in places]
    places |= {name: len(table.header.cells) + number for number, name in enumerate(new_columns)}
    headings = {places[name]: name for name in new_columns}
    rows = [{places[name]: (name, row[name]) for name in wanted if row.get(name)} for row in added]
    if is_xlsx:
        return _workbook(file, table, headings, rows, removed)
    return _text(file, study, table, headings, rows, removed)


Placed = Sequence[Mapping[int, tuple[str, str]]]
"""For each row, the column's name and the cell's text by place."""


def _is_number(name: str, text: str) -> bool:
    # A station may be named by a number with leading zeros.
    return name in NUMBERS and bool(_DECIMAL.fullmatch(text)) and not re.match(r"0\d", text)


def _guarded(text: str) -> str:
    """Excel would run the text as a formula. The reader takes the apostrophe off again."""
    return f"'{text}" if _FORMULA.match(text) else text


def _own_cells(table: Table, replaced: Sequence[Cell]) -> dict[int, Cell]:
    """By place, what a row has in columns of its owner's own. The row that replaces it keeps them."""
    return {place: replaced[place] for place in table.header.others if place < len(replaced)}


def _workbook(
    file: InputFile, table: Table, headings: Mapping[int, str], rows: Placed, removed: Collection[int]
) -> bytes:
    with zipfile.ZipFile(file.path) as parts:
        if any(name.startswith("xl/drawings/drawing") for name in parts.namelist()):
            raise GridcastError(f"{file.name} has charts or pictures, which the review would lose. Move them out.")
    book = openpyxl.load_workbook(file.path, rich_text=True)
    # openpyxl would save formulas without their values, and other programs would then read those cells as empty.
    if any(cell.data_type == "f" for sheet in book.worksheets for row in sheet.iter_rows() for cell in row):
        raise GridcastError(f"{file.name} has formulas, whose values the review would lose. Paste them as values.")
    sheet = book[table.grid.sheet]
    own = _own_cells(table, [cell.value for cell in sheet[min(removed)]] if removed else [])
    for number in sorted(removed, reverse=True):
        sheet.delete_rows(number)
    for place, name in headings.items():
        sheet.cell(table.header.row, place + 1, name)
    last = max(number for number, row in enumerate(sheet.values, 1) if any(cell is not None for cell in row))
    for number, row in enumerate(rows, last + 1):
        for place, value in own.items():
            sheet.cell(number, place + 1, value)
        for place, (name, text) in row.items():
            sheet.cell(number, place + 1, float(text) if _is_number(name, text) else _guarded(text))
    book.save(content := io.BytesIO())
    return content.getvalue()


def _text(
    file: InputFile, study: Study, table: Table, headings: Mapping[int, str], rows: Placed, removed: Collection[int]
) -> bytes:
    text, encoding = _decoded(file)
    separator, width = table.grid.separator, len(table.header.cells) + len(headings)
    lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True))
    header = lines[table.header.row - 1]
    header += [""] * (len(table.header.cells) - len(header)) + list(headings.values())
    comma = _has_decimal_commas(file, study, table, lines)
    own = _own_cells(table, lines[min(removed) - 1] if removed else [])
    lines = [line for number, line in enumerate(lines, 1) if number not in removed]
    for row in rows:
        lines.append([own.get(place, "") for place in range(width)])
        for place, (name, cell) in row.items():
            lines[-1][place] = cell.replace(".", "," if comma else ".") if _is_number(name, cell) else _guarded(cell)
    written = io.StringIO()
    csv.writer(written, delimiter=separator, lineterminator="\r\n" if "\r" in text else "\n").writerows(lines)
    text = written.getvalue()
    try:
        # Excel reads UTF-8 only after a byte-order mark, which the reader also puts before any declared encoding.
        return text.encode("utf-8-sig" if encoding == "utf-8" and not text.isascii() else encoding)
    except UnicodeEncodeError:
        return text.encode("utf-8-sig")


def _decoded(file: InputFile) -> tuple[str, str]:
    content = file.path.read_bytes()
    stated = next((name for mark, name in _MARKS.items() if content.startswith(mark)), file.source.encoding)
    for encoding in [stated] if stated else ["utf-8", "cp1252"]:
        try:
            return content.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    raise GridcastError(f"The review cannot tell the encoding of {file.name}. Save it as CSV UTF-8.")


def _has_decimal_commas(file: InputFile, study: Study, table: Table, lines: Sequence[Sequence[str]]) -> bool:
    """As declared, or as the file's numbers are read. Without any, Excel's semicolons go with decimal commas."""
    if file.source.decimal:
        return file.source.decimal == ","
    for row in read_rows([file], study, Notices()):
        for name in (name for name in NUMBERS if _is_number(name, row.cells[name]) and name in table.header.positions):
            written = lines[row.number - 1][table.header.positions[name]]
            if "," in written or "." in written:
                return float(row.cells[name]) % 1 != 0 and written.rfind(",") > written.rfind(".")
    return table.grid.separator == ";"
