"""AEMO's monthly price and demand files."""

from collections.abc import Iterator

from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.intervals.readings import Readings, Series
from gridcast_pipeline.readers.intervals.splitting import split, stamps
from gridcast_pipeline.readers.layouts import aemo_report
from gridcast_pipeline.readers.tables import blocks
from gridcast_pipeline.readers.units import UNITS

MARKET_CLOCK = aemo_report.MARKET_CLOCK
_WANTED = Wanted(
    ("site", "timestamp", "demand_mw"),
    anchor="timestamp",
    aliases={"site": ("REGION", "REGIONID"), "timestamp": ("SETTLEMENTDATE",), "demand_mw": ("TOTALDEMAND",)},
    usual_date_order="day_first",
)


def read(member: Member, context: Context) -> Iterator[Readings]:
    """Stamps mark the end of a 30- or 5-minute interval, in market time all year and in every region."""
    if aemo_report.is_report(member):
        yield from aemo_report.read(member, context)
        return
    for block in blocks(member, _WANTED, context):
        seconds, clock = stamps(block, MARKET_CLOCK)
        series = Series("", block.table.name, clock, "end")
        yield from split(block, series, seconds, block.numbers("demand_mw"), UNITS["mw"])
