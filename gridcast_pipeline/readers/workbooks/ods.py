"""Surveys the sheets of an OpenDocument workbook."""

from xml.etree import ElementTree
from zipfile import ZipFile

from gridcast_pipeline.readers.workbooks.survey import ERRORS, Merge, Survey, is_sparse

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def surveys(archive: ZipFile) -> dict[str, Survey]:
    """Every sheet's, by name, since all are loaded together."""
    found, sheet, row = {}, Survey(), 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                rows = range(row, row := row + _count(element, "rows-repeated"))
                _add_rows(sheet, element, rows)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                found[element.get(f"{_TABLE}name", "")], sheet, row = sheet, Survey(), 0
    return found


def _count(element: ElementTree.Element, name: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{name}", 1)), 1)


def _add_rows(sheet: Survey, element: ElementTree.Element, rows: range) -> None:
    column = 0
    for cell in element:
        columns = range(column, column := column + _count(cell, "columns-repeated"))
        formula, text = cell.get(f"{_TABLE}formula"), "".join(cell.itertext()).strip()
        if not formula and cell.get(_TYPE) is None:
            continue
        sheet.add(rows[-1], columns[-1], len(rows) * len(columns))
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if down * across > 1:
            sheet.merges.append(Merge(rows[0], rows[0] + down - 1, columns[0], columns[0] + across - 1))
        if is_sparse(len(rows) * len(columns), 0):
            continue
        places = ((row, own) for row in rows for own in columns)
        if cell.get(_CALC_TYPE) == "error" or (formula and text in ERRORS.values()):
            sheet.errors |= dict.fromkeys(places, text if text in ERRORS.values() else "#VALUE!")
        elif formula and cell.get(_TYPE) is None and not len(cell):
            sheet.unsaved |= dict.fromkeys(places, f"={formula.partition('=')[2]}")
