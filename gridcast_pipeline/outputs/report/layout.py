"""The pieces that a page is made of, and the templates that turn them into HTML."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import NamedTuple

from markupsafe import Markup

from gridcast_pipeline.core.html import ENVIRONMENT, render_html
from gridcast_pipeline.outputs.report.wording import capital, counted, number, percent, words

ENVIRONMENT.filters.update(number=number, percent=percent, words=words, counted=counted, capital=capital)


@dataclass(frozen=True)
class Figure:
    title: str
    svg: Markup
    note: str = ""


@dataclass(frozen=True)
class Grid:
    """A table of text."""

    headings: Sequence[str]
    align: str
    """A letter for each column: `l` for words, `r` for a number. The last letter holds for any further columns."""
    rows: list[Sequence[str]] = field(default_factory=list)
    styles: dict[int, str] = field(default_factory=dict)
    """By the number of a row, `strong`, `chosen`, or `head` for one that heads those below it."""
    title: str = ""
    note: str = ""

    def add(self, *cells: str, style: str = "") -> None:
        if style:
            self.styles[len(self.rows)] = style
        self.rows.append(cells)


class Script(NamedTuple):
    text: Markup
    sha256: str
    """A page's content security policy names this, and so lets no other script run."""


def script(*names: str) -> Script:
    text = "".join(files(__package__).joinpath(f"templates/{name}").read_text(encoding="utf-8") for name in names)
    return Script(Markup(text), base64.b64encode(hashlib.sha256(text.encode()).digest()).decode())


def render(template: str, **values: object) -> Markup:
    """Fill one of the report's templates."""
    return render_html(f"outputs/report/templates/{template}", **values)
