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
    aemo_report,
    bom,
    bom_half_hourly,
    cer,
    drivers,
    ghcn,
    nem12,
    outages,
    periods,
    plain,
    silo,
    stacked,
    stamped,
    temperature,
    unheaded,
)
from gridcast_pipeline.readers.recognising import intervals, records
from gridcast_pipeline.readers.recognising.samples import Recogniser

Piece = TypeVar("Piece")


@dataclass(frozen=True)
class Layout(Generic[Piece]):
    format: str
    read: Callable[[Member, Context], Iterator[Piece]]
    recognise: Recogniser
    kinds: tuple[str, ...] = ()
    """The kinds of input that it is for. Empty for all."""
    fixed: Mapping[str, str | None] = field(default_factory=dict)
    """Settings that the format itself settles."""
    unasked: bool = False
    """Whether it is used without a `format`, for a file that it recognises."""


_MARKET = {"clock": aemo.MARKET_CLOCK, "stamp": "end"}

# A file is taken to be in the first layout that recognises it, so the general ones come last.
INTERVAL_LAYOUTS: tuple[Layout[Readings], ...] = (
    Layout("nem12", nem12.read, intervals.nem12, fixed={"stamp": "end", "unit": None, "interval_minutes": None}),
    Layout("aemo_report", aemo_report.read, aemo_report.recognise, ("load", "pv_output"), _MARKET, unasked=True),
    Layout("aemo_price_and_demand", aemo.read, intervals.aemo_price_and_demand, ("load",), _MARKET),
    Layout("no_header", unheaded.read, unheaded.recognise, unasked=True),
    Layout("site_over_measures", stacked.read, stacked.recognise, unasked=True),
    Layout("day_per_row", periods.read_day_per_row, intervals.day_per_row),
    Layout("date_and_period", periods.read_date_and_period, intervals.date_and_period),
    Layout("plain", stamped.read_plain, intervals.plain),
    Layout("column_per_site", stamped.read_column_per_site, intervals.column_per_site),
)

# The first layout that fits is used, so one for a single kind comes before the general one of its name.
RECORD_LAYOUTS: tuple[Layout[pd.DataFrame], ...] = (
    Layout("abs_time_series", abs_workbook.read, records.abs_time_series, ("drivers",)),
    Layout("bom_daily", bom.read, records.bom_daily, ("weather",)),
    Layout("bom_half_hourly", bom_half_hourly.read, bom_half_hourly.recognise, ("temperature",), unasked=True),
    Layout("silo", silo.read, silo.recognise, ("weather",), unasked=True),
    Layout("ghcn_daily", ghcn.read, ghcn.recognise, ("weather",), unasked=True),
    Layout("cer_postcodes", cer.read, cer.recognise, ("pv_capacity",), unasked=True),
    Layout("outage_log", outages.read_log, records.outage_log, ("outages",)),
    Layout("plain", drivers.read_plain, records.drivers, ("drivers",)),
    Layout("years_across", drivers.read_years_across, records.years_across, ("drivers",)),
    Layout("plain", outages.read_plain, records.plain, ("outages",)),
    Layout("plain", temperature.read_plain, records.plain, ("temperature",)),
    Layout("plain", plain.read, records.plain),
)


def offered(kind: str, layouts: tuple[Layout[Piece], ...]) -> list[Layout[Piece]]:
    """The layouts of a kind of input, one for each format."""
    by_format: dict[str, Layout[Piece]] = {}
    for layout in layouts:
        if not layout.kinds or kind in layout.kinds:
            by_format.setdefault(layout.format, layout)
    return list(by_format.values())


def layout_for(context: Context, layouts: tuple[Layout[Piece], ...]) -> Layout[Piece]:
    """The source's layout, provided that its settings suit it."""
    source = context.source
    formats = {layout.format: layout for layout in offered(context.kind, layouts)}
    if (layout := formats.get(source.format)) is None:
        context.refuse(f"'{source.format}' is not a format of {context.kind}.", did_you_mean(source.format, formats))
    for setting, value in layout.fixed.items():
        if getattr(source, setting) not in (None, value):
            own = f", which is {value}" if value else ""
            context.refuse(
                f"The format {source.format} has its own {setting}{own}.", f"Remove {context.setting(setting)}."
            )
    return layout
