"""Reads the files of `[[inputs.decisions]]` as rows of text, however a spreadsheet has written their cells."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.containers import members
from gridcast_pipeline.readers.context import Context, Findings
from gridcast_pipeline.readers.dates import NO_TIME
from gridcast_pipeline.readers.decision_rows import Row
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.layouts.plain import tell_unread
from gridcast_pipeline.readers.tables import tables_in
from gridcast_pipeline.schemas.decisions import DecisionRows
from gridcast_pipeline.study.decisions import COLUMNS, KIND, REQUIRED
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.model import Study

WANTED = Wanted(REQUIRED, tuple(name for name in COLUMNS if name not in REQUIRED))
# The apostrophe that keeps Excel from running a cell as a formula, as the results and the review page write it.
_GUARD = re.compile(r"^'(?=\s*[=+\-@'])")
_NUMERAL = re.compile(r"[-+−]?[\d.,]*\d[\d., ]*(e[-+]?\d+)?", re.IGNORECASE)


def read_rows(files: Sequence[InputFile], study: Study, notices: Notices) -> list[Row]:
    """Every row that is not empty, ready for `decisions_of`. None is taken for a total or a footnote."""
    rows: list[Row] = []
    findings = Findings()
    for file in files:
        context = Context(KIND, DecisionRows, file.source, study, {}, findings)
        try:
            if file.source.format != "plain":
                context.refuse(f"'{file.source.format}' is not a format of {KIND}.", "Remove the format.")
            if file.source.clock not in (None, study.clock):
                context.refuse(
                    "The times of decisions are on the study's clock.", f"Remove {context.setting('clock')}."
                )
            for member in members(file, context):
                for table in tables_in(member, WANTED, context):
                    for block in table.raw_blocks():
                        rows += _rows(block)
        except InputError as error:
            findings.add(*error.problems)
    findings.conclude(notices)
    return rows


def _texts(block: Block, column: str) -> list[str]:
    codes, texts = block.distinct(column, lambda cell: block.table.context.resolve(column, _GUARD.sub("", cell)) or "")
    return [texts[code] for code in codes]


def _rows(block: Block) -> Iterator[Row]:
    tell_unread(block)
    columns = {name: _texts(block, name) for name in COLUMNS}
    columns["to_site"] = [block.table.context.resolve("site", name) or "" for name in columns["to_site"]]
    for name in ("start", "end", "date"):
        _standard_times(block, name, columns[name])
    for name in ("value", "share", "load_factor", "probability", "ramp_years"):
        # A station may be named by a number, leading zeros and all.
        _standard_numbers(block, name, columns[name], [action.casefold() != "station" for action in columns["action"]])
    written = [name for name in COLUMNS if block.position(name) is not None]
    for place, number in enumerate(block.rows.tolist()):
        cells = {name: texts[place] for name, texts in columns.items()}
        filled = [cells[name] for name in written if cells[name]]
        if filled and not (len(filled) == 1 and filled[0].startswith("#")):
            yield Row(cells, block.table.name, number)


def _standard_times(block: Block, column: str, texts: list[str]) -> None:
    """Rewrite the cells year first. One with no time stays without, as an end then includes the whole day."""
    given = np.array([bool(text) for text in texts], dtype=bool)
    if not given.any():
        return
    times = block.take(given).times(column, keep_wall_time=column == "date")
    clock_seconds = 60 * block.table.context.study.clock_minutes * (column != "date")
    for place, seconds, in_utc in zip(np.flatnonzero(given), times.seconds, times.in_utc, strict=True):
        if seconds != NO_TIME:
            text = str(np.datetime64(int(seconds + clock_seconds * in_utc), "s")).replace("T", " ")
            texts[place] = text if ":" in texts[place] else text.removesuffix(" 00:00:00")


def _standard_numbers(block: Block, column: str, texts: list[str], numeric: Sequence[bool]) -> None:
    """Rewrite the cells with a decimal point. Any that is no number is left for the row's own check."""
    # No percentage here reaches a thousand, so a comma in one is a decimal mark.
    texts[:] = [text.replace(",", ".").replace(" ", "") if text.endswith("%") else text for text in texts]
    given = np.array([bool(_NUMERAL.fullmatch(text)) for text in texts], dtype=bool) & numeric
    given &= np.array([not str(cell).startswith("'") for cell in block.cells(column).to_pylist()], dtype=bool)
    if given.any():
        values, _ = block.take(given).try_numbers(column)
        for place, value in zip(np.flatnonzero(given), values.tolist(), strict=True):
            texts[place] = texts[place] if np.isnan(value) else repr(value)
