"""Reads recognised files on provisional settings, to learn what the questions about them can go by."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.drafting.kinds import Kind
from gridcast_pipeline.drafting.survey import PROVISIONAL
from gridcast_pipeline.readers.dates import DAY
from gridcast_pipeline.readers.intervals.holding import is_irregular
from gridcast_pipeline.readers.intervals.readings import Readings
from gridcast_pipeline.readers.names import Names
from gridcast_pipeline.readers.sources import Reader
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.inputs import Source

# So many sites show a source's clock and climate. Of the others, only the dates are kept.
SITES_KEPT = 12
_READ_WHOLE = ("weather", "drivers", "pv_capacity")


@dataclass
class Trial:
    """What was read of one source."""

    problems: Sequence[Problem] = ()
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Those of a small table."""
    spans: dict[tuple[str, str], tuple[int, int]] = field(default_factory=dict)
    """By site and file, the first and the last stamp in seconds, as written."""
    traces: dict[str, list["pd.Series[float]"]] = field(default_factory=dict)
    """By site, values by their stamps as written."""
    clocks: set[str] = field(default_factory=set)
    by_exception: bool = False

    def add(self, readings: Readings) -> None:
        series, seconds = readings.series, readings.seconds
        if series.flow != "real" or np.isnan(readings.values).all():
            return
        if readings.periods is not None:
            length = series.minutes * 60 or DAY // max(round(int(readings.periods.max()) / 24) * 24, 24)
            seconds = seconds + (readings.periods - 1) * length
        self.by_exception = self.by_exception if self.spans else is_irregular(readings)
        self.clocks.add(series.clock)
        first, last = self.spans.get((series.site, series.file), (seconds[0], seconds[0]))
        self.spans[series.site, series.file] = int(min(first, seconds.min())), int(max(last, seconds.max()))
        if series.site in self.traces or len(self.traces) < SITES_KEPT:
            self.traces.setdefault(series.site, []).append(pd.Series(readings.values, seconds).dropna())

    def trace(self, site: str) -> "pd.Series[float]":
        return pd.concat(self.traces[site])


def try_reading(kind: Kind, settings: Mapping[str, Any], names: Sequence[str], home: Path) -> Trial:
    """Stamps are taken as they are written, and values in the unit that they have."""
    trial, source = Trial(), Source(**settings)
    files = [InputFile.at(kind.name, source, name, home / name) for name in names]
    known = {"station": Names("station", (), keep_others=True)} if kind.name == "weather" else {}
    reader = Reader(kind.schema, PROVISIONAL, known, Notices())
    # What was read before a problem is still evidence.
    with suppress(InputError):
        if kind.is_interval:
            for readings in reader.intervals(files):
                trial.add(readings)
        elif kind.name in _READ_WHOLE and source.format != "cer_postcodes":
            trial.rows = reader.records(files)
    trial.problems = reader.findings.problems
    return trial
