"""Surveys the sheets of an xlsx workbook."""

import io
import re
from collections.abc import Iterator
from functools import cache
from xml.etree import ElementTree
from zipfile import ZipFile

from gridcast_pipeline.readers.workbooks.survey import UNKNOWN_FORMULA, Merge, Place, Survey, is_sparse

_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+):([A-Z]+\d+)""")
_NO_VALUE = re.compile(rb"<f[ >][^<]*(?:</f>)?\s*(?:<v ?/>|<v></v>|</c>)")


def survey(archive: ZipFile, sheet: str) -> Survey:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    entry = next(own for own in book.iterfind(".//{*}sheet") if own.get("name") == sheet)
    relation = next(value for key, value in entry.items() if key.endswith("}id"))
    xml = archive.read(part_named(archive, "workbook.xml", relation))
    # Libraries that cannot calculate ask Excel to do so on opening. Excel drops the request when it saves.
    uncalculated = any(own.get("fullCalcOnLoad") in ("1", "true") for own in book.iterfind("{*}calcPr"))
    found = Survey() if _is_ordinary(xml, uncalculated) else _cell_by_cell(xml, uncalculated)
    for first, last in _MERGE.findall(xml, max(xml.rfind(b"sheetData"), 0)):
        (top, left), (bottom, right) = _place(first.decode()), _place(last.decode())
        found.merges.append(Merge(top, bottom, left, right))
    return found


def part_named(archive: ZipFile, book: str, relation: str) -> str:
    relations = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    target = next(own.attrib["Target"] for own in relations if own.get("Id") == relation)
    wanted = (target[1:] if target.startswith("/") else f"xl/{target}").lower()
    return next(name for name in archive.namelist() if name.lower() == wanted)


def _is_ordinary(xml: bytes, uncalculated: bool) -> bool:
    """The fast way to know that no formula failed and that no cell lies far out."""
    cells = xml.count(b'<c r="')
    last = re.match(rb'<c r="[A-Z]+(\d+)"', xml[xml.rfind(b'<c r="') :][:30])
    if not last or cells != xml.count(b"<c ") or b't="e"' in xml or b"<c>" in xml:
        return False
    if (uncalculated and re.search(rb"<f[ >]", xml)) or _NO_VALUE.search(xml):
        return False
    width = 26 if not re.search(rb'<c r="[A-Z]{2}', xml) else 16_384 if re.search(rb'<c r="[A-Z]{3}', xml) else 702
    area = width * int(last[1])
    return not is_sparse(area, xml.count(b"</c>"))


def _cell_by_cell(xml: bytes, uncalculated: bool) -> Survey:
    found = Survey()
    zeros: dict[Place, str] = {}
    calculated: set[int] = set()
    for (row, column), cell in _cells(xml):
        parts = {part.tag.rpartition("}")[2]: part.text for part in cell}
        value = parts.get("v")
        if value or "is" in parts or "f" in parts:
            found.add(row, column)
        if cell.get("t") == "e":
            found.errors[row, column] = value or "#N/A"
        elif "f" in parts:
            formula = f"={parts['f']}" if parts["f"] else UNKNOWN_FORMULA
            # A formula that came out as empty text has the type of text.
            if not value and "is" not in parts and cell.get("t") != "str":
                found.unsaved[row, column] = formula
            elif uncalculated and value == "0":
                zeros[row, column] = formula
            else:
                calculated.add(column)
    # Such a library writes 0 for every result, unless it was given them.
    found.unsaved |= {place: formula for place, formula in zeros.items() if place[1] not in calculated}
    return found


def _cells(xml: bytes) -> Iterator[tuple[Place, ElementTree.Element]]:
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                row, column = _place(name) if (name := cell.get("r")) else (row, column + 1)
                yield (row, column), cell
            element.clear()


def _place(name: str) -> Place:
    letters = name.rstrip("0123456789")
    return int(name[len(letters) :]) - 1, _column(letters)


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * int(26**place) for place, letter in enumerate(reversed(letters))) - 1
