"""The Clean Energy Regulator's small-scale solar: a row per postcode, and a column of kW installed in each month."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.names import listed, name_key
from gridcast_pipeline.readers.recognising.samples import Match, Sample
from gridcast_pipeline.readers.reshaping import with_settings
from gridcast_pipeline.readers.tables import blocks
from gridcast_pipeline.readers.units import words_of
from gridcast_pipeline.schemas.base import Schema

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile(rf"({'|'.join(_MONTHS)})[a-z]*[ -](\d{{4}})\b", re.IGNORECASE)
_POSTCODE = ("Small Unit Postcode", "Small Unit Installation Postcode")
_FIRST_YEAR = 2001
KW_PER_MW = 1000
# The Regulator rounds each month, so its own total differs a little from their sum.
_TOTAL_SLACK = 0.01
_LAG = "Systems may be registered up to a year after they are installed, so its last twelve months are too low."


def recognise(sample: Sample, kind: str, schema: Schema) -> Match | None:
    for row in sample.rows[:10]:
        if any("postcode" in cell.lower() for cell in row) and any(map(_MONTH.match, row)):
            return Match(unstated=("postcodes",) if _months(row) else ("kw",))
    return None


def _in_kw(header: str) -> bool:
    return "kw" in words_of(header)


def _months(headers: Sequence[str]) -> dict[int, pd.Period]:
    found = {column: _MONTH.match(header) for column, header in enumerate(headers) if _in_kw(header)}
    return {
        column: pd.Period(year=int(month[2]), month=_MONTHS.index(month[1].lower()) + 1, freq="M")
        for column, month in found.items()
        if month
    }


def read(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    """Each site's capacity at the end of each month:

    capacity = Σ over its postcodes of share × (the kW of earlier years + the kW of each month so far) / 1000, in MW
    """
    lacking = "a column for each month in kW, which the Regulator's files of numbers and of batteries do not have"
    wanted = Wanted(("postcode",), (), None, {"postcode": _POSTCODE}, lambda cells: bool(_months(cells)), lacking)
    parts = list(blocks(member, wanted, with_settings(context, constants={})))
    if not parts:
        return
    table = parts[0].table
    months = _checked_months(parts[0])
    postcodes = [key for block in parts for key in _postcodes(block)]
    kw = pd.DataFrame(np.vstack([_installed_kw(block, months) for block in parts]), postcodes)
    rows = np.concatenate([block.rows for block in parts])
    if kw.index.has_duplicates:
        place = table.name, int(rows[kw.index.duplicated()][0])
        raise InputError(Problem("This postcode has an earlier row too.", "Keep one of them.", *place))
    context.findings.remark(table.name, _LAG)
    ends = pd.PeriodIndex(list(months.values())).end_time.normalize().as_unit("s")
    for site, shares in _shares(postcodes, table.name, context).items():
        own = sorted(shares)
        yield pd.DataFrame(
            {
                "site": site,
                "scenario": context.resolve("scenario", context.source.constants.get("scenario", "")),
                "date": ends,
                "capacity_mw": np.array([shares[key] for key in own]) @ kw.loc[own].to_numpy() / KW_PER_MW,
                "source_file": table.name,
                "source_row": rows[postcodes.index(own[0])],
            }
        )


def _postcodes(block: Block) -> list[str]:
    codes, keys = block.distinct("postcode", name_key)
    block.reject(np.array([not key.isdigit() for key in keys])[codes], "postcode", "is not a postcode", "Mend it.")
    return [keys[code] for code in codes]


def _checked_months(block: Block) -> dict[int, pd.Period]:
    """In order. A month that is left out would lower every later one."""
    header = block.table.header
    months = dict(sorted(_months(header.cells).items(), key=lambda item: item[1]))
    first, place = min(months.values()), (block.table.name, header.row)
    for number, month in enumerate(months.values()):
        if month != first + number:
            message = f"The months do not follow one another at {month.strftime('%b %Y')}."
            raise InputError(Problem(message, "Give the file with all of its columns.", *place))
    if first.year > _FIRST_YEAR and not _columns(block, "historic|previous"):
        message = f"No column gives the kW that were installed before {first.strftime('%b %Y')}."
        raise InputError(Problem(message, "Give the file with its column of earlier years.", *place))
    return months


def _columns(block: Block, words: str) -> list[int]:
    cells = block.table.header.cells
    return [column for column, cell in enumerate(cells) if _in_kw(cell) and re.search(words, cell.lower())]


def _installed_kw(block: Block, months: dict[int, pd.Period]) -> Floats:
    earlier = _columns(block, "historic|previous")
    added_kw = np.nan_to_num(np.column_stack([block.numbers(column) for column in (*earlier, *months)]))
    installed_kw = added_kw.cumsum(axis=1)[:, len(earlier) :]
    for column in set(_columns(block, "total")) - set(earlier):
        total_kw = block.numbers(column)
        if (off := np.abs(installed_kw[:, -1] - total_kw) > _TOTAL_SLACK * total_kw + 1).any():
            message = "The months do not add up to the column of totals. The months were used."
            block.table.context.findings.remark(f"{block.table.name}, row {block.rows[off][0]}", message, warn=True)
    return np.asarray(installed_kw)


def _shares(postcodes: list[str], file: str, context: Context) -> dict[str, dict[str, float]]:
    """By site, its share of each of its postcodes."""
    table = context.postcodes
    if "site" in context.source.constants:
        given = [(context.source.constants["site"], key, 1.0) for key in postcodes]
    elif table is not None and len(table):
        given = list(zip(table["site"], table["postcode"], table["share"], strict=True))
    else:
        given = [(site, postcode, 1.0) for postcode, site in context.source.sites.items()]
    # A site may be named after its postcode. `gridcast check` knows no site while the load has problems.
    sites = context.names.get("site")
    known = {name_key(name) for name in sites.known} if sites else set()
    given = given or [(key.zfill(4), key, 1.0) for key in postcodes if key in known or not sites or sites.keep_others]
    shares: dict[str, dict[str, float]] = {}
    present, absent = set(postcodes), set()
    for written, postcode, share in given:
        if (site := context.resolve("site", written)) is not None:
            if (key := name_key(postcode)) in present:
                shares.setdefault(site, {})[key] = share
            else:
                absent.add(postcode)
    if not shares:
        remedy = "Give [[inputs.postcodes]] a table with the columns postcode, site and share."
        raise InputError(Problem("None of its postcodes is given to a site of the study.", remedy, file))
    if absent:
        context.findings.remark(file, f"It has no row for the postcodes {listed(absent)}, which add no PV.", warn=True)
    return shares
