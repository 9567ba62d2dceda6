"""Loads the sheets of a workbook as a person sees them."""

import io
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any
from xml.etree.ElementTree import ParseError

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.readers.units import unit_named
from gridcast_pipeline.readers.workbooks import binary, ods, xlsx
from gridcast_pipeline.readers.workbooks.survey import Merge, Place, Survey, is_sparse
from gridcast_pipeline.study.decisions import KIND as DECISIONS
from gridcast_pipeline.study.files import check_size

BYTES_PER_CELL = 32
_MALFORMED = (zipfile.BadZipFile, ParseError, struct.error, LookupError, ValueError, StopIteration)


@dataclass(frozen=True)
class Oddities:
    """The cells of a sheet that do not simply hold a value."""

    errors: frozenset[str] = frozenset()
    """The texts of failed formulas, such as #REF!."""
    unsaved: frozenset[str] = frozenset()
    """Formulas with no saved value. Each stands in its cell."""
    copied: dict[int, list[int]] = field(default_factory=dict)
    """By column, the rows, from 1, that took their content from a merged cell."""


@dataclass(frozen=True)
class Sheet:
    title: str
    name: str
    """For messages."""
    rows: list[list[Any]]
    oddities: Oddities


def sheets(member: Member, context: Context) -> Iterator[Sheet]:
    """The sheet that the study names, or else each visible one."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with member.seekable() as stream:
        try:
            check_size(stream.seek(0, io.SEEK_END), member.limits, "max_workbook_mb", member.name)
            archive = _archive(stream, member)
            known = _loaded_together(stream, archive)
            for title, survey in known.items():
                if context.source.sheet in (None, "*") or name_key(title) == name_key(str(context.source.sheet)):
                    _check_area(survey, member, f"{member.name} [{title}]")
                check_size(survey.area * BYTES_PER_CELL, member.limits, "max_workbook_mb", member.name)
            stream.seek(0)
            book = CalamineWorkbook.from_filelike(stream)
            own = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            titles = [sheet.name for sheet in own if sheet.visible == SheetVisibleEnum.Visible]
            if (wanted := context.source.sheet) not in (None, "*"):
                titles = [sheet.name for sheet in own if name_key(sheet.name) == name_key(str(wanted))]
                if not titles:
                    remedy = did_you_mean(str(wanted), book.sheet_names)
                    raise InputError(Problem(f"There is no sheet '{wanted}'.", remedy, member.name))
            for title in titles:
                name = f"{member.name} [{title}]" if len(own) > 1 else member.name
                survey = known.get(title) or _survey(archive, title, book.sheet_names.index(title))
                _check_area(survey, member, name)
                rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
                yield Sheet(title, name, rows, _as_seen(rows, survey, name, context))
        except (CalamineError, *_MALFORMED) as error:
            remedy = "Save it again, whole and without a password."
            raise InputError(Problem(f"The workbook cannot be read ({error}).", remedy, member.name)) from None


def _archive(stream: IO[bytes], member: Member) -> zipfile.ZipFile | None:
    stream.seek(0)
    if stream.read(2) != b"PK":
        return None
    archive = zipfile.ZipFile(stream)
    check_size(sum(entry.file_size for entry in archive.infolist()), member.limits, "max_workbook_mb", member.name)
    return archive


def _loaded_together(stream: IO[bytes], archive: zipfile.ZipFile | None) -> dict[str, Survey]:
    """The sheets of an xls or ods file, which are all loaded as it is opened."""
    if archive is None:
        stream.seek(0)
        return binary.surveys_xls(stream.read())
    return ods.surveys(archive) if "content.xml" in archive.namelist() else {}


def _survey(archive: zipfile.ZipFile | None, title: str, number: int) -> Survey:
    parts = archive.namelist() if archive else []
    if archive and "xl/workbook.bin" in parts:
        return binary.survey_xlsb(archive, number)
    return xlsx.survey(archive, title) if archive and "xl/workbook.xml" in parts else Survey()


def _check_area(survey: Survey, member: Member, name: str) -> None:
    """The range that a sheet declares does not matter. But one stray cell makes all up to it take memory."""
    if is_sparse(survey.area, survey.filled):
        far = dict.fromkeys(map(_cell_name, (survey.lowest, survey.widest)))
        message = (
            f"The sheet reaches out to the cell {' and the cell '.join(far)}, which makes {survey.area:,} cells, "
            f"but only {survey.filled:,} hold anything."
        )
        raise InputError(Problem(message, "Delete what lies outside the table, or name another sheet.", name))
    check_size(survey.area * BYTES_PER_CELL, member.limits, "max_workbook_mb", name)


def _cell_name(place: Place) -> str:
    letters, column = "", place[1] + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{place[0] + 1}"


def _as_seen(rows: list[list[Any]], survey: Survey, name: str, context: Context) -> Oddities:
    """Writes in what calamine reads as empty. An empty cell has a meaning, such as every site."""
    errors = survey.errors
    if context.kind != DECISIONS:
        # Formulas are often filled down past the end of the data.
        spare = {row for row, _ in errors if row >= len(rows) or not _has_content(rows[row], row, survey)}
        errors = {place: text for place, text in errors.items() if place[0] not in spare}
        if spare:
            context.findings.remark(f"{name}, row {min(spare) + 1}", "Rows that hold only errors were left out.")
    for (row, column), text in (errors | survey.unsaved).items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    copied: dict[int, list[int]] = {}
    used = [any(cell != "" for cell in cells) for cells in rows] if survey.merges else []
    for top, bottom, left, right in survey.merges:
        if top < len(rows) and left < len(rows[top]) and (value := rows[top][left]) != "":
            for row in range(top, min(bottom + 1, len(rows))):
                # Text that is merged across is a title, a heading or a note, and is not said twice.
                last = (
                    left
                    if isinstance(value, str) and not _heads_units(rows, Merge(top, bottom, left, right))
                    else right
                )
                for column in range(left + (row == top), min(last + 1, len(rows[row])) if used[row] else 0):
                    rows[row][column] = value
                    copied.setdefault(column, []).append(row + 1)
    if copied:
        place = f"{name}, row {min(map(min, copied.values()))}"
        context.findings.remark(place, "A merged cell was read as holding for each row and column that it covers.")
    return Oddities(frozenset(errors.values()), frozenset(survey.unsaved.values()), copied)


def _heads_units(rows: list[list[Any]], merge: Merge) -> bool:
    """Whether it is a unit over several columns, or a name over theirs, as North is over MW and MVAr."""
    beneath = [cell for row in rows[merge.bottom + 1 : merge.bottom + 2] for cell in row[merge.left : merge.right + 1]]
    own = rows[merge.top][merge.left : merge.left + 1]
    return merge.left > 0 and any(cells and all(unit_named(str(cell)) for cell in cells) for cells in (own, beneath))


def _has_content(cells: list[Any], row: int, survey: Survey) -> bool:
    return any(cell != "" and (row, column) not in survey.errors for column, cell in enumerate(cells))
