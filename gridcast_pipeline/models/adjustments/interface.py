"""What an adjustment is given, and what it returns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import ANNUAL, Period, Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.sites import Site

Measure = Literal["energy", "peak", "minimum"]
Row = dict[Any, Any]
HOURS_PER_YEAR = 8760


class Item(NamedTuple):
    """One row of AdjustmentItems."""

    measure: Measure
    period: Period
    item: str
    quantity: float
    unit: str
    factor: float
    basis: str
    shape: str = ""


@dataclass(frozen=True)
class AdjustmentInputs:
    """One site."""

    site: Site
    study: Study
    timeline: Timeline
    table: Callable[[Schema], pd.DataFrame]
    """The site's rows of any table in the adjustment's `reads`."""
    notices: Notices
    _rows: dict[Schema, list[Row]] = field(default_factory=dict, init=False)

    def rows(self, schema: Schema) -> list[Row]:
        """A small table as plain rows. On a few dozen rows, each pandas call costs more than all the arithmetic."""
        if schema not in self._rows:
            table = self.table(schema)
            self._rows[schema] = table.to_dict("records") if len(table) else []
        return self._rows[schema]

    def cells(self) -> list[tuple[Measure, Period]]:
        """Every measure and period that the forecast has."""
        return self._cells

    @cached_property
    def _cells(self) -> list[tuple[Measure, Period]]:
        years = self.timeline.forecast_periods(ANNUAL)
        seasons = [period for season in self.timeline.seasons for period in self.timeline.forecast_periods(season)]
        periods: dict[Measure, list[Period]] = {"energy": years, "peak": seasons, "minimum": seasons + years}
        return [(measure, period) for measure, own in periods.items() for period in own]


@dataclass(frozen=True)
class Adjustment:
    """The code behind an entry of `schemas/adjustment_registry.py`."""

    items: Callable[[AdjustmentInputs, str], Iterable[Item]]
    """The items of one scenario."""
    reads: tuple[Schema, ...]
    shapes: Callable[[AdjustmentInputs], Mapping[str, Floats]] = field(default=lambda inputs: {})
    """The 12 × 48 profiles that the items name."""
