"""Checks the mapping against the template workbook, and fills a copy of it."""

import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from math import isnan
from typing import TYPE_CHECKING

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.outputs.report.forecasts import Row
from gridcast_pipeline.outputs.report.template.mapping import cells_in, problem
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.study.files import InputFile, check_size
from gridcast_pipeline.study.inputs import Limits

if TYPE_CHECKING:
    from openpyxl import Workbook

FILLED = "filled_template"
# What openpyxl drops or redraws, by the folder that holds it in the file.
FRAGILE = {"charts": "charts", "media": "pictures", "drawings": "shapes", "ctrlProps": "controls", "slicers": "slicers"}
FRAGILE |= {"threadedComments": "threaded comments", "model": "a data model"}


def filled_name(template: InputFile) -> str:
    return FILLED + (".xlsm" if _has_macros(template) else ".xlsx")


def _has_macros(template: InputFile) -> bool:
    return template.name.lower().endswith(".xlsm")


def _open(template: InputFile, limits: Limits) -> tuple["Workbook", list[str]]:
    """The workbook, and what may not survive in a copy of it."""
    from openpyxl import load_workbook

    content = BytesIO(template.path.read_bytes())
    try:
        entries = zipfile.ZipFile(content).infolist()
        check_size(sum(entry.file_size for entry in entries), limits, "max_workbook_mb", template.name)
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always", UserWarning)
            book = load_workbook(content, keep_vba=_has_macros(template), rich_text=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        message = f"The template cannot be opened as a workbook ({error})."
        raise InputError(Problem(message, "Save it from Excel as .xlsx, with no password.", template.name)) from None
    book.template = False
    folders = {
        entry.filename.split("/")[1]
        for entry in entries
        if entry.filename.startswith("xl/") and entry.filename[-4:] != ".vml"
    }
    fragile = [what for folder, what in FRAGILE.items() if folder in folders]
    return book, fragile + ["extended formats or validation"] * any(one.category is UserWarning for one in told)


def check_cells(mapping: Sequence[Row], template: InputFile, limits: Limits, notices: Notices) -> None:
    """Raise a problem for each row of the mapping that names a cell which cannot take a value."""
    book, fragile = _open(template, limits)
    if problems := list(_problems(mapping, book)):
        raise InputError(*problems)
    if fragile:
        message = f"{template.name} has {', '.join(fragile)}, which may be lost or changed in {filled_name(template)}."
        notices.warn("template", f"{message} Look it over before filing it.")


def _problems(mapping: Sequence[Row], book: "Workbook") -> Iterator[Problem]:
    from openpyxl.cell import MergedCell

    sheets = {name_key(sheet.title): sheet for sheet in book.worksheets}
    taken: dict[tuple[str, str], Row] = {}
    for row in mapping:
        if (sheet := sheets.get(name_key(row["sheet"]))) is None:
            remedy = did_you_mean(row["sheet"], [sheet.title for sheet in book.worksheets])
            yield problem(row, "sheet", f"The template has no sheet '{row['sheet']}'.", remedy)
            continue
        for cell in cells_in(row["cell"]):
            if (other := taken.setdefault((sheet.title, cell), row)) is not row:
                fault = f"is also filled by {other['source_file']}, row {other['source_row']}.", "Keep one of the two."
            elif isinstance(sheet[cell], MergedCell):
                fault = "is hidden in a merged cell.", "Name the merged cell's top left corner alone."
            elif sheet[cell].data_type == "f":
                fault = "holds a formula.", "Name another cell, or clear this one in the template."
            else:
                continue
            yield problem(row, "cell", f"{sheet.title}!{cell} {fault[0]}", fault[1])
            break


def filled(template: InputFile, cells: Iterable[Row], limits: Limits) -> bytes:
    """A copy of the template that holds the rows of TemplateCells."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.writer.excel import ExcelWriter

    book, _ = _open(template, limits)
    sheets = {name_key(sheet.title): sheet for sheet in book.worksheets}
    for row in cells:
        cell = sheets[name_key(row["sheet"])][str(row["cell"])]
        if row["text"]:
            # The type is set after the value, from which openpyxl would take "=1+1" for a formula.
            cell.value, cell.data_type = ILLEGAL_CHARACTERS_RE.sub("", row["text"]), "s"
        else:
            cell.value = None if isnan(row["value"]) else row["value"]
    book.calculation.fullCalcOnLoad = True
    # `Workbook.save` would stamp the file and each of its parts with the time.
    stamped, plain = BytesIO(), BytesIO()
    ExcelWriter(book, zipfile.ZipFile(stamped, "w")).save()
    with zipfile.ZipFile(stamped) as source, zipfile.ZipFile(plain, "w") as copy:
        for name in source.namelist():
            copy.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return plain.getvalue()
