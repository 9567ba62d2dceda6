"""The layouts, by the name that a source's `format` gives."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import pandas as pd

from gridcast_pipeline.core.errors import did_you_mean
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.intervals.readings import Readings
from gridcast_pipeline.readers.layouts import (
    abs_workbook,
    aemo,
    bom,
    drivers,
    nem12,
    outages,
    periods,
    plain,
    stamped,
    temperature,
)

Piece = TypeVar("Piece")


@dataclass(frozen=True)
class Layout(Generic[Piece]):
    format: str
    read: Callable[[Member, Context], Iterator[Piece]]
    kinds: tuple[str, ...] = ()
    """The kinds of input that it is for. Empty for all."""
    fixed: Mapping[str, str | None] = field(default_factory=dict)
    """Settings that the format itself settles."""


_MARKET = {"clock": aemo.MARKET_CLOCK, "stamp": "end"}

INTERVAL_LAYOUTS: tuple[Layout[Readings], ...] = (
    Layout("plain", stamped.read_plain),
    Layout("column_per_site", stamped.read_column_per_site),
    Layout("day_per_row", periods.read_day_per_row),
    Layout("date_and_period", periods.read_date_and_period),
    Layout("aemo_price_and_demand", aemo.read, ("load",), _MARKET),
    Layout("nem12", nem12.read, fixed={"stamp": "end", "unit": None, "interval_minutes": None}),
)

# The first layout that fits is used, so one for a single kind comes before the general one of its name.
RECORD_LAYOUTS: tuple[Layout[pd.DataFrame], ...] = (
    Layout("plain", drivers.read_plain, ("drivers",)),
    Layout("plain", outages.read_plain, ("outages",)),
    Layout("plain", temperature.read_plain, ("temperature",)),
    Layout("plain", plain.read),
    Layout("years_across", drivers.read_years_across, ("drivers",)),
    Layout("abs_time_series", abs_workbook.read, ("drivers",)),
    Layout("bom_daily", bom.read, ("weather",)),
    Layout("outage_log", outages.read_log, ("outages",)),
)


def layout_for(context: Context, layouts: tuple[Layout[Piece], ...]) -> Layout[Piece]:
    """The source's layout, provided that its settings suit it."""
    source = context.source
    offered = [layout for layout in layouts if not layout.kinds or context.kind in layout.kinds]
    layout = next((layout for layout in offered if layout.format == source.format), None)
    if layout is None:
        formats = {layout.format for layout in offered}
        context.refuse(f"'{source.format}' is not a format of {context.kind}.", did_you_mean(source.format, formats))
    for setting, value in layout.fixed.items():
        if getattr(source, setting) not in (None, value):
            own = f", which is {value}" if value else ""
            context.refuse(
                f"The format {source.format} has its own {setting}{own}.", f"Remove {context.setting(setting)}."
            )
    return layout
