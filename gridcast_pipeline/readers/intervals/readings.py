"""Interval readings as a layout finds them, and packed for the store."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from gridcast_pipeline.traces import Bools, Floats, Ints

Marks = Literal["start", "end", "period"]


@dataclass(frozen=True, order=True)
class Series:
    """One run of readings in one file: what they are of, and how they are written."""

    site: str
    file: str
    clock: str
    marks: Marks
    """What a reading's time is: its interval's start or end, or the midnight from which its period is counted."""
    minutes: int = 0
    """The length of every interval, or 0 if the stamps are to show it."""
    is_energy: bool = False
    """Whether values are MWh in the interval, not average MW."""
    name: str = ""
    """The spot load."""
    channel: str = ""
    """A site's channels are added up."""
    priority: int = 0
    for_all_sites: bool = False


@dataclass(frozen=True)
class Readings:
    """Arrays of equal length, in the order of the file."""

    series: Series
    seconds: Ints
    values: Floats
    """NaN for an empty cell, whose stamp still shows how long its neighbours are."""
    rows: Ints
    periods: Ints | None = None
    """From 1, where the series is marked by period."""
    revised: Ints | None = None
    """When each value was last revised, in minutes since 1970, if the file says. The latest wins."""

    def take(self, index: Ints | Bools | slice) -> "Readings":
        periods, revised = (None if array is None else array[index] for array in (self.periods, self.revised))
        return Readings(self.series, self.seconds[index], self.values[index], self.rows[index], periods, revised)

    def relabelled(self, **changes: Any) -> "Readings":
        """The same readings, with some fields of their series changed."""
        return replace(self, series=replace(self.series, **changes))


def joined(pieces: Iterable[Readings]) -> list[Readings]:
    """One `Readings` for each series."""
    by_series: dict[Series, list[Readings]] = {}
    for piece in pieces:
        by_series.setdefault(piece.series, []).append(piece)
    return [_join(by_series[series]) for series in sorted(by_series)]


def _join(pieces: Sequence[Readings]) -> Readings:
    first = pieces[0]
    if len(pieces) == 1:
        return first
    arrays = {
        name: np.concatenate([getattr(piece, name) for piece in pieces])
        for name, array in vars(first).items()
        if isinstance(array, np.ndarray)
    }
    return Readings(first.series, **arrays)


def pack(pieces: Iterable[Readings]) -> pd.DataFrame:
    """A row for each series. Checking and storing millions of readings as rows would cost more than reading them."""
    rows = []
    for readings in joined(pieces):
        whole = {name: getattr(readings, name) for name in ("seconds", "rows", "periods", "revised")}
        whole = {name: array for name, array in whole.items() if array is not None}
        # Steps between neighbours are nearly all alike, so they compress to almost nothing.
        arrays = [readings.values, *(np.diff(array.astype(np.int64), prepend=0) for array in whole.values())]
        description = json.dumps([vars(readings.series), list(whole)])
        rows.append((readings.series.site, description, b"".join(array.tobytes() for array in arrays)))
    return pd.DataFrame(rows, columns=["site", "series", "arrays"])


def unpack(packed: pd.DataFrame) -> Iterator[Readings]:
    for description, content in zip(packed["series"].tolist(), packed["arrays"].tolist(), strict=True):
        if description:
            series, names = json.loads(description)
            arrays = np.frombuffer(content, np.int64).reshape(1 + len(names), -1)
            whole = dict(zip(names, arrays[1:].cumsum(axis=1), strict=True))
            yield Readings(Series(**series), values=arrays[0].view(np.float64), **whole)
