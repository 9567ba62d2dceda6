"""Reads the files of `[[inputs.ratings]]`. No row is dropped as a total or a footnote, for `total` may be rated."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.context import Context, Findings
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.layouts.plain import tell_unread
from gridcast_pipeline.readers.listings import listed_rows
from gridcast_pipeline.readers.names import Names, name_key
from gridcast_pipeline.readers.records import check_unit_applies, measured, merged
from gridcast_pipeline.schemas.base import conform
from gridcast_pipeline.schemas.ratings import Ratings
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.model import Study

KIND = "ratings"
LIMITS = ("firm_mva", "total_mva", "reverse_mva")
_REVERSE = tuple(
    f"{stem}_{unit}" for stem in ("reverse_limit", "reverse_flow", "reverse_flow_limit") for unit in ("mva", "mw")
)
WANTED = Wanted(
    ("site",), ("season", "year", "scenario", *LIMITS), aliases={"reverse_mva": _REVERSE, "year": ("from_year",)}
)


def read_ratings(files: Sequence[InputFile], study: Study, sites: Names, notices: Notices) -> pd.DataFrame:
    """Ratings as the files give them. `sites` holds every name that a row may have."""
    frames, findings = [], Findings()
    for file in files:
        context = Context(KIND, Ratings, file.source, study, {"site": sites}, findings)
        for block in listed_rows(file, WANTED, context):
            try:
                frames += [rows.assign(priority=file.source.priority) for rows in _rows(block)]
            except InputError as error:
                findings.add(*error.problems)
    rows = merged(pd.concat(frames, ignore_index=True), Ratings, findings) if frames else pd.DataFrame()
    findings.conclude(notices)
    return conform(Ratings, rows.drop(columns="priority", errors="ignore"))


def _rows(block: Block) -> Iterator[pd.DataFrame]:
    table = block.table
    if not any(map(block.has, LIMITS)):
        remedy = f"Add one, or name it with {table.context.setting('columns')}."
        message = "There is no column 'firm_mva', 'total_mva' or 'reverse_mva'."
        raise InputError(Problem(message, remedy, table.name, table.header.row))
    check_unit_applies(table.context)
    tell_unread(block)
    for heading in map(block.heading, table.header.others):
        if re.search(r"(?i)firm|total|reverse|export|season|year|date", heading):
            remedy = f"If it should be, name it with {table.context.setting('columns')}."
            message = f"The column '{heading}' was not read. {remedy}"
            table.context.findings.remark(table.name, message, warn=True)
    codes, named = block.distinct("scenario", bool)
    remedy = "A rating holds in every scenario. Empty the cell, or put the row in a study of its own."
    block.reject(np.array(named)[codes], "scenario", "cannot have its own rating", remedy)
    limits = {name: _limit_mva(block, name) for name in LIMITS}
    block.reject(limits["firm_mva"] > limits["total_mva"], "firm_mva", "is above total_mva", "Mend one, or swap them.")
    keys = {"site": _sites(block), "season": _seasons(block), "year": _years(block)}
    rows = pd.DataFrame(keys | limits | {"source_file": table.name, "source_row": block.rows})
    blank = rows[list(LIMITS)].isna().all(axis=1).to_numpy()
    if blank.any():
        table.context.findings.remark(f"{table.name}, row {block.rows[blank][0]}", "The row gives no rating.")
    yield rows[~blank].dropna(subset=list(keys))


def _sites(block: Block) -> list[str | None]:
    codes, names = block.labels("site")
    _, written = block.distinct("site", str)
    for code in (code for code, name in enumerate(names) if name is None):
        remedy = did_you_mean(written[code], block.table.context.names["site"].known)
        block.reject(codes == code, "site", "is not a site or group of the study", remedy)
    return [names[code] for code in codes]


def _seasons(block: Block) -> list[str | None]:
    seasons = block.table.context.study.seasons
    known = {"": "", "all": "", "annual": ""} | {name_key(season): season for season in seasons}
    codes, written = block.distinct("season", name_key)
    for code in (code for code, key in enumerate(written) if key not in known):
        block.reject(codes == code, "season", "is not a season of the study", did_you_mean(written[code], seasons))
    return [known.get(written[code]) for code in codes]


def _years(block: Block) -> Floats:
    codes, filled = block.distinct("year", bool)
    given, years = np.array(filled)[codes], np.zeros(len(block))
    if given.any():
        years[given] = block.take(given).years("year")
    return years


def _limit_mva(block: Block, name: str) -> Floats:
    unit = block.unit(name)
    if name == "reverse_mva" and unit and (unit.measures, unit.flow) == ("power", "real"):
        # Reverse flow is taken at unity power factor, so its limit may as well be in MW.
        values = block.numbers(name) / unit.per_standard
        block.reject(values < 0, name, "is negative", "Give the size of the limit, without a sign.")
        return values
    values = measured(block, name, name)
    if name == "total_mva":
        block.reject(values == 0, name, "is no capacity", "Give the rating, or empty the cell if it is not known.")
    return values
