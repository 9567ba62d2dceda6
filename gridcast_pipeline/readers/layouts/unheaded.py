"""One site's readings with no header: a stamp, or a date and a time, and then the value."""

from collections.abc import Iterator
from functools import partial

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.intervals.readings import Readings
from gridcast_pipeline.readers.intervals.splitting import name_columns, value_column
from gridcast_pipeline.readers.layouts.stamped import read_plain
from gridcast_pipeline.readers.recognising.intervals import has_offsets
from gridcast_pipeline.readers.recognising.samples import Column, Match, Sample, sample_of, table_grids
from gridcast_pipeline.readers.reshaping import as_table, with_settings
from gridcast_pipeline.schemas.base import Schema

_STAMPS = {("stamp",): ("timestamp",), ("date", "time"): ("timestamp", "time")}


def recognise(sample: Sample, kind: str, schema: Schema) -> Match | None:
    if not _stamp_names(sample):
        return None
    clock = () if has_offsets(row[0] for row in sample.rows if row) else ("clock",)
    return Match(unstated=(*clock, "stamp", "unit", "site"))


def _stamp_names(sample: Sample) -> tuple[str, ...]:
    """Our names for the columns before the value. Empty if the file is not in this layout."""
    if sample.first_dated_row is None or any(any(row[1:]) for row in sample.rows[: sample.first_dated_row]):
        return ()
    rows = [row for row in sample.rows[sample.first_dated_row :] if any(row)]
    holds = [Column("", [row[at] for row in rows if at < len(row)]).holds for at in range(max(map(len, rows)))]
    for stamp, names in _STAMPS.items():
        value, rest = holds[len(stamp) : len(stamp) + 1], holds[len(stamp) + 1 :]
        if tuple(holds[: len(stamp)]) == stamp and value and value != ["time"] and set(rest) <= {"nothing"}:
            return names
    return ()


def read(member: Member, context: Context) -> Iterator[Readings]:
    for name in name_columns(context):
        if name not in context.source.constants:
            example = context.setting(f'file_name = "{{{name}}}.csv" or constants = {{ {name} = "its name" }}')
            context.refuse(f"The files have no header, and nothing gives their {name}.", f"Set {example}.")
    if context.source.unit is None:
        context.refuse("The files have no header, and nothing gives their unit.", f"Set {context.setting('unit')}.")
    for grid in table_grids(member, context):
        if not (names := _stamp_names(sample := sample_of(grid))):
            message = "The rows are not a stamp and one value, nor a date, a time and one value."
            raise InputError(Problem(message, "Add a header row that names the columns.", grid.name, 1))
        header = (*names, value_column(context).removesuffix("_mw"))
        table = as_table(member, header, partial(grid.below, sample.first_dated_row or 0, len(header)), grid)
        yield from read_plain(table, with_settings(context, columns={}))
