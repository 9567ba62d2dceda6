"""Finds the cells of an xlsx workbook whose formula failed or was never worked out. calamine reads those as empty."""

import warnings
import zipfile
from typing import IO, Any

Cells = dict[tuple[int, int], str]
"""Text by row and column, both counted from 0."""


def failed_cells(stream: IO[bytes], sheet: str) -> Cells:
    """Each one's error, such as #N/A, or else its formula. Empty for the other formats of workbook."""
    if not zipfile.is_zipfile(stream) or "xl/workbook.xml" not in zipfile.ZipFile(stream).namelist():
        return {}
    values, formulas = _cells(stream, sheet, values=True), _cells(stream, sheet, values=False)
    failed = {place: str(cell.value) for place, cell in values.items() if cell.data_type == "e" and cell.value}
    for place, cell in formulas.items():
        # A formula that came out as empty text has the type of text.
        if cell.data_type == "f" and values[place].value is None and values[place].data_type == "n":
            failed[place] = str(getattr(cell.value, "text", cell.value))
    return failed


def _cells(stream: IO[bytes], sheet: str, *, values: bool) -> dict[tuple[int, int], Any]:
    from openpyxl import load_workbook

    # openpyxl warns of what it would lose on saving, and nothing is saved here.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        grid: Any = load_workbook(stream, read_only=True, data_only=values)[sheet]
        grid.reset_dimensions()
        return {(row, column): cell for row, cells in enumerate(grid.rows) for column, cell in enumerate(cells)}
