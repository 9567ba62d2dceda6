"""Small charts as SVG text. They need no style sheet, script or font from elsewhere."""

import json
import math
from bisect import bisect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, Literal

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.outputs.report.wording import decimals, number

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = BLUE, RED, GREEN, PINK, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
SCENARIO_COLOURS = GREEN, RED, PINK, ORANGE, SKY
"""For the scenarios other than the main one, which is blue."""
INK, GREY, RULE = "#1c2733", "#7b8794", "#e3e7eb"
WIDTH, PLOT_HEIGHT, TOP, RIGHT = 520, 190, 24, 508
LINE_HEIGHT = 17
LONGEST_LEGEND, LONGEST_BAR_LABEL = 400, 220
HAZE_ROOM = 0.25
"""How far a haze may stretch the axis each way, as a share of what the other marks span. A judgement."""

Tick = tuple[float, str]
MarkKind = Literal["line", "thin", "dashed", "dots", "cloud", "band", "haze"]
_STYLES = {
    "line": 'fill="none" stroke="{}" stroke-width="2.2"',
    "thin": 'fill="none" stroke="{}" stroke-width="1.3"',
    "dashed": 'fill="none" stroke="{}" stroke-width="1.4" stroke-dasharray="5 4"',
    "dots": 'stroke="{}" stroke-width="6"',
    "cloud": 'stroke="{}" stroke-width="3.5" opacity=".55"',
    "band": 'fill="{}" opacity=".28"',
    "haze": 'fill="{}" opacity=".1"',
}


@dataclass(frozen=True)
class Mark:
    """One series. A missing value breaks its line. Marks with a label get an entry in the legend."""

    kind: MarkKind
    label: str
    colour: str
    x: ArrayLike
    y: ArrayLike
    upper: ArrayLike = ()
    """The other edge of a band or a haze."""
    unlisted: str = ""
    """Its name under the pointer, if it has no label."""


@dataclass(frozen=True)
class _Scale:
    low: float
    high: float
    start: float
    end: float

    def at(self, value: float) -> float:
        return self.start + (value - self.low) * (self.end - self.start) / (self.high - self.low)

    def all(self, values: ArrayLike) -> Floats:
        inside: Floats = np.clip(np.asarray(values, dtype=float), self.low, self.high)
        return self.start + (inside - self.low) * (self.end - self.start) / (self.high - self.low)


def text_width(text: str) -> float:
    """Pixels at 12 px in DejaVu Sans, the widest font that is likely to stand in for Arial."""
    return sum(map(_letter_width, text))


@cache
def _letter_width(letter: str) -> float:
    if letter in "mwMW%@…" or ord(letter) > 0x2E7F:
        return 12
    return 4.6 if letter in " ,.:;'()-fijlrtI" else 9.2 if letter.isupper() else 10 if letter in "+−" else 7.7


def _fitted(text: str, width: float) -> str:
    if text_width(text) <= width:
        return text
    return text[: bisect(list(accumulate(map(_letter_width, text))), width - text_width("…"))] + "…"


def _apart(labels: Sequence[tuple[float, float, str]]) -> Sequence[tuple[float, float, str]]:
    """Every one, or every second or third from the last, so that no two centred labels touch."""
    for step in range(1, len(labels)):
        kept = labels[::-step][::-1]
        if all(b[0] - a[0] > (text_width(a[2]) + text_width(b[2])) / 2 + 4 for a, b in pairwise(kept)):
            return kept
    return labels[-1:]


def levels_of(marks: Sequence[Mark]) -> list[Tick]:
    """The y axis. It spans every mark but a haze, which is cut off where it would flatten the others."""

    def span(marks: Sequence[Mark]) -> tuple[float, float]:
        values = np.concatenate([np.asarray(edge, dtype=float) for mark in marks for edge in (mark.y, mark.upper)])
        return float(np.nanmin(values)), float(np.nanmax(values))

    (lowest, highest), (low, high) = span(marks), span([mark for mark in marks if mark.kind != "haze"] or marks)
    room = HAZE_ROOM * (high - low)
    return round_ticks(max(lowest, low - room), min(highest, high + room))


def round_ticks(low: float, high: float, count: int = 5) -> list[Tick]:
    """Round values from at or under `low` to at or over `high`."""
    # A nearly flat series is drawn flat: its last digits are not a story.
    if (lack := (0.02 * max(abs(low), abs(high), 1e-9) if low or high else 1) - (high - low)) > 0:
        low, high = low - lack / 2, high + lack / 2
    power = math.floor(math.log10((high - low) / count))
    step = next(size * 10.0**power for size in (1, 2, 5, 10) if size * 10.0**power * (count + 1) >= high - low)
    places = max(0, -math.floor(math.log10(step) + 1e-9))
    return [(n * step, number(n * step, places)) for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def year_ticks(first: int, last: int, label: Callable[[int], str] = str) -> list[Tick]:
    step = next((step for step in (1, 2, 3, 5, 10) if (last - first) // step < 8), 20)
    return [(year, label(year)) for year in range(first, last + 1) if (last - year) % step == 0]


def chart(
    title: str,
    unit: str,
    marks: Sequence[Mark],
    ticks: Sequence[Tick] = (),
    x_title: str = "",
    forecast_from: float | None = None,
    limits: tuple[float, float] | None = None,
    names: Mapping[Any, str] | None = None,
) -> Markup:
    """The marks on common axes. Values beyond `limits` are drawn at the edge. Blank if there is nothing to draw.

    With `names` for the places along the x axis, in order, the chart shows its values there under the pointer.
    """
    marks = [mark for mark in marks if np.isfinite(np.asarray(mark.y, dtype=float)).any()]
    if not marks:
        return Markup()
    xs = np.concatenate([np.asarray(mark.x, dtype=float) for mark in marks])
    levels = round_ticks(*limits) if limits else levels_of(marks)
    left, bottom = round(8 + max(text_width(text) for _, text in levels)), TOP + PLOT_HEIGHT
    first, last = float(np.nanmin(xs)), float(np.nanmax(xs))
    margin = 0.035 * (last - first) or 0.5
    x, y = _Scale(first - margin, last + margin, left, RIGHT), _Scale(levels[0][0], levels[-1][0], bottom, TOP)
    ticks = [tick for tick in ticks or round_ticks(first, last, 7) if x.low <= tick[0] <= x.high]
    grid = "".join(f"M{left} {y.at(level):.0f}H{RIGHT}" for level, _ in levels)
    notches = "".join(f"M{x.at(value):.0f} {bottom}v4" for value, _ in ticks)
    parts = [
        _text(0, 12, unit),
        f'<path d="{grid}" stroke="{RULE}"/><path d="M{left} {bottom}H{RIGHT}{notches}" stroke="{GREY}"/>',
        _texts("end", [(left - 6, y.at(level) + 4, text) for level, text in levels]),
        _texts("middle", _apart([(_inside(x.at(value), text), bottom + 17, text) for value, text in ticks])),
    ]
    if y.low < 0 < y.high:
        parts.append(f'<path d="M{left} {y.at(0):.0f}H{RIGHT}" stroke="{GREY}"/>')
    if forecast_from is not None and x.low < forecast_from < x.high:
        parts.append(f'<path d="M{x.at(forecast_from):.0f} 4V{bottom}" stroke="{GREY}" stroke-dasharray="1 3"/>')
        parts.append(
            _text(min(max(x.at(forecast_from), text_width(unit)) + 5, WIDTH - text_width("Forecast")), 12, "Forecast")
        )
    if x_title:
        bottom += LINE_HEIGHT
        parts.append(_texts("middle", [((left + RIGHT) / 2, bottom + 17, x_title)]))
    layered = sorted(marks, key=lambda mark: {"haze": 0, "band": 0, "line": 2}.get(mark.kind, 1))
    parts += [_path(mark, "".join(_outline(mark, x, y))) for mark in layered]
    legend, height = _legend(marks, bottom + 38)
    return _svg(title, height, [*parts, *legend], _hover(marks, names, unit, x) if names else "")


def _hover(marks: Sequence[Mark], names: Mapping[Any, str], unit: str, x: _Scale) -> str:
    """What hover.js shows, as an attribute. A series is its label, its colour, its first place and its values."""
    along, series = np.array(list(names), dtype=float), []
    middles = np.concatenate([np.asarray(mark.y, dtype=float) for mark in marks])
    places = decimals(float(np.nanmax(np.abs(middles))))
    for mark in marks:
        if label := mark.label or mark.unlisted:
            spots = along.searchsorted(np.asarray(mark.x, dtype=float))
            edges = np.full((2 if np.size(mark.upper) else 1, spots[-1] - spots[0] + 1), np.nan)
            edges[:, spots - spots[0]] = [mark.y, mark.upper][: len(edges)]
            rows = np.where(np.isfinite(edges), edges.round(places) + 0.0, None).tolist()  # type: ignore[call-overload]
            series.append([label, mark.colour, int(spots[0]), *rows])
    values = {
        "across": x.all(along).round(1).tolist(),
        "down": [TOP, TOP + PLOT_HEIGHT],
        "names": list(names.values()),
        "unit": unit,
        "places": places,
        "series": series,
    }
    # Inside single quotes, JSON's many double ones need no escape.
    text = str(escape(json.dumps(values, ensure_ascii=False, separators=(",", ":")))).replace("&#34;", '"')
    return f" data-values='{text}'"


def waterfall(
    title: str,
    unit: str,
    start: tuple[str, float],
    steps: Sequence[tuple[str, float]],
    end: str,
    places: int | None = None,
) -> Markup:
    """Bars from a starting value, through signed steps, to their sum."""
    running = np.cumsum([start[1], *(size for _, size in steps)]).tolist()
    low, high = min(running), max(running)
    # Steps are small beside the total, so the axis starts near them.
    room = 0.6 * (high - low) or 0.05 * abs(high)
    ticks = round_ticks(max(low - room, 0) if low > 0 else low, max(high, 0), 4)
    steps = [(_fitted(label, LONGEST_BAR_LABEL), size) for label, size in steps]
    margin = 8 + max(122, *(text_width(label) for label, _ in (start, *steps)))
    x = _Scale(ticks[0][0], ticks[-1][0], margin, RIGHT - 62)
    places = decimals(max(map(abs, running))) if places is None else places
    origin = max(x.low, 0)
    bars = [(start[0], origin, start[1], GREY, number(start[1], places))]
    for (label, size), before in zip(steps, running, strict=False):
        bars.append((label, before, before + size, RED if size > 0 else GREEN, number(size, places, signed=True)))
    bars.append((end, origin, running[-1], BLUE, number(running[-1], places)))
    bottom = 4 + 24 * len(bars)
    grid = "".join(f"M{x.at(value):.0f} 0V{bottom}" for value, _ in ticks)
    parts, labels = [f'<path d="{grid}" stroke="{RULE}"/>'], [(WIDTH - 2.0, bottom + 15.0, unit)]
    for row, (label, one, other, colour, text) in enumerate(bars):
        left, right = sorted((x.at(one), x.at(other)))
        top = 5 + 24 * row
        parts.append(f'<path d="M{left:.1f} {top}h{max(right - left, 1):.1f}v17H{left:.1f}z" fill="{colour}"/>')
        labels += [(margin - 8, top + 13, label), (WIDTH - 2, top + 13, text)]
    along = _apart([(x.at(value), bottom + 15, text) for value, text in ticks])
    parts += [_texts("end", labels), _texts("middle", along)]
    return _svg(title, bottom + 22, parts)


def as_file(drawn: Markup) -> bytes:
    """The chart as an image of its own, which needs the namespace that HTML implies."""
    return str(drawn).replace("<svg ", '<svg xmlns="http://www.w3.org/2000/svg" ', 1).encode()


def _outline(mark: Mark, x: _Scale, y: _Scale) -> Iterator[str]:
    across, up, upper = x.all(mark.x), y.all(mark.y), y.all(mark.upper)
    known = np.flatnonzero(np.isfinite(across + up + (upper if len(upper) else 0)))
    if mark.kind in ("dots", "cloud"):
        points = zip(across[known].round().tolist(), up[known].round().tolist(), strict=True)
        yield from (f"M{a:.0f} {b:.0f}h0" for a, b in dict.fromkeys(points))
        return
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        a, b = across[run], up[run]
        if len(run) == 1:
            a, b, run = a + np.array([-3, 3]), b.repeat(2), run.repeat(2)
        if len(upper):
            a, b = np.concatenate([a, a[::-1]]), np.concatenate([b, upper[run][::-1]])
        yield "M" + " ".join(f"{value:g}" for value in np.column_stack([a, b]).round(1).ravel().tolist())


def _path(mark: Mark, outline: str) -> str:
    return f'<path d="{outline}" {_STYLES[mark.kind].format(mark.colour)}/>'


def _legend(marks: Sequence[Mark], top: float) -> tuple[list[str], float]:
    parts, left = [], 0.0
    for mark in [mark for mark in marks if mark.label]:
        label = _fitted(mark.label, LONGEST_LEGEND)
        width = 32 + text_width(label)
        if left and left + width > WIDTH + 10:
            left, top = 0, top + LINE_HEIGHT
        shapes = dict.fromkeys(("dots", "cloud"), "m9 0h0") | dict.fromkeys(("band", "haze"), "m0-5h17v10h-17z")
        parts.append(_path(mark, f"M{left:.0f} {top - 4}{shapes.get(mark.kind, 'm2 0h14')}"))
        parts.append(_text(left + 22, top, label))
        left += width
    return parts, top + 6 if parts else top - 14


def _inside(middle: float, text: str) -> float:
    return min(middle, WIDTH - text_width(text) / 2)


def _text(x: float, y: float, text: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}">{escape(text)}</text>'


def _texts(anchor: str, texts: Sequence[tuple[float, float, str]]) -> str:
    return f'<g text-anchor="{anchor}">{"".join(_text(*text) for text in texts)}</g>'


def _svg(title: str, height: float, parts: Sequence[str], hover: str = "") -> Markup:
    return Markup(
        f'<svg viewBox="0 0 {WIDTH} {height:.0f}" width="{WIDTH}" role="img" '
        f'aria-label="{escape(title)}" font-family="Arial,Helvetica,sans-serif" font-size="12" fill="#3e4c59" '
        f'stroke-linecap="round" stroke-linejoin="round" style="background:#fff"{hover}>{"".join(parts)}</svg>'
    )
