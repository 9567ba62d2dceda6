"""The pieces that a page is made of, and the templates that turn them into HTML."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gridcast_pipeline.outputs.report import wording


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


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("gridcast_pipeline.outputs.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    for function in (wording.number, wording.percent, wording.words, wording.counted, wording.capital):
        environment.filters[function.__name__] = function
    return environment


def render(template: str, **values: object) -> Markup:
    """Every value is escaped, unless it is Markup."""
    return Markup(_environment().get_template(template).render(values))
