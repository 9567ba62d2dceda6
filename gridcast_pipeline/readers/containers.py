"""Opens a file, or the files packed in it. What a file is follows from its content, never from its name."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePosixPath
from typing import IO, TYPE_CHECKING, Literal, cast

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.study.files import InputFile, check_size
from gridcast_pipeline.study.inputs import Limits

if TYPE_CHECKING:
    from gridcast_pipeline.readers.grids import Grid

CHUNK_BYTES = 16_000_000
MAX_NESTING = 3
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".parquet", ".zip", ".gz")
BUREAU_NOTES = re.compile(r"_note\.txt$|_(notes|stndet)_\d+\.txt$", re.IGNORECASE)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)


@dataclass(frozen=True)
class Member:
    """One table file, on disk or inside an archive. It can be opened any number of times."""

    name: str
    opener: Callable[[], IO[bytes]]
    limits: Limits
    packed: bool = False
    form: Literal["text", "workbook", "parquet"] = "text"
    grid: "Grid | None" = None
    """The table, where a layout has made one out of a file of another shape."""

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except _DAMAGE as error:
            message = f"The archive is damaged or cut short ({error})."
            raise InputError(Problem(message, "Download or pack it again.", self.name)) from None

    def chunks(self) -> Iterator[bytes]:
        """The content in pieces. A gzip file does not state its size, so the limit is kept while reading."""
        size_bytes = 0
        with self.open() as stream:
            while chunk := stream.read(CHUNK_BYTES):
                size_bytes += len(chunk)
                if self.packed:
                    check_size(size_bytes, self.limits, "max_unpacked_mb", self.name)
                yield chunk

    def seekable(self) -> IO[bytes]:
        """The content for a reader that jumps about in it."""
        if not self.packed:
            return self.opener()
        whole = io.BytesIO()
        for chunk in self.chunks():
            whole.write(chunk)
            check_size(whole.tell(), self.limits, "max_workbook_mb", self.name)
        whole.seek(0)
        return whole


def members(file: InputFile, context: Context) -> Iterator[Member]:
    """The file itself, or each table file that it holds."""
    return _unpack(Member(file.name, lambda: file.path.open("rb"), context.limits), context, [0], 0)


def _unpack(member: Member, context: Context, unpacked_bytes: list[int], depth: int) -> Iterator[Member]:
    with member.open() as stream:
        magic = stream.read(4)
    if depth > MAX_NESTING:
        raise InputError(Problem("Archives are nested too deeply.", "Unpack the file.", member.name))
    if magic[:2] == b"\x1f\x8b":
        inner = replace(member, opener=partial(_gunzip, member), packed=True)
        yield from _unpack(inner, context, unpacked_bytes, depth + 1)
    elif magic in (b"PK\x03\x04", b"PK\x05\x06"):
        yield from _unzip(member, context, unpacked_bytes, depth)
    elif magic == b"\xd0\xcf\x11\xe0":
        yield replace(member, form="workbook")
    else:
        yield replace(member, form="parquet" if magic == b"PAR1" else "text")


def _gunzip(member: Member) -> IO[bytes]:
    stream = member.opener()
    unpacked = gzip.GzipFile(fileobj=stream, mode="rb")
    unpacked.myfileobj = cast(io.FileIO, stream)  # so that closing one closes the other
    return cast(IO[bytes], unpacked)


def _unzip(member: Member, context: Context, unpacked_bytes: list[int], depth: int) -> Iterator[Member]:
    with replace(member, opener=member.seekable).open() as stream:
        archive = zipfile.ZipFile(stream)
        if _WORKBOOK_PARTS & set(archive.namelist()):
            yield replace(member, form="workbook")
            return
        unpacked_bytes[0] += sum(entry.file_size for entry in archive.infolist())
        check_size(unpacked_bytes[0], member.limits, "max_unpacked_mb", member.name)
        for entry in _table_entries(archive, member.name, context):
            if entry.flag_bits & 1:
                raise InputError(Problem("The archive has a password.", "Unpack it first.", member.name))
            inner = Member(f"{member.name}/{entry.filename}", partial(archive.open, entry), member.limits, packed=True)
            yield from _unpack(inner, context, unpacked_bytes, depth + 1)


def _table_entries(archive: zipfile.ZipFile, name: str, context: Context) -> list[zipfile.ZipInfo]:
    entries = [
        entry
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename)
        if not entry.is_dir()
        and not PurePosixPath(entry.filename).name.startswith((".", "~$"))
        and not BUREAU_NOTES.search(entry.filename)
    ]
    if not entries:
        raise InputError(Problem("The archive holds no table.", "Download or pack it again.", name))
    # Meter data often has no suffix at all. Beside files with a table's suffix, others are documents.
    tables = [entry for entry in entries if entry.filename.lower().endswith(TABLE_SUFFIXES)] or entries
    for entry in entries:
        if entry not in tables:
            context.findings.remark(f"{name}/{entry.filename}", "Not read, because its name is not that of a table.")
    return tables
