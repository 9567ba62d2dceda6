"""What the interval layouts share: units, clocks, and the division of a block by site."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.dates import NO_TIME
from gridcast_pipeline.readers.intervals.readings import Marks, Readings, Series
from gridcast_pipeline.readers.moments import moments
from gridcast_pipeline.readers.units import Unit, set_unit, settle_unit, unit_named
from gridcast_pipeline.schemas.base import dtypes


def value_column(context: Context) -> str:
    """The name of the measured column of this kind of input, such as `demand_mw`."""
    return next(name for name in dtypes(context.schema) if name.endswith("_mw"))


def name_columns(context: Context) -> tuple[str, ...]:
    """The columns that say whose reading a row is."""
    return tuple(name for name in ("site", "name") if name in dtypes(context.schema))


def stamp_of(context: Context) -> Marks:
    if context.source.stamp is None:
        example = context.setting('stamp = "start" or stamp = "end"')
        context.refuse("Nothing says whether a stamp marks the start or the end of its interval.", f"Set {example}.")
    return context.source.stamp


def stamps(block: Block, own_clock: str | None = None) -> tuple[Ints, str]:
    """The seconds of each row's stamp, and the clock that they are on. `own_clock` is the format's, if it has one."""
    times, context = moments(block), block.table.context
    if context.source.stamp == "start" and times.closing is not None and times.closing.any():
        setting = context.setting('stamp = "end"')
        message = f"Its days close with 24:00, so its stamps seem to mark ends. If so, set {setting}."
        context.findings.remark(block.table.name, message, warn=True)
    if not times.in_utc.any():
        return times.seconds, own_clock or context.clock()
    lacking = ~times.in_utc & (times.seconds != NO_TIME)
    block.reject(lacking, "timestamp", "has no offset from UTC, unlike other stamps", "Write all stamps alike.")
    return np.where(lacking, NO_TIME, times.seconds), "UTC"


def unit_of(stated: Unit | None, context: Context, file: str) -> Unit:
    """The unit of an interval input, from the study or else from the file."""
    unit = settle_unit(set_unit(context), stated, context, file)
    if unit is None or unit.measures == "temperature":
        remedy = f"Set {context.setting('unit')} to MW, kW, MWh or kWh."
        context.refuse("Nothing says in which unit of power or energy the values are.", remedy)
    return unit


def split(
    block: Block,
    series: Series,
    seconds: Ints,
    values: Floats,
    stated: Unit | None,
    periods: Ints | None = None,
) -> Iterator[Readings]:
    """The block's readings by site, spot load and unit. `values` has a row per row, and may have a column per period.

    `series` need name no site if the block has a column for it.
    """
    context = block.table.context
    group, labels = np.zeros(len(block), np.int64), {}
    for column in (*name_columns(context), "unit"):
        if block.has(column):
            codes, names = labels[column] = block.labels(column)
            group = group * len(names) + codes if len(names) > 1 else group
            _check_labels(block, column, codes, names)
    for rows in _groups(group, seconds != NO_TIME):
        label = {column: names[codes[rows][0]] or "" for column, (codes, names) in labels.items()}
        if label.get("unit") and not unit_named(label["unit"]):
            continue
        unit = unit_of(unit_named(label.get("unit", "")) or stated, context, series.file)
        own = replace(
            series,
            site=label.get("site", series.site),
            name=label.get("name", series.name),
            is_energy=unit.measures == "energy",
            minutes=series.minutes or context.source.interval_minutes or 0,
        )
        standard = unit.to_standard(values[rows], context, series.file)
        if values.ndim == 1:
            yield Readings(own, seconds[rows], standard, block.rows[rows], None if periods is None else periods[rows])
        else:
            days, width = standard.shape
            numbers = np.tile(np.arange(1, width + 1), days)
            yield Readings(own, seconds[rows].repeat(width), standard.ravel(), block.rows[rows].repeat(width), numbers)


def _check_labels(block: Block, column: str, codes: Ints, names: list[str | None]) -> None:
    if column == "unit":
        unknown = np.array([bool(name) and unit_named(name or "") is None for name in names])
        block.reject(unknown[codes], column, "is not a unit of real power or energy", "Use MW, kW, MWh or kWh.")
    elif "" in names and (column == "name" or block.table.context.kind != "pv_output"):
        block.reject(np.array([name == "" for name in names])[codes], column, "", f"Fill in the {column}.")


def _groups(group: Ints, usable: Bools) -> Iterator[Ints | slice]:
    """The usable rows of each group, in the order of the file."""
    if usable.all() and not group.any():
        yield slice(None)
    elif usable.any():
        # Sorting small integers is several times faster.
        order = np.argsort(group.astype(np.min_scalar_type(group.max())), kind="stable")
        order = order if usable.all() else order[usable[order]]
        yield from np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
