"""What `explain` and `diff` answer with, and its three forms."""

import math
import re
import textwrap
from collections.abc import Iterator
from enum import StrEnum
from typing import Any

from pydantic import BaseModel

DOCUMENT_FORMAT = 1
SHOWN_PARTS = 14
SHOWN_ROWS = 15
WIDTH = 118


class Form(StrEnum):
    TEXT = "text"
    JSON = "json"
    HTML = "html"


SUFFIXES = {Form.TEXT: ".txt", Form.JSON: ".json", Form.HTML: ".html"}


class Part(BaseModel):
    """A number. If it has parts, they add up to it."""

    label: str
    value: float
    unit: str = ""
    how: str = ""
    """The arithmetic or the basis, in words."""
    source: str = ""
    """The result file and row that publish it."""
    parts: list["Part"] = []

    def scaled(self, factor: float) -> "Part":
        parts = [part.scaled(factor) for part in self.parts]
        how = f"{figure(factor)} × {figure(self.value)}" + (f", which is {self.how}" if self.how else "")
        return self.model_copy(update={"value": self.value * factor, "parts": parts, "how": how})


class Section(BaseModel):
    """Evidence: rows that all have the same columns."""

    title: str
    note: str = ""
    rows: list[dict[str, Any]] = []


class Document(BaseModel):
    format_version: int = DOCUMENT_FORMAT
    title: str
    facts: list[str]
    numbers: list[Part]
    sections: list[Section]


def figure(value: Any) -> str:
    """A number to six figures or so, and anything else as text that cannot steer a terminal."""
    if isinstance(value, float):
        if value == 0 or not 1e-5 <= abs(value) < 1e15:
            return f"{value + 0.0:.4g}"
        text = f"{value:,.{max(0, 5 - math.floor(math.log10(abs(value))))}f}"
        return text.rstrip("0").rstrip(".") if "." in text else text
    return "" if value is None else re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", str(value))


def amount(part: Part, whole: Part) -> str:
    """The part with as many decimals as suit the whole, so that a column of them can be added by eye."""
    if not whole.parts:
        return figure(part.value)
    size = max(abs(whole.value), *(abs(other.value) for other in whole.parts), 1e-3)
    return f"{round(part.value, decimals := max(0, 5 - math.floor(math.log10(size)))) + 0.0:,.{decimals}f}"


def render(document: Document, form: Form, everything: bool = False) -> str:
    """JSON and HTML hold everything. Text shortens long lists, unless `everything` is set."""
    if form is Form.JSON:
        return document.model_dump_json(indent=2, ensure_ascii=True) + "\n"
    if form is Form.HTML:
        from gridcast_pipeline.core.html import render_html

        return str(render_html("explain/templates/document.html", document=document, figure=figure, amount=amount))
    lines = [figure(document.title), *_wrapped(*document.facts)]
    for number in document.numbers:
        lines += ["", *_tree(number, everything)]
    for section in document.sections:
        lines += ["", figure(section.title), *_wrapped(section.note, indent="  "), *_table(section.rows, everything)]
    return "\n".join(lines) + "\n"


def _wrapped(*paragraphs: str, indent: str = "") -> list[str]:
    wrapper = textwrap.TextWrapper(WIDTH, indent, indent + "  ", break_long_words=False, break_on_hyphens=False)
    return [line for text in paragraphs for line in wrapper.wrap(figure(text))]


def _shown(parts: list[Part], everything: bool) -> list[Part]:
    if everything:
        return parts
    parts = [part for part in parts if part.value or part.parts or part.how]
    if len(parts) <= SHOWN_PARTS:
        return parts
    parts = sorted(parts, key=lambda part: -abs(part.value))
    rest = parts[SHOWN_PARTS - 1 :]
    # So many parts are sites or months, and each can be explained on its own.
    largest = [part.model_copy(update={"parts": []}) for part in parts[: SHOWN_PARTS - 1]]
    return [*largest, Part(label=f"{len(rest)} others", value=sum(part.value for part in rest), how="--all lists them")]


def _walk(part: Part, everything: bool, depth: int = 0) -> Iterator[tuple[int, Part]]:
    yield depth, part
    for child in _shown(part.parts, everything):
        yield from _walk(child, everything, depth + 1)


def _tree(whole: Part, everything: bool) -> Iterator[str]:
    walked = list(_walk(whole, everything))
    width = max(len(amount(part, whole)) for _, part in walked)
    for depth, part in walked:
        unit = f" ({part.unit})" if part.unit and not depth else ""
        start = f"{'  ' * depth}{amount(part, whole):>{width}}  "
        text = figure(f"{part.label}{unit}: {part.how}" if part.how else part.label + unit)
        yield from textwrap.wrap(text, WIDTH, initial_indent=start, subsequent_indent=" " * (len(start) + 2))


def _table(rows: list[dict[str, Any]], everything: bool) -> Iterator[str]:
    if not rows:
        return
    shown = rows if everything else rows[:SHOWN_ROWS]
    columns = [name for name in rows[0] if any(row[name] not in (None, "") for row in shown)]
    cells = [columns, *([figure(row[name]) for name in columns] for row in shown)]
    widths = [max(len(line[place]) for line in cells) for place in range(len(columns))]
    signs = [">" if any(isinstance(row[name], int | float) for row in shown) else "<" for name in columns]
    for line in cells:
        padded = (f"{cell:{sign}{width}}" for cell, sign, width in zip(line, signs, widths, strict=True))
        yield ("  " + "  ".join(padded)).rstrip()
    if len(rows) > len(shown):
        yield f"  ... and {len(rows) - len(shown):,} more. --all lists them."
