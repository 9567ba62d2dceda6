"""Reads the mapping, and checks all of it that needs neither the template nor the results."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

import pandas as pd
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean, row_problem
from gridcast_pipeline.outputs.report.forecasts import Row
from gridcast_pipeline.readers.containers import members
from gridcast_pipeline.readers.context import Context, Findings
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.names import tidy
from gridcast_pipeline.readers.tables import tables_in
from gridcast_pipeline.schemas.base import Schema, dtypes, table_name
from gridcast_pipeline.schemas.energy import EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.parents import CoincidentPeaks, Diversity
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast, PeakHistory
from gridcast_pipeline.schemas.planning import Planning
from gridcast_pipeline.schemas.report import TemplateMapping
from gridcast_pipeline.study.base import parse_year
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.model import Study

HISTORY: tuple[Schema, ...] = (EnergyHistory, PeakHistory)
FORECASTS: tuple[Schema, ...] = (EnergyForecast, PeakForecast, MinimumForecast, CoincidentPeaks, Diversity, Planning)
TEMPLATE, MAPPING = "template", "template_mapping"
"""The kinds of input."""
TABLES = {table_name(schema): schema for schema in FORECASTS + HISTORY}
KEYS = ("site", "scenario", "season", "poe")
WANTED = Wanted(("sheet", "cell", "table", "column"), (*KEYS, "year", "unit"))
STORED_AS = {"column": "field", "site": "for_site"}
"""A stored table is split by its `site`, and `column` is the name of the function that describes one."""
PER_MEGA = {"k": 1e3, "M": 1.0, "G": 1e-3, "T": 1e-6}
LAST_ROW, LAST_COLUMN = 1_048_575, 16_383
MOST_CELLS = 200


def read_mapping(files: Sequence[InputFile], study: Study) -> pd.DataFrame:
    """TemplateMapping. Every problem is raised together."""
    findings = Findings()
    rows = [row for file in files for row in _rows(file, study, findings)]
    problems = [*findings.problems, *(found for row in rows for found in _problems(row))]
    if not rows and not problems:
        problems.append(Problem("The mapping has no rows.", "Add a row for each cell or range.", files[0].name))
    if problems:
        raise InputError(*problems)
    return pd.DataFrame(rows).rename(columns=STORED_AS)


def _rows(file: InputFile, study: Study, findings: Findings) -> Iterator[Row]:
    # Not through the common reader, which would take a row for the sheet "Totals" to be a row of totals.
    context = Context(file.kind, TemplateMapping, file.source, study, {}, findings)
    names = (*WANTED.required, *WANTED.optional)
    for member in members(file, context):
        for table in tables_in(member, WANTED, context):
            for block in table.raw_blocks():
                columns = [block.cells(name).to_pylist() if block.has(name) else [""] * len(block) for name in names]
                for number, *cells in zip(block.rows.tolist(), *columns, strict=True):
                    row: Row = {name: tidy(str(cell or "")) for name, cell in zip(names, cells, strict=True)}
                    if any(row.values()):
                        row |= {"table": row["table"].lower().removesuffix(".csv"), "column": row["column"].lower()}
                        yield row | {"source_file": table.name, "source_row": number}
            for position in (*table.header.others, *table.header.unit_columns):
                # A slip in the header of `unit` would put MWh where GWh are wanted. Remarks are welcome.
                if get_close_matches((heading := table.header.cells[position]).lower(), names, cutoff=0.7):
                    message = "The mapping has no such column."
                    findings.add(Problem(message, did_you_mean(heading, names), table.name, table.header.row, heading))


def _problems(row: Row) -> Iterator[Problem]:
    if empty := [name for name in WANTED.required if not row[name]]:
        yield from (row_problem(row, name, "The cell is empty.", f"Fill in the {name}.") for name in empty)
        return
    for name, parse in (("cell", cells_in), ("year", parse_year)):
        try:
            if row[name]:
                parse(row[name])
        except ValueError as error:
            yield row_problem(row, name, str(error), "")
    if row["table"] not in TABLES:
        yield row_problem(row, "table", f"'{row['table']}' cannot be mapped.", did_you_mean(row["table"], TABLES))
        return
    columns = dtypes(TABLES[row["table"]])
    for key in KEYS:
        if row[key] and key not in columns:
            yield row_problem(row, key, f"{row['table']} is not divided by {key}.", "Leave the cell empty.")
    if row["column"] not in columns:
        message = f"{row['table']} has no column '{row['column']}'."
        yield row_problem(row, "column", message, did_you_mean(row["column"], columns))
    elif row["unit"] and row["unit"] not in (units := units_of(row["table"], row["column"])):
        remedy = f"Choose from: {', '.join(units)}." if units else "Leave the cell empty."
        yield row_problem(row, "unit", f"{row['column']} cannot be written in '{row['unit']}'.", remedy)


def units_of(table: str, column: str) -> dict[str, float]:
    """The units that the column can be written in, each with its multiplier."""
    if column in ("growth_low", "growth_high", "mc_error"):
        column += "_mwh" if TABLES[table] is EnergyForecast else "_mw"
    base = {"mwh": "Wh", "mw": "W", "mva": "VA"}.get(column.rpartition("_")[2])
    return {prefix + base: factor for prefix, factor in PER_MEGA.items()} if base else {}


def cells_in(written: str) -> list[str]:
    """Each cell of `C5` or `C5:L5`, in order. Raises ValueError for anything else."""
    corners = written.upper().replace("$", "").replace(" ", "").split(":")
    if len(corners) <= 2 and all(re.fullmatch(r"[A-Z]{1,3}[1-9][0-9]{0,6}", corner) for corner in corners):
        (top, left), (bottom, right) = xl_cell_to_rowcol(corners[0]), xl_cell_to_rowcol(corners[-1])
        in_order = top <= bottom <= LAST_ROW and left <= right <= LAST_COLUMN
        if in_order and (top == bottom or left == right) and bottom - top + right - left < MOST_CELLS:
            return [xl_rowcol_to_cell(row, place) for row in range(top, bottom + 1) for place in range(left, right + 1)]
    raise ValueError(
        f"'{written}' is not a cell, nor a run of up to {MOST_CELLS} cells along a row or down a column. "
        "Write it like C5, C5:L5 or C5:C14."
    )
