"""Lays out line charts. The page's template draws them as SVG."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

WIDTH, HEIGHT = 360, 230
LEFT, RIGHT, TOP, BOTTOM = 52, 16, 10, 38


@dataclass(frozen=True)
class Line:
    name: str
    colour: str
    values: "pd.Series[float]"
    """Indexed by whole numbers along the horizontal axis."""
    width: float = 1.5
    dashed: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    lines: list[tuple[Line, list[tuple[float, float]]]]
    """Each line with its points, in pixels."""


def _ticks(low: float, high: float, count: int, least_step: float = 0) -> list[float]:
    """Round numbers that span the range."""
    rough = max(((high - low) or abs(high) or 1) / count, least_step)
    power = 10 ** np.floor(np.log10(rough))
    step = next(multiple * power for multiple in (1, 2, 5, 10) if multiple * power >= rough)
    first = int(np.floor(low / step))
    return [float(number * step) for number in range(first, max(int(np.ceil(high / step)), first + 1) + 1)]


def line_chart(title: str, x_label: str, lines: Iterable[Line], include: Sequence[float] = ()) -> Chart | None:
    """None if there is nothing to draw. The vertical axis also spans the values in `include`."""
    drawn = [(line, known) for line in lines if len(known := line.values.dropna())]
    if not drawn:
        return None
    values = pd.concat([known for _, known in drawn])
    first, last = int(values.index.min()), int(values.index.max())
    y_ticks = _ticks(min([values.min(), *include]), max([values.max(), *include]), 5)

    def x_at(x: float) -> float:
        return round(LEFT + (WIDTH - LEFT - RIGHT) * ((x - first) / (last - first) if last > first else 0.5), 1)

    def y_at(y: float) -> float:
        return round(HEIGHT - BOTTOM - (HEIGHT - TOP - BOTTOM) * (y - y_ticks[0]) / (y_ticks[-1] - y_ticks[0]), 1)

    return Chart(
        title,
        x_label,
        [(x_at(x), f"{x:.0f}") for x in _ticks(first, last, 6, least_step=1) if first <= x <= last],
        [(y_at(y), f"{y:,.7g}") for y in y_ticks],
        [(line, [(x_at(x), y_at(y)) for x, y in zip(known.index, known, strict=True)]) for line, known in drawn],
    )
