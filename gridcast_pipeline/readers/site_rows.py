"""Reads the files of `[[inputs.sites]]`: a row for each site, and a column for any of its settings."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from difflib import get_close_matches
from math import isnan

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.context import Context, Findings
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.layouts.plain import tell_unread
from gridcast_pipeline.readers.listings import listed_rows, texts
from gridcast_pipeline.readers.names import Names, commonest_spellings
from gridcast_pipeline.schemas.base import Table
from gridcast_pipeline.study.decisions import station_weights
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.inputs import Limits
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.site_table import KIND, SiteRow
from gridcast_pipeline.study.sites import Site

SETTINGS = tuple(Site.model_fields)
_ALIASES = {
    "stations": ("station", "weather_station", "weather_stations"),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "power_factor": ("pf",),
}
WANTED = Wanted(("site",), (*SETTINGS, "is_group"), aliases=_ALIASES)
_NUMBERS = {name for name, field in Site.model_fields.items() if "float" in str(field.annotation)} - {"stations"}
_YES = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)


def read_site_rows(files: Sequence[InputFile], limits: Limits, known: Iterable[str], notices: Notices) -> list[SiteRow]:
    """Every row, with a site spelt as in `known`, or else as most rows spell it. Values are checked with the study."""
    rows: list[SiteRow] = []
    findings, names = Findings(), Names("site", known, keep_others=True)
    # The study cannot be validated until these rows are in it, and reading them needs only its limits.
    study = Study.model_construct(limits=limits)  # type: ignore[call-arg]
    for file in files:
        context = Context(KIND, Table, file.source, study, {"site": names}, findings)
        for block in listed_rows(file, WANTED, context):
            try:
                rows += _rows(block)
            except InputError as error:
                findings.add(*error.problems)
    findings.conclude(notices)
    # A parent need have no row, so two spellings of one would make two groups. Its own row has the last word.
    parents = Counter(str(row.settings["parent"]) for row in rows if "parent" in row.settings)
    own = Counter({site: count * (len(rows) + 1) for site, count in Counter(row.site for row in rows).items()})
    spelt = commonest_spellings(parents + own)
    return [_respelt(row, spelt) for row in rows]


def _respelt(row: SiteRow, spelt: dict[str, str]) -> SiteRow:
    parent = {"parent": spelt[str(row.settings["parent"])]} if "parent" in row.settings else {}
    return replace(row, site=spelt[row.site], settings={**row.settings, **parent})


def _rows(block: Block) -> Iterator[SiteRow]:
    _check_headers(block)
    codes, sites = block.labels("site")
    block.reject(np.array([not site for site in sites])[codes], "site", "", "Name the site, or use [site_defaults].")
    columns = {name: _values(block, name) for name in (*SETTINGS, "is_group") if block.has(name)}
    headings = {name: block.heading(name) for name in ("site", *columns)}
    for place, number in enumerate(block.rows.tolist()):
        given = {name: values[place] for name, values in columns.items() if values[place] is not None}
        is_group, priority = bool(given.pop("is_group", False)), block.table.context.source.priority
        yield SiteRow(sites[codes[place]] or "", given, block.table.name, number, headings, is_group, priority)


def _check_headers(block: Block) -> None:
    """A column of remarks is left unread, but a misspelt setting is an error, as it is in the study file."""
    table = block.table
    absent = [name for name in SETTINGS if not block.has(name)]
    for heading in map(block.heading, table.header.others):
        for near in get_close_matches(heading.lower().replace(" ", "_"), absent, n=1, cutoff=0.8):
            remedy = f"Did you mean '{near}'? Mend the header, or give the column a name unlike it."
            table.context.findings.add(Problem("This is not a setting.", remedy, table.name, table.header.row, heading))
    if block.has("rating_mw") and (unit := block.unit("rating_mw")) and unit.name != "MW":
        remedy = "Give rating_mw in MW, or put ratings in MVA under [[inputs.ratings]]."
        place = table.name, table.header.row, block.heading("rating_mw")
        table.context.findings.add(Problem(f"The column is in {unit.name}.", remedy, *place))
    tell_unread(block)


def _values(block: Block, name: str) -> list[object]:
    """None for a cell that is empty or bad."""
    missing = {"", *(str(word).casefold() for word in block.table.context.source.missing)}
    cells = ["" if cell.casefold() in missing else cell for cell in texts(block, name)]
    values: list[object] = [None] * len(cells)
    plain = np.array([bool(cell) and name in _NUMBERS and "=" not in cell for cell in cells])
    if plain.any():
        for place, number in zip(np.flatnonzero(plain), block.take(plain).numbers(name).tolist(), strict=True):
            values[place] = None if isnan(number) else number
    parse, example = _PARSERS.get(name, (str, ""))
    for place in np.flatnonzero(np.array([bool(cell) for cell in cells]) & ~plain):
        try:
            values[place] = parse(cells[place])
        except (ValueError, KeyError):
            block.reject(np.arange(len(cells)) == place, name, "cannot be read", f"Write it like {example}.")
    if name == "parent":
        return [value and block.table.context.resolve("site", str(value)) for value in values]
    return values


def _pairs(cell: str) -> dict[str, float]:
    """`a = 3; b = 1`, also with the braces, quotes and commas of TOML. A comma before a digit is a decimal mark."""
    text = re.sub(r"(=\s*\d+),(\d+\s*(?:;|$))", r"\1.\2", cell.strip("{} ").replace('"', ""))
    return station_weights(text if ";" in text else text.replace(",", ";"))


def _stations(cell: str) -> object:
    return "auto" if cell.strip('"').casefold() == "auto" else _pairs(cell)


def _dates(cell: str) -> list[date]:
    days = re.split(r"\s*[;,]\s*", cell.strip("[]; "))
    return [date.fromisoformat(re.sub(r"[ T]00:00(:00(\.0+)?)?$", "", day)) for day in days]


_PARSERS: dict[str, tuple[Callable[[str], object], str]] = {
    "stations": (_stations, "auto, airport, or airport = 3; harbour = 1"),
    "rating_mw": (_pairs, "40, or summer = 40; winter = 46"),
    "extra_holidays": (_dates, "2024-08-14; 2025-08-13"),
    **dict.fromkeys(("is_group", "new_substation"), (lambda cell: _YES[cell.casefold()], "yes or no")),
}
