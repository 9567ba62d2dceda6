"""Checks the mapping against the template workbook, and fills a copy of it in which only cells have changed."""

import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean, row_problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.outputs.report.forecasts import Row
from gridcast_pipeline.outputs.report.template.mapping import cells_in
from gridcast_pipeline.outputs.report.template.package import Package
from gridcast_pipeline.outputs.report.template.sheet import Area, Place, Sheet, Value, place_of
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.study.files import InputFile, check_size
from gridcast_pipeline.study.inputs import Limits

FILLED = "filled_template"


class Fault(NamedTuple):
    message: str
    remedy: str


FORMULA = Fault("holds a formula.", "Name another cell, or clear this one in the template.")
MERGED = Fault("is hidden in a merged cell.", "Name the merged cell's top left corner alone.")
ARRAY = Fault("is filled by an array formula.", "Name another cell, or clear that formula in the template.")
PIVOT = Fault("is in a pivot table.", "Name a cell of the pivot table's source.")
# Excel calls a file damaged if a heading is not the name by which the table and its formulas know the column.
HEADING = Fault("is a heading of an Excel table.", "Name another cell, or convert the table to a range.")


def filled_name(template: InputFile) -> str:
    return FILLED + (".xlsm" if template.name.lower().endswith((".xlsm", ".xltm")) else ".xlsx")


@contextmanager
def _opened(template: InputFile, limits: Limits) -> Iterator[Package]:
    try:
        with zipfile.ZipFile(template.path) as archive:
            check_size(sum(entry.file_size for entry in archive.infolist()), limits, "max_workbook_mb", template.name)
            yield Package(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError) as error:
        message = f"The template cannot be opened as a workbook ({error})."
        raise InputError(Problem(message, "Save it from Excel as .xlsx, with no password.", template.name)) from None


def check_cells(mapping: Sequence[Row], template: InputFile, limits: Limits, notices: Notices) -> None:
    """Raise a problem for each row of the mapping that names a cell which cannot take a value."""
    with _opened(template, limits) as package:
        if problems := list(_problems(mapping, package)):
            raise InputError(*problems)
        for caution in _cautions(package, filled_name(template)):
            notices.warn("template", f"{template.name} {caution}")


def _cautions(package: Package, copy: str) -> Iterator[str]:
    caches = (package.root(part) for part in package.related(package.book, "pivotCacheDefinition").values())
    if any(
        cache.first("cacheSource", "worksheetSource") and cache.attributes.get("refreshOnLoad") not in ("1", "true")
        for cache in caches
    ):
        yield f"has pivot tables, which show their old figures in {copy} until you choose Refresh All in Excel."
    if package.related("", "digital-signature/origin"):
        yield f"is signed, and the signature does not hold for {copy}. Sign the copy."


def _sheets_named(name: str, titles: Collection[str]) -> list[str]:
    """Case and spacing are overlooked, unless they are all that tells two sheets apart."""
    return [name] if name in titles else [title for title in titles if name_key(title) == name_key(name)]


def _problems(mapping: Sequence[Row], package: Package) -> Iterator[Problem]:
    # Every sheet is read, so that a damaged one is found before the forecast is made.
    sheets = {title: _closed(package, part) for title, part in package.sheets()}
    taken: dict[tuple[str, str], Row] = {}
    for row in mapping:
        if not (titles := _sheets_named(row["sheet"], sheets)):
            remedy = did_you_mean(row["sheet"], list(sheets))
            yield row_problem(row, "sheet", f"The template has no sheet '{row['sheet']}'.", remedy)
            continue
        if len(titles) > 1:
            message = f"'{row['sheet']}' could be the sheet {' or '.join(map(repr, titles))}."
            yield row_problem(row, "sheet", message, "Write its name exactly, or rename one of them.")
            continue
        formulas, areas = sheets[title := titles[0]]
        for cell in cells_in(row["cell"]):
            fault: Fault | None
            if (other := taken.setdefault((title, cell), row)) is not row:
                by = f"{other['source_file']}, row {other['source_row']}"
                fault = Fault(f"is also filled by {by}.", "Keep one of the two.")
            elif (place := place_of(cell)) in formulas:
                fault = FORMULA
            else:
                fault = next((why for area, why in areas if area.holds(place)), None)
            if fault:
                yield row_problem(row, "cell", f"{title}!{cell} {fault.message}", fault.remedy)
                break


def _closed(package: Package, part: str) -> tuple[set[Place], list[tuple[Area, Fault]]]:
    """A sheet's formulas, and the other areas that cannot take a value."""
    sheet = Sheet(package.read(part))
    areas = [(area, ARRAY) for area in sheet.arrays]
    for area in sheet.merged:
        areas += [(area._replace(top=area.top + 1), MERGED), (area._replace(left=area.left + 1), MERGED)]
    for table in map(package.root, package.related(part, "table").values()):
        if table.attributes.get("headerRowCount") != "0":
            area = Area.of(table.attributes["ref"])
            areas.append((area._replace(bottom=area.top), HEADING))
    for pivot in map(package.root, package.related(part, "pivotTable").values()):
        areas += [(Area.of(location.attributes["ref"]), PIVOT) for location in pivot.all("location")]
    return sheet.formulas, areas


def filled(template: InputFile, cells: Iterable[Row], limits: Limits) -> bytes:
    """A copy of the template that holds the rows of TemplateCells."""
    with _opened(template, limits) as package:
        parts = dict(package.sheets())
        values: dict[str, dict[Place, Value]] = {part: {} for part in parts.values()}
        for row in cells:
            (title,) = _sheets_named(row["sheet"], parts)
            values[parts[title]][place_of(row["cell"])] = row["text"] or row["value"]
        return package.copy({part: Sheet(package.read(part)).filled(own) for part, own in values.items()})
