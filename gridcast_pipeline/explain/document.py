"""What `explain` and `diff` answer with."""

import math
import re
from typing import Any, Literal

from pydantic import BaseModel

from gridcast_pipeline.outputs.report.wording import capital, decimals, number

DOCUMENT_FORMAT = 1
SMALL = "smaller items"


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


class Scale(BaseModel):
    """How a reader is shown one number and its steps."""

    unit: str
    factor: float
    places: int

    @classmethod
    def of(cls, size: float, unit: str) -> "Scale":
        unit, factor = (f"G{unit[1:]}", 1e-3) if unit.endswith("h") and abs(size) >= 1000 else (unit, 1)
        return cls(unit=unit, factor=factor, places=decimals(size * factor))

    def number(self, value: float, signed: bool = False) -> str:
        return number(value * self.factor, self.places, signed)

    def words(self, value: float, signed: bool = False) -> str:
        return f"{self.number(value, signed)} {self.unit}"

    def shows(self, value: float) -> bool:
        return bool(round(value * self.factor, self.places))


class Series(BaseModel):
    """A line of the chart, by year. With `upper` it is a band."""

    label: str
    role: Literal["metered", "corrected", "forecast", "old", "band", "asked"]
    values: dict[int, float]
    upper: dict[int, float] = {}


class Answer(BaseModel):
    """One forecast number in plain words."""

    heading: str
    sentences: list[str]
    number: Part
    """Its first part is where it starts, and the others are signed steps."""
    scale: Scale
    series: list[Series]
    years: dict[int, str]
    """What a reader calls each year of the series."""
    ranking: Section | None = None

    @property
    def shown(self) -> list[Part]:
        return [part for part in self.number.parts if part.label != SMALL or self.scale.shows(part.value)]

    @property
    def steps(self) -> list[tuple[str, str, str]]:
        """The label, the amount and the reason of each line, down to the number itself."""
        start, *steps = self.shown
        lines = [(start, False), *((step, True) for step in steps), (self.number, False)]
        return [(capital(part.label), self.scale.number(part.value, signed), part.how) for part, signed in lines]


class Document(BaseModel):
    """`answers` and `evidence` are the page that is sent. `numbers` and `sections` are the full workings."""

    format_version: int = DOCUMENT_FORMAT
    title: str
    facts: list[str]
    numbers: list[Part]
    sections: list[Section]
    answers: list[Answer] = []
    evidence: list[Section] = []


def figure(value: Any) -> str:
    """A number to six figures or so, and anything else as text that cannot steer a terminal."""
    if isinstance(value, float):
        if value == 0 or not 1e-5 <= abs(value) < 1e15:
            return f"{value + 0.0:.4g}"
        text = f"{value:,.{max(0, 5 - math.floor(math.log10(abs(value))))}f}"
        return text.rstrip("0").rstrip(".") if "." in text else text
    return "" if value is None else re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", str(value))


def rounded(text: str) -> str:
    """The workings' words with their figures cut to four, for the page."""

    def cut(found: re.Match[str]) -> str:
        return figure(float(f"{float(found[0].replace(',', '')):.4g}"))

    return re.sub(r"(?<![\w.])\d[\d,]*\.\d{2,}(?![\w.])", cut, text)


def amount(part: Part, whole: Part) -> str:
    """The part with as many decimals as suit the whole, so that a column of them can be added by eye."""
    if not whole.parts:
        return figure(part.value)
    size = max(abs(whole.value), *(abs(other.value) for other in whole.parts), 1e-3)
    return f"{round(part.value, decimals := max(0, 5 - math.floor(math.log10(size)))) + 0.0:,.{decimals}f}"
