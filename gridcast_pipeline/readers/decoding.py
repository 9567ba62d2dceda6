"""Turns a text file in any encoding into pieces of UTF-8 that end at the end of a row."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context

MAX_ROW_BYTES = 16_000_000
# The UTF-32 mark begins with the UTF-16 one, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def utf8_rows(member: Member, context: Context) -> Iterator[bytes]:
    """Whole rows, each ending in a line feed."""
    chunks = member.chunks()
    first = next(chunks, b"")
    encoding = _marked_encoding(first) or context.source.encoding
    chunks = chain([first.removeprefix(codecs.BOM_UTF8)], chunks)
    if encoding:
        chunks = _transcoded(chunks, encoding, member, context)
    for rows in _whole_rows(chunks, member):
        if b"\r" in rows:
            rows = rows.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield rows if encoding or rows.isascii() else _as_utf8(rows, member, context)


def _marked_encoding(start: bytes) -> str | None:
    if start.startswith(codecs.BOM_UTF8):
        return "utf-8"
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows in every second byte of a Latin header.
    if len(start) >= 8 and b"\0\0\0\0" in (start[:8:2], start[1:8:2]) and start[:2] != b"\0\0":
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return None


def _transcoded(chunks: Iterator[bytes], encoding: str, member: Member, context: Context) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        remedy = f"Save it as UTF-8, or set its true {context.setting('encoding')}."
        raise InputError(Problem(f"The file is not valid {encoding} text.", remedy, member.name)) from None


def _whole_rows(chunks: Iterator[bytes], member: Member) -> Iterator[bytes]:
    held = next(chunks)
    for chunk in chunks:
        cut = _last_row_end(held)
        if cut:
            yield held[:cut]
        elif len(held) > MAX_ROW_BYTES:
            raise InputError(Problem("The file has no line ends, so it is no table.", "Export it again.", member.name))
        held = held[cut:] + chunk
    if held := held.removesuffix(b"\x1a"):
        yield held if held.endswith(b"\n") else held + b"\n"


def _last_row_end(text: bytes) -> int:
    """Just after the last line end that is not inside a quoted cell."""
    last = end = text.rfind(b"\n") + 1 or text.rfind(b"\r", 0, -1) + 1
    quotes = text.count(b'"', 0, end) if b'"' in text else 0
    # An inch sign also leaves the count odd, so the search goes back no further than a cell could reach.
    while quotes % 2 and end and last - end < 100_000:
        earlier = text.rfind(b"\n", 0, end - 1) + 1
        quotes -= text.count(b'"', earlier, end)
        end = earlier
    return last if quotes % 2 else end


def _as_utf8(rows: bytes, member: Member, context: Context) -> bytes:
    text = rows.decode(errors="surrogateescape")
    strays = re.search("[\udc80-\udcff]", text)
    if strays is None:
        return rows
    # Accents come one or two at a time, and detection is unreliable on so little. Other scripts come in runs.
    if re.search("[\udc80-\udcff][^\x00-\x7f]{2}|[^\x00-\x7f]{2}[\udc80-\udcff]", text):
        from charset_normalizer import from_bytes

        foreign = dict.fromkeys(line for line in rows.split(b"\n") if not line.isascii())
        best = from_bytes(b"\n".join(list(foreign)[:1000])).best()
        encoding = best.encoding if best else "cp1252"
        text = rows.decode(encoding, errors="replace")
    else:
        encoding = "cp1252"
        text = re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 0xFF]).decode(encoding, "replace"), text)
    remedy = f"If names look wrong, set {context.setting('encoding')}."
    context.findings.remark(member.name, f"The text is not UTF-8, and was read as {encoding}. {remedy}", warn=True)
    return text.encode()
