"""Puts a column of a small table into the unit that ends its name in the schema."""

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.stated_units import owner_of
from gridcast_pipeline.readers.units import Unit, set_unit, settle_unit, split_unit

# No air is hotter, so a column with a fifth of its values above this is in another unit. The share is a judgement.
HOTTEST_C = 60
OTHER_UNIT_SHARE = 0.2


def in_unit(block: Block, column: str, name: str, values: Floats) -> Floats:
    """The unit comes from a column of units, else the header, else a title. The study's must agree with the file's."""
    context, ours = block.table.context, split_unit(name)[1]
    if ours is None or ours.measures == "something else":
        return values
    chosen = set_unit(context)
    chosen = chosen if chosen and chosen.measures == ours.measures else None
    codes, units = _stated(block, column, ours, ~np.isnan(values), chosen is not None)
    by_site = isinstance(context.source.voltage_kv, dict) and block.has("site")
    site_codes, sites = block.labels("site") if by_site else (np.zeros(len(block), np.int64), [""])
    groups, converted = codes * len(sites) + site_codes, np.full(len(block), np.nan)
    for group in np.unique(groups[~np.isnan(values)]):
        rows, site = groups == group, sites[group % len(sites)] or ""
        try:
            stated = units[group // len(sites)]
            in_rows = stated not in (block.unit(column), block.table.header.title_unit)
            unit = settle_unit(chosen, stated, context, block.table.name, in_rows=in_rows) or ours
            if unit.measures != ours.measures:
                message = f"The column is in {unit.name}, which is not a unit of {ours.measures}."
                raise InputError(Problem(message, f"Give {ours.name}."))
            converted[rows] = unit.to(ours, values[rows], context, block.table.name, site)
        except InputError as error:
            _refuse_column(block, column, error.problems[0].message, error.problems[0].remedy)
    if ours.measures == "temperature" and (converted > HOTTEST_C).any():
        stations = block.labels("station")[0]
        for station in np.unique(stations[converted > HOTTEST_C]):
            converted[stations == station] = _unless_too_hot(block, column, converted[stations == station])
    return converted


def _stated(block: Block, column: str, ours: Unit, given: Bools, chosen: bool) -> tuple[Ints, list[Unit | None]]:
    """The units that the file states for the column, and which of them each row has."""
    header, headed = block.table.header, block.unit(column)
    if headed is None and header.title_unit and header.title_unit.measures == ours.measures:
        headed = header.title_unit
        block.table.context.findings.remark(
            block.table.name, f"Values were read as {headed.name}, as its title states."
        )
    own = block.position(column) or 0
    measures = {unit.measures for name in header.positions if (unit := split_unit(name)[1])}
    # Among several columns of units, a value's own is the next one after it.
    for position in sorted(header.unit_columns, key=lambda position: (position < own, abs(position - own))):
        if owner_of(position, header.cells) not in (None, own):
            continue
        codes, texts = block.distinct(position, str)
        units = [split_unit(text)[1] for text in texts]
        # Beside a header that states a unit, "mm" or "Stage 1" is about something else.
        usable = np.array(
            [
                unit.measures in measures if unit else not text or headed is not None
                for text, unit in zip(texts, units, strict=True)
            ]
        )
        if not (headed and headed.firm) and len(header.unit_columns) == 1:
            block.reject(~usable[codes] & given, position, f"is not a unit of {ours.measures}", f"Use {ours.name}.")
        fitting = [unit if unit and unit.measures == ours.measures else None for unit in units]
        if not (distinct := set(filter(None, fitting))):
            continue
        if headed and headed.firm and not block.table.context.source.overrule_unit:
            fault = f"is not the unit that the header of '{block.heading(column)}' states"
            differs = np.array([unit not in (None, headed) for unit in fitting])
            block.reject(differs[codes] & given, position, fault, "Mend the one or the other.")
        elif not chosen and distinct != {headed}:
            blank = np.array([not text for text in texts])
            block.reject(blank[codes] & given, position, "", "Fill in the unit, as other rows have one.")
        return codes, [unit or headed for unit in fitting]
    return np.zeros(len(block), np.int64), [headed]


def _unless_too_hot(block: Block, column: str, values_c: Floats) -> Floats:
    """Thousands of cells that are too hot have one cause, and the cool ones among them are wrong too."""
    hot = values_c[values_c > HOTTEST_C]
    if len(hot) < 10 or len(hot) < OTHER_UNIT_SHARE * np.count_nonzero(~np.isnan(values_c)) or np.ptp(hot) == 0:
        return values_c
    middle, kelvin = np.median(hot), np.nanmin(values_c) > 220 and hot.max() < 330 and np.median(hot) > 270
    likely = '"F"' if np.quantile(hot, 0.99) < 125 else '"K" or "tenths of C"' if kelvin else '"tenths of C"'
    message = f"{len(hot):,} values are above {HOTTEST_C} °C, with a median of {middle:g}, so they are in another unit."
    _refuse_column(block, column, message, f"Set {block.table.context.setting(f'unit = {likely}')}, if that is theirs.")
    return np.full(len(values_c), np.nan)


def _refuse_column(block: Block, column: str, message: str, remedy: str) -> None:
    place = (block.table.name, block.table.header.row, block.heading(column))
    block.table.context.findings.add(Problem(message, remedy, *place))
