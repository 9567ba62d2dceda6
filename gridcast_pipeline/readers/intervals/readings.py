"""Interval readings as a layout finds them, and packed for the store."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.readers.units import Flow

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
    max_gap_minutes: int = 0
    """The longest that a value stands, if the study says that the readings were logged by exception."""
    for_all_sites: bool = False
    flow: Flow = "real"
    """Reactive and apparent readings are no part of demand. They give its power factor."""
    power_factor: float = 0.0
    """The factor by which real power was made from apparent, or 0 if it was metered."""
    stream: str = ""
    """The net channel that a NEM12 file says this one is a part of."""
    cumulative: bool | None = field(default=None, compare=False)
    """Whether the values are a running total. None if they are to show it."""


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


def with_shared_stamps(files: Sequence[Readings]) -> list[Readings]:
    """Where a file's rows take turns in power and in energy, each series gets the other's stamps as empty readings.

    Its own stamps alone would show too long an interval.
    """
    if len({(file.series.is_energy, file.series.power_factor) for file in files}) < 2:
        return list(files)
    by_run: dict[Series, list[Readings]] = {}
    for file in files:
        by_run.setdefault(replace(file.series, is_energy=False, power_factor=0.0), []).append(file)
    shared = []
    for own in by_run.values():
        if len(own) == 1 or own[0].periods is not None or np.isin(own[0].seconds, own[1].seconds).mean() > 0.1:
            shared += own
            continue
        for file in own:
            whole = _join([file, *(replace(other, values=other.values * np.nan) for other in own if other is not file)])
            shared.append(whole.take(np.argsort(whole.rows, kind="stable")))
    return shared


def pack(pieces: Iterable[Readings]) -> pd.DataFrame:
    """A row for each series. Checking and storing millions of readings as rows would cost more than reading them."""
    rows = []
    for readings in joined(pieces):
        whole = {name: getattr(readings, name) for name in ("seconds", "rows", "periods", "revised")}
        runs = {name: _as_runs(array) for name, array in whole.items() if array is not None}
        description = json.dumps([vars(readings.series), {name: array.size for name, array in runs.items()}])
        arrays = [*runs.values(), np.ascontiguousarray(readings.values)]
        rows.append((readings.series.site, description, b"".join(array.data for array in arrays)))
    return pd.DataFrame(rows, columns=["site", "series", "arrays"])


def _as_runs(array: Ints) -> Ints:
    """Each step between neighbours, and how many times in a row it is taken. Nearly all are alike."""
    steps = array[1:] - array[:-1]
    firsts = np.flatnonzero(np.append(len(steps) > 0, steps[1:] != steps[:-1]))
    counts = np.diff(firsts, append=len(steps))
    return np.array([np.append(array[:1], steps[firsts]), np.append(np.ones_like(array[:1]), counts)], np.int64)


def unpack(packed: pd.DataFrame) -> Iterator[Readings]:
    for description, content in zip(packed["series"].tolist(), packed["arrays"].tolist(), strict=True):
        if description:
            series, sizes = json.loads(description)
            *runs, values = np.split(np.frombuffer(content, np.int64), np.cumsum(list(sizes.values())))
            whole = {name: np.repeat(*own.reshape(2, -1)).cumsum() for name, own in zip(sizes, runs, strict=True)}
            yield Readings(Series(**series), values=values.view(np.float64), **whole)
