"""AEMO's reports, in which a row starts with C for a comment, I for a table's header or D for its data."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.grids import Chunk, text_chunks
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.intervals.readings import Readings, Series
from gridcast_pipeline.readers.intervals.splitting import split, value_column
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.recognising.samples import Match, Sample
from gridcast_pipeline.readers.reshaping import as_table, as_text
from gridcast_pipeline.readers.tables import blocks
from gridcast_pipeline.readers.units import UNITS
from gridcast_pipeline.schemas.base import Schema

MARKET_CLOCK = "+10:00"
_ALIASES = {
    "site": ("REGIONID",),
    "timestamp": ("SETTLEMENTDATE", "INTERVAL_DATETIME"),
    "demand_mw": ("TOTALDEMAND", "OPERATIONAL_DEMAND"),
    "output_mw": ("POWER",),
}
_FORECAST = re.compile("FORECAST|PREDISPATCH|P5MIN|PASA")
_OPENING = re.compile(rb'(?:\xef\xbb\xbf)?\s*"?[CI]"?[,;\t] ?"?[A-Z]')
_NOT_DATA = re.compile(rb'^"?[CI]"? *([,;\t]).*\n', re.MULTILINE)
# Rooftop PV is estimated in up to three ways. That from sampled systems is preferred, as AEMO itself does.
_RANK_OF_TYPE = {"MEASUREMENT": 2, "SATELLITE": 1}


@dataclass(frozen=True)
class _Section:
    """Data rows that follow one another."""

    header: list[str]
    first_row: int
    text: bytes
    separator: str

    @property
    def table(self) -> str:
        return " ".join(self.header[1:3]).strip()

    @property
    def columns(self) -> list[str]:
        """Without the table's name and version, which come first and may be a column's name too."""
        return [""] * 4 + self.header[4:]


def is_report(member: Member) -> bool:
    with member.open() as stream:
        return bool(_OPENING.match(stream.read(20)))


def recognise(sample: Sample, kind: str, schema: Schema) -> Match | None:
    """The table of demand may lie far down a report of several, so it is enough that the report is not of PV."""
    rows = [row for row in sample.rows if len(row) > 2 and row[1][:1].isupper()]
    pairs = [(row, after) for row, after in pairwise(rows) if (row[0], after[0]) in (("C", "I"), ("I", "D"))]
    if not any(row[0] == "C" or row[1:3] == after[1:3] for row, after in pairs):
        return None
    return Match() if (kind == "pv_output") == any(row[:2] == ["I", "ROOFTOP"] for row in rows) else None


def read(member: Member, context: Context) -> Iterator[Readings]:
    """The first table of actual values by region. Stamps mark the end of an interval, in market time."""
    value = value_column(context)
    wanted = Wanted(("site", "timestamp", value), ("intervention", "type"), "timestamp", _ALIASES)
    wanted = replace(wanted, usual_date_order="day_first")
    tables: dict[str, bool] = {}
    for section in _sections(member, context):
        tables[section.table] = _fits(section, wanted, context)
        if section.table == next((name for name, fits in tables.items() if fits), None):
            rows = as_table(member, section.columns, partial(_chunks, section, member, context))
            for block in blocks(rows, wanted, context):
                yield from _readings(block, value, section.table)
    fitting = [name for name, fits in tables.items() if fits]
    if not fitting:
        sought = " or ".join(_ALIASES[value])
        message = f"No table of the report has actual {sought} by region. It has {listed(tables) or 'no data'}."
        raise InputError(Problem(message, f"Give another report, or set {context.setting('columns')}.", member.name))
    if fitting[1:]:
        context.findings.remark(member.name, f"The table '{fitting[0]}' was read, and not {listed(fitting[1:])}.")


def _sections(member: Member, context: Context) -> Iterator[_Section]:
    header: list[str] = []
    row, separator = 1, ","
    for text in as_text(member, context):
        start = 0
        for mark in (*_NOT_DATA.finditer(text), None):
            data = text[start : mark.start() if mark else None]
            if header and data.strip():
                yield _Section(header, row, data, separator)
            row += data.count(b"\n") + bool(mark)
            if mark:
                start, separator = mark.end(), mark[1].decode()
                cells = next(csv.reader([mark[0].decode()], delimiter=separator, skipinitialspace=True))
                header = [cell.strip().upper() for cell in cells] if cells[0].strip() == "I" else header


def _fits(section: _Section, wanted: Wanted, context: Context) -> bool:
    mapped = {name: (theirs.upper(),) for name, theirs in context.source.columns.items()}
    needed = [(_ALIASES | mapped)[name] for name in wanted.required if name not in context.source.constants]
    return not _FORECAST.search(section.table) and all(set(names) & set(section.columns) for names in needed)


def _chunks(section: _Section, member: Member, context: Context) -> Iterator[Chunk]:
    texts = partial(iter, [section.text])
    return text_chunks(texts, member.name, context, section.separator, 0, len(section.columns), section.first_row)


def _readings(block: Block, value: str, table: str) -> Iterator[Readings]:
    # While AEMO intervenes, an interval is solved twice. The run numbered 0 is the one that every interval has.
    if block.has("intervention") and (again := block.numbers("intervention") > 0).any():
        block.table.context.findings.remark(block.table.name, "Rows of intervention runs were left out.")
        block = block.take(~again)
    codes, ranks = block.distinct("type", lambda name: _RANK_OF_TYPE.get(name.upper(), 0))
    for rank in sorted(set(ranks)):
        own = block.take(np.array(ranks)[codes] == rank)
        seconds = own.times("timestamp").seconds
        # A report is often of one interval, which cannot show its own length.
        minutes = 0 if seconds.min() < seconds.max() else 5 if table.startswith(("DISPATCH", "DREGION")) else 30
        series = Series("", block.table.name, MARKET_CLOCK, "end", minutes)
        for readings in split(own, series, seconds, own.numbers(value), UNITS["mw"]):
            yield replace(readings, revised=np.full(len(readings.rows), rank)) if rank else readings
