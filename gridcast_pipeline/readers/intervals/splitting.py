"""What the interval layouts share: units, clocks, and the division of a block by site."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.dates import NO_TIME
from gridcast_pipeline.readers.intervals.beside import beside
from gridcast_pipeline.readers.intervals.readings import Marks, Readings, Series
from gridcast_pipeline.readers.moments import moments
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.units import UNITS, Unit, assumed_factor, set_unit, settle_unit, split_unit
from gridcast_pipeline.schemas.base import dtypes

Rows = Ints | slice
_ELECTRIC = ("power", "energy")
# A judgement: no substation draws so many MW, and nearly all draw more kW.
DOUBTFUL_MW = 1000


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


def unit_of(stated: Unit | None, context: Context, file: str, *, in_rows: bool = False) -> Unit:
    """The unit of an interval input, from the study or else from the file."""
    unit = settle_unit(set_unit(context), stated, context, file, in_rows=in_rows)
    if unit is None or unit.measures not in _ELECTRIC:
        remedy = f"Set {context.setting('unit')} to MW, kW, MWh or kWh."
        if unit is not None and unit.firm:
            message = f"The values are in {unit.name}, which is not a unit of power or energy."
            raise InputError(Problem(message, "Give a column in MW, kW, MWh or kWh.", file))
        context.refuse("Nothing says in which unit of power or energy the values are.", remedy)
    return unit


def split(
    block: Block,
    series: Series,
    seconds: Ints,
    values: Floats,
    stated: Unit | None,
    periods: Ints | None = None,
    *,
    beside_real: bool = False,
) -> Iterator[Readings]:
    """The block's readings by site, spot load and unit. `values` has a row per row, and may have a column per period.

    `series` need name no site if the block has a column for it. `beside_real` says that another column holds the
    site's real power, so that these values serve only for its power factor.
    """
    context, value = block.table.context, value_column(block.table.context)
    stated = _with_title(block, stated)
    if stated is UNITS["mw"] and value in context.source.columns and not block.has("unit"):
        _doubt_default(block, value, values)
    parts = list(_parts(block, series, seconds, stated))
    with_real = {(own.site, own.name) for own, _, unit in parts if unit.flow == "real"}
    other = beside(block, value) if block.has(value) and values.ndim == 1 else None
    for own, rows, unit in parts:
        # Where rows or the study say that these are not real power, that may be in other rows or files.
        mapped = not block.has("unit") and context.source.unit is None and (unit.flow == "apparent" or block.has(value))
        convertible = unit.flow == "apparent" and (unit.is_current or assumed_factor(context, own.site) is not None)
        is_beside = unit.flow != "real" and (beside_real or (own.site, own.name) in with_real)
        place = (seconds[rows], block.rows[rows], None if periods is None else periods[rows])
        if unit.flow == "real" or (not is_beside and (mapped or convertible or context.kind != "load")):
            standard = unit.to_standard(values[rows], context, series.file, own.site)
            factor = 0.0 if unit.flow == "real" else assumed_factor(context, own.site)
            yield _readings(replace(own, power_factor=factor) if factor else own, standard, *place)
            if other and unit.flow == "real" and other.unit is None:
                yield _readings(replace(own, flow="apparent"), np.abs(standard / other.values[rows]), *place)
            elif other and other.unit and unit.flow == "real":
                own_too = replace(own, flow=other.unit.flow, is_energy=other.unit.measures == "energy", cumulative=None)
                yield _readings(own_too, other.unit.scaled(other.values[rows], context, series.file), *place)
        elif context.kind == "load" and not unit.is_current:
            yield _readings(replace(own, flow=unit.flow), unit.scaled(values[rows], context, series.file), *place)
        else:
            context.findings.remark(series.file, f"Values in {unit.name} beside real power were left out.")


def _doubt_default(block: Block, value: str, values: Floats) -> None:
    """Nothing but the name of our column says MW."""
    if np.count_nonzero(np.abs(values) > DOUBTFUL_MW) > np.count_nonzero(~np.isnan(values)) / 4:
        setting = block.table.context.setting('unit = "kW", "kWh" or "MW"')
        message = f"'{block.heading(value)}' states no unit and was read as MW, but often passes {DOUBTFUL_MW:,}."
        block.table.context.findings.remark(block.table.name, f"{message} Set {setting}.", warn=True)


def _with_title(block: Block, stated: Unit | None) -> Unit | None:
    """A title speaks for a column whose header states no unit. Such a column has MW only as our default."""
    title, value = block.table.header.title_unit, value_column(block.table.context)
    silent = stated is None or (block.has(value) and block.unit(value) is None)
    if not (title and silent and title.measures in _ELECTRIC) or block.has("unit"):
        return stated
    if block.table.context.source.unit is None:
        block.table.context.findings.remark(block.table.name, f"Values were read as {title.name}, as its title states.")
    return title


def _parts(block: Block, series: Series, seconds: Ints, stated: Unit | None) -> Iterator[tuple[Series, Rows, Unit]]:
    """The rows of each site, spot load and unit."""
    context = block.table.context
    group, labels = np.zeros(len(block), np.int64), {}
    for column in (*name_columns(context), "unit"):
        if block.has(column):
            codes, names = labels[column] = block.labels(column)
            group = group * len(names) + codes if len(names) > 1 else group
            _check_labels(block, column, codes, names)
    for rows in _groups(group, seconds != NO_TIME):
        label = {column: names[codes[rows][0]] or "" for column, (codes, names) in labels.items()}
        in_row = split_unit(label.get("unit", ""))[1]
        if "unit" in labels and (in_row is None or in_row.measures not in _ELECTRIC):
            if label["unit"]:
                continue
            in_row = _for_blanks(block, rows, stated)
        if in_row and stated and stated.firm and in_row != stated and not context.source.overrule_unit:
            fault = f"is not the unit that the header states, which is {stated.name}"
            raise InputError(
                block.problem(int(np.arange(len(block))[rows][0]), "unit", fault, "Mend the one or the other.")
            )
        # A column that is headed `unit` is one of our own, and gives way as they do.
        in_rows = in_row is not None and block.heading("unit").lower() != "unit"
        unit = unit_of(in_row or stated, context, series.file, in_rows=in_rows)
        if in_row == unit and stated not in (None, unit) and unit.flow == "real":
            context.findings.remark(series.file, f"Rows were read as {unit.name}, as '{block.heading('unit')}' states.")
        own = replace(
            series,
            site=label.get("site", series.site),
            name=label.get("name", series.name),
            is_energy=unit.measures == "energy",
            minutes=series.minutes or context.source.interval_minutes or 0,
            cumulative=context.source.cumulative,
        )
        yield own, rows, unit


def _for_blanks(block: Block, rows: Rows, stated: Unit | None) -> Unit | None:
    """A blank among stated units is not MW by default. It takes the only unit that the column has, if nothing else."""
    context, value = block.table.context, value_column(block.table.context)
    others = {unit for name in block.labels("unit")[1] if (unit := split_unit(name or "")[1])}
    if not others or context.source.unit or (stated and stated.firm):
        return None
    if len(others) == 1 and (unit := others.pop()).measures in _ELECTRIC:
        context.findings.remark(block.table.name, f"Rows with no unit were read as {unit.name}, like the others.")
        return unit
    blank = np.zeros(len(block), bool)
    blank[rows] = ~np.isnan(block.try_numbers(value)[0][rows]) if block.has(value) else True
    block.reject(blank, "unit", "", "Fill in the unit, as other rows have several.")
    return stated or UNITS["mw"]


def _readings(series: Series, values: Floats, seconds: Ints, rows: Ints, periods: Ints | None) -> Readings:
    if values.ndim == 1:
        return Readings(series, seconds, values, rows, periods)
    days, width = values.shape
    numbers = np.tile(np.arange(1, width + 1), days)
    return Readings(series, seconds.repeat(width), values.ravel(), rows.repeat(width), numbers)


def _check_labels(block: Block, column: str, codes: Ints, names: list[str | None]) -> None:
    if column == "unit":
        units = [split_unit(name or "")[1] for name in names]
        unknown = np.array([bool(name) and unit is None for name, unit in zip(names, units, strict=True)])
        foreign = np.array([unit is not None and unit.measures not in _ELECTRIC for unit in units])
        if any(unit and unit.measures in _ELECTRIC for unit in units) and foreign.any():
            what = listed(name or "" for name, other in zip(names, foreign, strict=True) if other)
            block.table.context.findings.remark(block.table.name, f"Rows in {what} are not power, and were left out.")
            foreign[:] = False
        block.reject((unknown | foreign)[codes], column, "is not a unit of power or energy", "Use MW, kW, MWh or kWh.")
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
