"""Finds the reactive power, apparent power or power factor that a table of load gives beside real power."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.readers.blocks import Block, Column
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.units import UNITS, Unit, split_unit, words_of

_OURS = {"reactive_mvar": UNITS["mvar"], "apparent_mva": UNITS["mva"]}
# Words that leave no doubt of what is measured. "Rating (MVA)" and "Max MVA" are not the load.
_GENERAL = re.compile(r"(reactive|apparent|power|energy|demand|load|total|net|avg|average|mean|value|reading|q|s)*")
_FACTOR = ("pf", "powerfactor", "cosphi")


@dataclass(frozen=True)
class Beside:
    values: Floats
    unit: Unit | None
    """None for a power factor."""


def beside_columns(context: Context) -> tuple[str, ...]:
    """The optional columns of load by which a study may name them."""
    return tuple(_OURS) if context.kind == "load" else ()


def beside(block: Block, value: str) -> Beside | None:
    """Nobody asked for the column, so a bad cell in it is only a gap."""
    if block.table.context.kind != "load" or (found := _column(block, value)) is None:
        return None
    values, bad = block.try_numbers(found[0])
    if bad.any():
        message = f"Cells of '{block.heading(found[0])}' that are not numbers were left out of the power factor."
        block.table.context.findings.remark(block.table.name, message)
    return Beside(values if found[1] else np.where((values != 0) & (np.abs(values) <= 1), values, np.nan), found[1])


@lru_cache(4096)
def _is_factor(header: str) -> bool:
    return "".join(words_of(header)) in _FACTOR


def _column(block: Block, value: str) -> tuple[Column, Unit | None] | None:
    """MVAr is preferred, as it has a sign. Among several sites' columns, a name must be that of the real one."""
    for name, ours in _OURS.items():
        if block.has(name):
            return name, block.unit(name) or ours
    header = block.table.header
    if not any(unit and unit.flow != "real" for unit in header.units) and not any(map(_is_factor, header.cells)):
        return None
    others = header.others
    units = {column: unit for column in others if (unit := block.unit(column)) and unit.measures in ("power", "energy")}
    stems = {column: split_unit(block.heading(column))[0] for column in units}
    own = split_unit(block.heading(value))[0]
    rivals = {stems[column] for column, unit in units.items() if unit.flow == "real"} - {own}
    unread = [column for column, unit in units.items() if unit.flow != "real" and not unit.is_current]
    for flow in ("reactive", "apparent"):
        alike = [column for column in unread if units[column].flow == flow]
        named = [column for column in alike if stems[column] == own]
        general = [column for column in alike if _GENERAL.fullmatch(stems[column]) and stems[column] not in rivals]
        if len(fitting := named or general) == 1:
            return fitting[0], units[fitting[0]]
    factors = [column for column in others if _is_factor(block.heading(column))]
    if len(factors) == 1:
        return factors[0], None
    if unread:
        setting = block.table.context.setting('columns = { reactive_mvar = "its header" } or apparent_mva')
        message = f"No power factor was taken from {listed(map(block.heading, unread))}. To use one, set {setting}."
        block.table.context.findings.remark(block.table.name, message)
    return None
