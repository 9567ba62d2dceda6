"""Surveys the sheets of xls and xlsb workbooks, whose records are set out in Microsoft's [MS-XLS] and [MS-XLSB]."""

from collections.abc import Iterator, Sequence
from itertools import islice
from struct import iter_unpack, unpack_from
from zipfile import ZipFile

from gridcast_pipeline.readers.workbooks.survey import ERRORS, UNKNOWN_FORMULA, Merge, Place, Survey
from gridcast_pipeline.readers.workbooks.xlsx import part_named

_BEGIN, _END, _SHEET, _MERGES, _FORMULA, _FLAG_OR_ERROR, _NUMBERS = 0x809, 0x0A, 0x85, 0xE5, 0x06, 0x205, 0xBD
_CELLS = {_FORMULA, _FLAG_OR_ERROR, 0x203, 0x204, 0x27E, 0xFD}
_B_ROW, _B_ERRORS, _B_CELLS, _B_SHEET, _B_MERGE = 0, (3, 11), range(2, 12), 156, 176


def surveys_xls(content: bytes) -> dict[str, Survey]:
    """Every sheet's, by name, since all are loaded together."""
    stream = _workbook_stream(content)
    is_unicode = stream[4:6] == b"\x00\x06"
    entries = [body for kind, body in _records(stream, 0) if kind == _SHEET]
    return {
        body[7 + is_unicode :].decode("utf-16-le" if is_unicode and body[7] & 1 else "latin-1"): _survey_xls(
            stream, body
        )
        for body in entries
    }


def _survey_xls(stream: bytes, entry: bytes) -> Survey:
    found, calculated = Survey(), False
    blank: list[Place] = []
    for kind, body in _records(stream, unpack_from("<I", entry)[0]):
        if kind == _MERGES:
            found.merges += [Merge(*corners) for corners in iter_unpack("<4H", body[2:])]
        elif kind == _NUMBERS:
            found.add(unpack_from("<H", body)[0], unpack_from("<H", body, len(body) - 2)[0], len(body) // 6 - 1)
        elif kind in _CELLS:
            row, column = unpack_from("<2H", body)
            found.add(row, column)
            # A formula's result that is no number has its type in the first byte: 2 for an error, 3 for no text.
            result = body[6] if kind == _FORMULA and body[12:14] == b"\xff\xff" else None
            if result == 2 or (kind == _FLAG_OR_ERROR and body[7]):
                found.errors[row, column] = ERRORS.get(body[8 if result else 6], "#N/A")
            blank += [(row, column)] * (result == 3)
            calculated |= kind == _FORMULA and result != 3
    # A library that cannot calculate gives every formula empty text.
    found.unsaved = {} if calculated else dict.fromkeys(blank, UNKNOWN_FORMULA)
    return found


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of one sheet, or of the workbook's own part, without those of any chart within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<2H", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth == 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(content: bytes) -> bytes:
    """An xls file is a small file system ([MS-CFB]), and one of its files is the workbook."""
    size = 1 << unpack_from("<H", content, 30)[0]
    directory, _, small_below, small_table, _, further, further_count = unpack_from("<7I", content, 48)
    sectors = content[size:]
    places = _numbers(content[76:512])
    for _ in range(min(further_count, len(sectors) // size)):
        *more, further = _numbers(sectors[further * size : (further + 1) * size])
        places += more
    table = _numbers(b"".join(sectors[place * size : (place + 1) * size] for place in places))
    entries = [
        (name.decode("utf-16-le", "replace").split("\0")[0].lower(), first, length)
        for name, first, length in iter_unpack("<64s52xII4x", _chain(sectors, size, table, directory))
    ]
    books = [entry[1:] for name in ("workbook", "book") for entry in entries if entry[0] == name]
    if not books:
        raise ValueError("it is locked, or is another kind of document")
    first, length = books[0]
    if length >= small_below:
        return _chain(sectors, size, table, first)[:length]
    small_sectors = _chain(sectors, size, table, entries[0][1])
    return _chain(small_sectors, 64, _numbers(_chain(sectors, size, table, small_table)), first)[:length]


def _numbers(content: bytes) -> list[int]:
    return list(unpack_from(f"<{len(content) // 4}I", content))


def _chain(sectors: bytes, size: int, table: Sequence[int], place: int) -> bytes:
    parts: list[bytes] = []
    while place < len(table) and len(parts) < len(table):
        parts.append(sectors[place * size : (place + 1) * size])
        place = table[place]
    return b"".join(parts)


def survey_xlsb(archive: ZipFile, number: int) -> Survey:
    sheets = (body for kind, body in _b_records(archive.read("xl/workbook.bin")) if kind == _B_SHEET)
    entry = next(islice(sheets, number, None))
    relation = entry[12 : 12 + 2 * unpack_from("<I", entry, 8)[0]].decode("utf-16-le")
    found, row = Survey(), 0
    for kind, body in _b_records(archive.read(part_named(archive, "workbook.bin", relation))):
        if kind == _B_ROW:
            row = unpack_from("<I", body)[0]
        elif kind == _B_MERGE:
            found.merges.append(Merge(*unpack_from("<4I", body)))
        elif kind in _B_CELLS:
            found.add(row, column := unpack_from("<I", body)[0])
            if kind in _B_ERRORS:
                found.errors[row, column] = ERRORS.get(body[8], "#N/A")
    return found


def _b_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _b_number(part, at)
        size, at = _b_number(part, at)
        yield kind, part[at : at + size]
        at += size


def _b_number(part: bytes, at: int) -> tuple[int, int]:
    """Seven bits a byte, the lowest first. The eighth says that more follow."""
    number = 0
    for shift in range(0, 28, 7):
        number, at = number | (part[at] & 127) << shift, at + 1
        if part[at - 1] < 128:
            break
    return number, at
