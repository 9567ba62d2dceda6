"""The pieces that a page is made of, and the templates that turn them into HTML."""

from collections.abc import Sequence
from dataclasses import dataclass, field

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


def render(template: str, **values: object) -> Markup:
    """Fill one of the report's templates."""
    return render_html(f"outputs/report/templates/{template}", **values)
