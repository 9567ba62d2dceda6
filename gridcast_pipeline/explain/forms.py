"""An answer as text, JSON or HTML."""

import re
import textwrap
from collections.abc import Iterator
from enum import StrEnum
from typing import Any

from gridcast_pipeline.explain.document import Answer, Document, Part, Section, amount, figure

SHOWN_PARTS = 14
SHOWN_ROWS = 15
WIDTH = 118
FIGURE = re.compile(r"[+−]?[\d,]+(\.\d+)?%?")


class Form(StrEnum):
    TEXT = "text"
    JSON = "json"
    HTML = "html"


SUFFIXES = {Form.TEXT: ".txt", Form.JSON: ".json", Form.HTML: ".html"}


def render(document: Document, form: Form, everything: bool = False) -> str:
    """JSON and HTML hold everything. Text leaves out the workings behind an answer, unless `everything` is set."""
    if form is Form.JSON:
        return document.model_dump_json(indent=2, ensure_ascii=True) + "\n"
    if form is Form.HTML:
        from gridcast_pipeline.core.html import render_html
        from gridcast_pipeline.explain.charts import charts

        helpers = {"figure": figure, "amount": amount, "columns": columns, "charts": charts}
        return str(render_html("explain/templates/document.html", document=document, everything=everything, **helpers))
    blocks = [list(_answer(answer)) for answer in document.answers]
    blocks += [_section(section, everything=True) for section in document.evidence]
    blocks.append([figure(document.title), *_wrapped(*document.facts)])
    if everything or not document.answers:
        blocks += [list(_tree(number, everything)) for number in document.numbers]
        blocks += [_section(section, everything) for section in document.sections]
    else:
        blocks[-1].append("--all adds the full workings. --to FILE.html writes the page, with its charts.")
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def columns(rows: list[dict[str, Any]]) -> dict[str, bool]:
    """The columns that are not empty, and whether each holds numbers."""
    cells = {name: [row[name] for row in rows if row[name] not in (None, "")] for name in rows[0]}
    return {
        name: all(not isinstance(cell, str) or FIGURE.fullmatch(cell) for cell in own)
        for name, own in cells.items()
        if own
    }


def _answer(answer: Answer) -> Iterator[str]:
    yield from (figure(answer.heading), "", *_wrapped(" ".join(answer.sentences), hanging=""), "")
    width = max(len(answer.scale.unit), *(len(shown) for _, shown, _ in answer.steps))
    yield f"  {answer.scale.unit:>{width}}"
    for label, shown, how in answer.steps:
        start = f"  {shown:>{width}}  "
        text = figure(f"{label}: {how}" if how else label)
        yield from textwrap.wrap(text, WIDTH, initial_indent=start, subsequent_indent=" " * (len(start) + 2))
    if answer.ranking:
        yield from ("", *_section(answer.ranking, everything=True))


def _section(section: Section, everything: bool) -> list[str]:
    return [figure(section.title), *_wrapped(section.note, indent="  "), *_table(section.rows, everything)]


def _wrapped(*paragraphs: str, indent: str = "", hanging: str = "  ") -> list[str]:
    wrapper = textwrap.TextWrapper(WIDTH, indent, indent + hanging, break_long_words=False, break_on_hyphens=False)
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
    numeric = columns(shown)
    if list(numeric) == [""]:
        yield from _wrapped(*(row[""] for row in shown), indent="  ")
        return
    cells = [list(numeric), *([figure(row[name]) for name in numeric] for row in shown)]
    widths = [max(len(line[place]) for line in cells) for place in range(len(numeric))]
    signs = [">" if is_number else "<" for is_number in numeric.values()]
    for line in cells:
        padded = (f"{cell:{sign}{width}}" for cell, sign, width in zip(line, signs, widths, strict=True))
        yield ("  " + "  ".join(padded)).rstrip()
    if len(rows) > len(shown):
        yield f"  ... and {len(rows) - len(shown):,} more. --all lists them."
