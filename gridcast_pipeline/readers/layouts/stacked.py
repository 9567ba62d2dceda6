"""A header of two or three rows: each site over several columns, and beneath it their measures, such as MW and MVAr."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.grids import Chunk, Grid
from gridcast_pipeline.readers.intervals.readings import Readings
from gridcast_pipeline.readers.intervals.splitting import value_column
from gridcast_pipeline.readers.layouts.stamped import read_plain
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.numbers import flags, matches
from gridcast_pipeline.readers.recognising.intervals import SITE_WORDS, has_offsets
from gridcast_pipeline.readers.recognising.samples import Match, Sample, cell_holds, is_dated, sample_of, table_grids
from gridcast_pipeline.readers.reshaping import as_table, with_settings
from gridcast_pipeline.readers.units import assumed_factor, split_unit, words_of
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.study.base import TOTAL

_MEASURE = re.compile(r"[(\[]?([kM](?:Wh?|VAr?h?)|Amps?|A|kV|PF)[)\]]?(?:[ ._]\d+)?", re.IGNORECASE)
_REAL, _APPARENT, _REACTIVE, _CURRENT = "[km]wh?", "[km]vah?", "[km]varh?", "a|amps?"
_LABEL_ROWS = 2
_QUANTITY = re.compile(r"(real|active|reactive|apparent|power|energy|current|load|demand|average|avg|p|q|s)+")
_CAPTION = re.compile(rf"({'|'.join(SITE_WORDS)}|sub|associated|connection|point)+")
_TITLE = re.compile(r"\b(load|loads|demand|data|report|export|substations|(19|20)\d\d)\b", re.IGNORECASE)


@dataclass
class _Meter:
    """Neighbouring columns that measure one thing."""

    labels: tuple[str, ...]
    """What each row above the measures calls it."""
    columns: dict[str, int] = field(default_factory=dict)

    def measure(self, *patterns: str) -> str | None:
        return next((own for sought in patterns for own in self.columns if re.fullmatch(sought, own.lower())), None)


@dataclass(frozen=True)
class _Header:
    rows: int
    stamps: int
    """How many columns hold the date and the time."""
    labels: list[list[str]]
    """The row of sites, and then any other row of names."""
    measures: dict[int, str]


def recognise(sample: Sample, kind: str, schema: Schema) -> Match | None:
    header = _header(sample)
    if header is None:
        return None
    # Where each column has a name of its own, and so has the stamp, the row beneath only gives their units.
    names = [header.labels[0][column] for column in header.measures]
    if all(names) and len(set(names)) == len(names) and sample.rows[header.rows - 2][:1] != [""]:
        return None
    clock = () if has_offsets(row[0] for row in sample.rows if row) else ("clock",)
    # With the stamp's header beside the measures, any other layout would take those for the sites.
    return Match(unstated=(*clock, "stamp"), sure=not header.labels[0][0])


def _header(sample: Sample) -> _Header | None:
    first = sample.first_dated_row
    if first is None or not is_dated(sample.rows[first][:1]):
        return None
    stamps = 2 if [cell_holds(cell) for cell in sample.rows[first][1:2]] == ["time"] else 1
    above = [row for row in sample.rows[:first] if any(row[stamps:])]
    if len(above) < 2 or not (measures := _measures(above[-1], stamps)):
        return None
    rows = [row + [""] * (max(measures) + 1) for row in above[:-1] if not _all_are(_QUANTITY, row[stamps:])]
    rows = [row for row in rows if not _is_title(row[stamps:])][-_LABEL_ROWS:] or rows[-1:]
    # A caption in a row may say that it holds the sites. Otherwise the upper row does.
    rows.sort(key=lambda row: not {"sub", *SITE_WORDS} & set(words_of(" ".join(row[:stamps] + _captions(row)))))
    labels = [[cell if at < stamps or not _captions([cell]) else "" for at, cell in enumerate(row)] for row in rows]
    labels = [row for row in labels if any(row[stamps:])]
    return _Header(first, stamps, labels, measures) if labels else None


def _measures(row: Sequence[str], stamps: int) -> dict[int, str]:
    """By column, its unit. Empty unless the row is one of measures."""
    cells = {at: cell for at, cell in enumerate(row) if at >= stamps and cell}
    measures = {at: found[1] for at, cell in cells.items() if (found := _MEASURE.fullmatch(cell))}
    # "Load (MW)" is also the header of a plain table, but there it does not come twice.
    if len(set(cells.values())) < len(cells):
        worded = {at: split_unit(cell) for at, cell in cells.items() if at not in measures}
        measures |= {at: unit.name for at, (stem, unit) in worded.items() if unit and _QUANTITY.fullmatch(stem)}
    return dict(sorted(measures.items())) if 2 * len(measures) > len(cells) else {}


def _all_are(pattern: re.Pattern[str], cells: Sequence[str]) -> bool:
    return all(pattern.fullmatch("".join(words_of(cell))) for cell in cells if cell)


def _captions(row: Sequence[str]) -> list[str]:
    """Cells such as "Zone Sub Name", which say what the others are."""
    return [cell for cell in row if len(words_of(cell)) > 1 and _all_are(_CAPTION, [cell])]


def _is_title(cells: Sequence[str]) -> bool:
    return len(set(filter(None, cells))) == 1 and bool(_TITLE.search("".join(cells)))


def _meters(header: _Header) -> list[_Meter] | None:
    """A name may stand over each of its columns, over the first or over the middle one. None if that is unclear."""
    opening = next((own for own in header.measures.values() if not re.fullmatch(_CURRENT, own.lower())), "")
    for opens in (opening, None):
        meters: list[_Meter] = []
        for column, measure in header.measures.items():
            labels = tuple(row[column] for row in header.labels)
            last = meters[-1] if meters else None
            renamed = last and any(new and old and new != old for new, old in zip(labels, last.labels, strict=True))
            if last is None or renamed or measure == opens or measure in last.columns:
                meters.append(last := _Meter(labels))
            last.labels = tuple(old or new for new, old in zip(labels, last.labels, strict=True))
            last.columns[measure] = column
        if meters[0].labels[0] and all(any(meter.labels) for meter in meters):
            for before, meter in pairwise(meters):
                meter.labels = (meter.labels[0] or before.labels[0], *meter.labels[1:])
            if len({meter.labels for meter in meters}) == len(meters):
                return meters
    return None


def read(member: Member, context: Context) -> Iterator[Readings]:
    """A site with several sets of columns, one for each transformer say, is their sum."""
    headed = False
    for grid in table_grids(member, context):
        if (header := _header(sample_of(grid))) is None:
            context.findings.remark(grid.name, "Not read, as it has no row of sites over a row of measures.")
            continue
        if (meters := _meters(header)) is None:
            remedy = "Write the site's name over each of its columns, and give it each measure once."
            raise InputError(Problem("It is not clear which columns are whose.", remedy, grid.name, header.rows))
        headed = True
        yield from _read_meters(member, grid, header, meters, context)
    if not headed:
        message = "There is no row of sites over a row of measures, such as MW and MVAr."
        raise InputError(Problem(message, f"Check {context.setting('format')}.", member.name))


def _read_meters(
    member: Member, grid: Grid, header: _Header, meters: list[_Meter], context: Context
) -> Iterator[Readings]:
    sites = [meter.labels[0] for meter in meters]
    alike: dict[tuple[str, ...], list[_Meter]] = {}
    unread = set()
    for meter in meters:
        site = context.resolve("site", meter.labels[0])
        convertible = site is not None and assumed_factor(context, site)
        usable = (_REAL, _APPARENT, _CURRENT)[: 1 + bool(convertible) * (1 + bool(context.source.voltage_kv))]
        if site == TOTAL and context.kind == "load":
            context.findings.remark(grid.name, "The columns of totals were left out.")
        elif value := meter.measure(*usable):
            beside = meter.measure(_REACTIVE, _APPARENT) if re.fullmatch(_REAL, value.lower()) else None
            channel = meter.labels[-1] if sites.count(meter.labels[0]) > 1 else ""
            alike.setdefault((channel, value, *filter(None, [beside])), []).append(meter)
        elif site is not None:
            unread.add(meter.labels[0])
    if unread:
        remedy = f"To convert MVA, set {context.setting('power_factor')}, and for amps voltage_kv too."
        message = f"Sites that have columns without real power were not read: {listed(unread)}. {remedy}"
        context.findings.remark(grid.name, message, warn=True)
    for (channel, *measures), own in alike.items():
        if not (own := [meter for meter in own if meter.labels[0] not in unread]):
            continue
        if channel:
            context.findings.remark(grid.name, "Where a site has several sets of columns, they were added up.")
        names = (*("timestamp", "time")[: header.stamps], "site", *measures)
        table = as_table(member, names, partial(_long, grid, header, own, measures), grid)
        for readings in read_plain(table, with_settings(context, columns={value_column(context): measures[0]})):
            # Each set of columns is a meter of its own, of what is drawn from the network.
            yield readings.relabelled(channel=f"{channel} E1") if channel else readings


def _long(grid: Grid, header: _Header, meters: Sequence[_Meter], measures: Sequence[str]) -> Iterator[Chunk]:
    headings = [row + [""] * (max(header.measures) + 1) for row in grid.head[: header.rows]]
    for columns, rows in grid.below(header.rows, max(map(len, grid.head[: header.rows + 1]))):
        # The header comes again where files were joined.
        first = min(header.measures)
        again = [pc.and_(pc.equal(columns[0], row[0]), pc.equal(columns[first], row[first])) for row in headings]
        data = ~(np.any([flags(own) for own in again], axis=0) & ~matches(columns[max(header.measures)], r"^\s*-?\d"))
        columns, rows = (columns, rows) if data.all() else ([own.filter(data) for own in columns], rows[data])
        # An empty row or a footnote is known by its empty cells, so it is given no site.
        dated = pc.match_substring_regex(columns[0], r"^\W*\d|\d\W+\d")
        for meter in meters:
            values = [columns[meter.columns[measure]] for measure in measures]
            yield [*columns[: header.stamps], pc.if_else(dated, meter.labels[0], ""), *values], rows
