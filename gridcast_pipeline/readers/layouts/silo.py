"""Daily weather from SILO: as CSV, or as text with spaces between the cells, such as its standard and APSIM forms."""

import csv
import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.layouts import plain
from gridcast_pipeline.readers.layouts.bom import with_station_numbers
from gridcast_pipeline.readers.recognising.samples import Match, Sample
from gridcast_pipeline.readers.reshaping import from_rows, numbered_lines, with_settings
from gridcast_pipeline.schemas.base import Schema

_HEADERS = {
    "tmax_c": ("t.max", "max_temp", "maxt", "tmax"),
    "tmin_c": ("t.min", "min_temp", "mint", "tmin"),
    "solar_mj_m2": ("radn", "radiation", "rad"),
}
_OWN_HEADERS = ({"date", "t.max"}, {"yyyy-mm-dd", "max_temp"}, {"year", "day", "maxt"}, {"date", "jday", "tmax"})
_STATION = re.compile(
    r"station(?: number)? *[:=] *(\d{4,6})\b|^ *-\d+\.\d+ +\d+\.\d+ .*?\b(\d{4,6})[A-Z]", re.IGNORECASE
)
_PLACE = re.compile(r"Lat, Long: *(-?\d+\.\d+) +(\d+\.\d+)")
_NO_VALUE = (-99.9, -99.0, 99.9, 999.9)


def _separator(header: str) -> str:
    """Empty for spaces."""
    marks = ";," if " " in header.strip() else ";,\t"
    return next((mark for mark in marks if mark in header), "")


def _cells(line: str, separator: str) -> list[str]:
    if not separator:
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _is_header(line: str) -> bool:
    names = set(re.split(r'[\s,;"]+', line.lower()))
    return not line.lstrip().startswith(("!", '" ')) and any(own <= names for own in _OWN_HEADERS)


def recognise(sample: Sample, kind: str, schema: Schema) -> Match | None:
    lines = sample.lines[:200] or [",".join(row) for row in sample.rows]
    header = next(filter(_is_header, lines), None)
    # Any table might have the headers of the text forms, so with separators it takes one that only SILO has.
    if header is None or (_separator(header) and not re.search("yyyy-mm-dd|date2|jday", header.lower())):
        return None
    named = re.search("station|latitude", header) or _station_in(lines[: lines.index(header)])
    return Match(unstated=() if named else ("station",))


def _station_in(notes: Sequence[str]) -> str:
    """The number of the station, or the place of the grid cell, that the notes above the header give."""
    for note in notes:
        if found := _STATION.search(note):
            return found[1] or found[2]
        if found := _PLACE.search(note):
            return _cell_name(found[1], found[2])
    return ""


def _cell_name(latitude: str, longitude: str) -> str:
    return " ".join(re.sub(r"(\.\d\d)0+$", r"\1", degrees) for degrees in (latitude, longitude))


def read(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    lines = list(numbered_lines(member, context))
    starts = [at for at, (_, line) in enumerate(lines) if line.lstrip()[:1] not in "12" and _is_header(line)]
    if not starts:
        message = "There is no header with a date and a daily maximum temperature."
        raise InputError(Problem(message, "Download the daily data with temperatures, as text or CSV.", member.name))
    separator = _separator(lines[starts[0]][1])
    header = [cell.lower() for cell in _cells(lines[starts[0]][1], separator)]
    if len(starts) > 1 and {"station", "latitude"}.isdisjoint(header):
        place = member.name, lines[starts[1]][0]
        raise InputError(Problem("A second download begins here.", "Keep each in a file of its own.", *place))
    mapped = {name: (theirs.lower(),) for name, theirs in context.source.columns.items() if name in _HEADERS}
    found = {name: own for name, names in (_HEADERS | mapped).items() for own in names if own in header}
    station = _station_in([line for _, line in lines[: starts[0]]])
    rows = []
    for at, (number, line) in enumerate(lines):
        if at <= starts[0] or at in starts or not line.strip(" ,;\t") or line.lstrip()[0] in "(!":
            continue
        cells = dict(zip(header, written := _cells(line, separator), strict=False))
        # Without separators, a cell that is left out would shift all that follow it.
        if len(written) != len(header) and not separator:
            message = f"The row has {len(written)} cells, but the header has {len(header)}."
            context.findings.add(Problem(message, "Download the file again.", member.name, number))
            continue
        cell = _cell_name(cells.get("latitude", ""), cells.get("longitude", "")).strip()
        values = [cells.get(theirs, "") for theirs in found.values()]
        rows.append((number, [_date(cells), *values, cells.get("station") or cell or station]))
    named = rows and rows[0][1][-1] and "station" not in context.source.constants
    own = with_settings(context, columns={}, missing=(*context.source.missing, *_NO_VALUE))
    table = from_rows(member, ["date", *found, *(["station"] if named else [])], rows, separator)
    for days in plain.read(table, own):
        yield with_station_numbers(days, context)


def _date(cells: dict[str, str]) -> str:
    year, day = cells.get("year", ""), cells.get("day", "")
    if re.fullmatch(r"[12]\d{3}", year) and re.fullmatch(r"\d{1,3}", day) and 1 <= int(day) <= 366:
        return str(date(int(year), 1, 1) + timedelta(int(day) - 1))
    return cells.get("yyyy-mm-dd") or cells.get("date") or f"{year} {day}".strip()
