"""Reads a small table as its schema describes it: names, types, units, ranges and keys."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridcast_pipeline.core.errors import Problem, row_problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.core.wording import place_of
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.context import PROBLEMS_PER_COLUMN, Context, Findings
from gridcast_pipeline.readers.dates import NO_TIME
from gridcast_pipeline.readers.names import unify
from gridcast_pipeline.readers.record_units import in_unit
from gridcast_pipeline.readers.units import set_unit, split_unit
from gridcast_pipeline.schemas.base import Schema, dtypes

PLACE = ("source_file", "source_row")
FOR_ALL = ("site", "scenario")
"""Columns that a file may leave out or leave blank."""
# What weather loggers write, with either sign, when a sensor fails.
_NINES = (99, 99.9, 99.99, 999, 999.9, 9999, 9999.9, 99999)
_BOUNDS = {
    "greater_than_or_equal_to": (np.less, "min_value", "is below"),
    "greater_than": (np.less_equal, "min_value", "is not above"),
    "less_than_or_equal_to": (np.greater, "max_value", "is above"),
    "less_than": (np.greater_equal, "max_value", "is not below"),
}


def file_columns(schema: Schema) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The columns that a file must have, and those that it may."""
    specs = {name: spec for name, spec in schema.to_schema().columns.items() if name not in PLACE}
    required = tuple(
        name
        for name, spec in specs.items()
        if (spec.metadata or {}).get("in_every_file")
        or not (name in FOR_ALL or spec.nullable or spec.default is not None)
    )
    return required, tuple(name for name in specs if name not in required)


def records(block: Block, names: Iterable[str]) -> pd.DataFrame:
    """The named columns of the schema in their types, with each row's place."""
    columns = {name: _typed(block, name) for name in names}
    return pd.DataFrame(columns | {"source_file": block.table.name, "source_row": block.rows})


def _typed(block: Block, name: str) -> NDArray[Any]:
    schema = block.table.context.schema
    spec, dtype = schema.to_schema().columns[name], dtypes(schema)[name]
    if dtype == "str":
        codes, labels = block.labels(name)
        texts = np.array([label or spec.default or "" for label in labels], object)[codes]
        if spec.default is None and name not in FOR_ALL:
            block.reject(texts == "", name, "", f"Fill in the {name}.")
        return texts
    if name == "year":
        return block.years(name)
    if dtype.startswith("datetime"):
        days = block.days(name) if block.has(name) else np.full(len(block), NO_TIME)
        return days.astype("datetime64[s]")
    return measured(block, name, name)


def measured(block: Block, column: str, name: str) -> Floats:
    """A column of numbers as the schema's column `name`: in its unit, and within its range."""
    context = block.table.context
    spec = context.schema.to_schema().columns[name]
    values, marked = np.full(len(block), np.nan), np.zeros(len(block), dtype=bool)
    if block.has(column):
        values, bad = block.try_numbers(column)
        block.reject_numbers(bad, column)
        if not spec.nullable and spec.default is None:
            block.reject(np.isnan(values) & ~bad, column, "is not a number", "Fill it in, or delete the row.")
        marked = np.isin(np.abs(values), _NINES) & (context.kind == "weather")
        values = in_unit(block, column, name, values)
    for check in spec.checks:
        if check.name in _BOUNDS:
            breaks, key, fault = _BOUNDS[check.name]
            outside = breaks(values, check.statistics[key])
            remedy = f"Mend it, or set {context.setting('unit or missing')}."
            block.reject(outside & ~marked, column, f"{fault} {check.statistics[key]}, the limit of {name}", remedy)
            if len(rows := block.rows[outside & marked]):
                message = f"Nines in '{block.heading(column)}', which no weather gives, are taken as missing readings."
                remedy = f"To confirm it, add them to {context.setting('missing')}."
                context.findings.remark(f"{block.table.name}, row {rows[0]}", f"{message} {remedy}", warn=True)
            values = np.where(outside, np.nan, values)
    if dtypes(context.schema)[name] == "int64":
        block.reject(np.nan_to_num(values) % 1 != 0, column, "is not a whole number", "Round it.")
    return values if spec.default is None else np.where(np.isnan(values), spec.default, values)


def check_unit_applies(context: Context) -> None:
    """Refuse a unit that no column of the input could be in."""
    unit = set_unit(context)
    ours = [split_unit(name)[1] for name in dtypes(context.schema)]
    if unit and unit.measures not in [known.measures for known in ours if known]:
        context.refuse(f"No column of {context.kind} can be in {unit.name}.", f"Mend {context.setting('unit')}.")


def keys_of(schema: Schema) -> list[str]:
    """The columns that tell rows apart. Without a declared key, all of them."""
    return list(schema.to_schema().unique or [name for name in dtypes(schema) if name not in PLACE])


def respelled(rows: pd.DataFrame, schema: Schema, kind: str, notices: Notices) -> pd.DataFrame:
    """The rows with one spelling for each name in a key."""
    for key in schema.to_schema().unique or ():
        if dtypes(schema)[key] == "str" and key not in FOR_ALL:
            spellings = unify(
                notices, kind, key, Counter({str(name): n for name, n in rows[key].value_counts().items()})
            )
            if any(written != name for written, name in spellings.items()):
                rows = rows.assign(**{key: rows[key].map(spellings)})
    return rows


def merged(rows: pd.DataFrame, schema: Schema, findings: Findings) -> pd.DataFrame:
    """One row per key, in order. Rows with the same key fill each other's empty cells, and must otherwise agree.

    `rows` has a `priority`: the highest that gives a value wins.
    """
    keys = keys_of(schema)
    rows = rows.sort_values([*keys, "priority", *PLACE], ascending=[*[True] * len(keys), False, True, True])
    twins = rows.duplicated(keys, keep=False)
    if not twins.any():
        return rows
    repeated = rows[twins].reset_index(drop=True)
    group = (~repeated.duplicated(keys)).cumsum()
    whole = repeated.drop_duplicates(keys).set_axis(group.unique())
    for column in [name for name in dtypes(schema) if name not in (*keys, *PLACE) and name in rows]:
        given = repeated[repeated[column].notna() & (repeated[column] != "")]
        best = given.groupby(group).transform("first")
        same = given[column] == best[column]
        if given[column].dtype == np.float64:
            same |= np.isclose(given[column], best[column], rtol=1e-9, atol=0)
        rivals = given["priority"] == best["priority"]
        _report(given[~same & rivals], best, keys, column, findings)
        for file in given.loc[~same & ~rivals, "source_file"].unique():
            findings.remark(file, "Some of its values gave way to a source of higher priority.")
        winners = given[~group[given.index].duplicated()]
        whole.loc[group[winners.index].to_numpy(), column] = winners[column].to_numpy()
    return pd.concat([rows[~twins], whole]).sort_values(keys)


def _report(conflicts: pd.DataFrame, best: pd.DataFrame, keys: list[str], column: str, findings: Findings) -> None:
    for file, rows in conflicts.groupby("source_file"):
        findings.add(*_conflicts(rows[:PROBLEMS_PER_COLUMN], best, keys, column))
        findings.count(str(file), len(rows[PROBLEMS_PER_COLUMN:]))


def _conflicts(rows: pd.DataFrame, best: pd.DataFrame, keys: list[str], column: str) -> Iterator[Problem]:
    for row, other in zip(rows.to_dict("records"), best.loc[rows.index].to_dict("records"), strict=True):
        key = ", ".join(str(row[key]).removesuffix(" 00:00:00").removesuffix(".0") for key in keys if row[key] != "")
        message = f"For {key} it gives {row[column]}, but {place_of(other)} gives {other[column]}."
        remedy = "Delete the wrong row, or give the better source a higher priority."
        yield row_problem(row, row.get("driver", column), message, remedy)
