"""Reads numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridcast_pipeline.core.traces import Bools, Floats

NO_VALUE = ("", "-", "--", "..", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none")
_WRITTEN = {
    ".": r"^[+-]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?$",
    ",": r"^[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)([eE][+-]?\d+)?$",
}
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


def flags(array: pa.Array) -> Bools:
    return np.asarray(array.to_numpy(zero_copy_only=False), dtype=bool)


def matches(cells: pa.Array, pattern: str) -> Bools:
    return flags(pc.match_substring_regex(cells, pattern))


def normal_text(cells: pa.Array) -> pa.Array:
    """The cells trimmed, with full-width digits and odd spaces made ordinary."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        texts = (unicodedata.normalize("NFKC", cell).replace("−", "-") for cell in cells.to_pylist())
        cells = pa.array(texts, pa.string())
    return pc.utf8_trim(cells, " \t\n\x00\u200b\ufeff")


def plain_numbers(cells: pa.Array) -> Floats | None:
    """The fast way, for a column whose every cell is a number or empty."""
    try:
        if pa.types.is_string(cells.type) and pc.min(lengths := pc.binary_length(cells)).as_py() == 0:
            cells = pc.if_else(lengths.cast(pa.bool_()), cells, None)
        return np.asarray(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def _undecorated(cells: pa.Array) -> pa.Array:
    """Without currency signs and spaces between thousands, and with the minus sign in front."""
    if matches(cells, r"[^\d.,]").any():
        cells = pc.replace_substring_regex(cells, r"[$€£] ?| ?[€%]$", "")
        cells = pc.replace_substring_regex(cells, r"^\(([\d., ]+)\)$|^([\d., ]+)-$", r"-\1\2")
        spaced = pc.match_substring_regex(cells, r"^[+-]?\d{1,3}([ '\x{2019}]\d{3})+([.,]\d*)?$")
        cells = pc.if_else(spaced, pc.replace_substring_regex(cells, r"[ '\x{2019}]", ""), cells)
    return cells


def opens_with_point(cells: pa.Array) -> bool:
    """Whether one of the first cells can only have a decimal point. This spares clean files a closer look."""
    return pa.types.is_string(cells.type) and any(
        re.fullmatch(r"-?\d+\.\d+", cell) and not re.match(_EITHER, cell) for cell in cells[:20].to_pylist()
    )


def has_points(cells: pa.Array) -> bool:
    return pa.types.is_string(cells.type) and bool(pc.any(pc.match_substring(cells, ".")).as_py())


def decimal_shown(cells: pa.Array) -> str | None:
    """The decimal mark that most of the cells can only be read with, if any."""
    if not pa.types.is_string(cells.type):
        return None
    cells = _undecorated(normal_text(cells[:50_000]))
    point, comma = matches(cells, _WRITTEN["."]), matches(cells, _WRITTEN[","])
    lead = int((point & ~comma).sum()) - int((comma & ~point).sum())
    return None if lead == 0 else "." if lead > 0 else ","


def parse_numbers(
    cells: pa.Array, decimal: Callable[[int | None], str], missing: Sequence[str] = ()
) -> tuple[Floats, Bools]:
    """The values, NaN where there is none, and which cells are not numbers.

    `decimal` gives the decimal mark. It is told the first cell that could be read with either.
    """
    text = normal_text(cells.cast(pa.string()).fill_null(""))
    blank = flags(pc.is_in(pc.utf8_lower(text), pa.array([*NO_VALUE, *(word.strip().lower() for word in missing)])))
    percent = flags(pc.ends_with(text, "%"))
    text = _undecorated(text)
    doubtful = matches(text, _EITHER) & ~blank
    mark = decimal(int(doubtful.argmax()) if doubtful.any() else None)
    good = matches(text, _WRITTEN[mark]) & ~blank
    text = pc.replace_substring(pc.replace_substring(text, "," if mark == "." else ".", ""), ",", ".")
    values = np.array(pc.if_else(good, text, None).cast(pa.float64()).to_numpy(zero_copy_only=False))
    values[percent] /= 100
    return values, ~good & ~blank
