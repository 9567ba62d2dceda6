"""The building blocks of an explanation: published numbers, and sums that are checked."""

from collections.abc import Sequence

from gridcast_pipeline.explain.document import Part
from gridcast_pipeline.results.reading import Row

UNEXPLAINED = "not accounted for by the published tables"
# Each published MW or MWh is rounded to six decimals.
ROUNDING = 1e-6
UNITS = {"mwh": "MWh", "mw": "MW", "mva": "MVA"}


def unit_of(column: str) -> str:
    return UNITS.get(column.rpartition("_")[2], "")


def name_of(column: str) -> str:
    """`spot_load_mwh` as `spot load`."""
    name = column.rpartition("_")[0] if unit_of(column) else column
    return {"pv": "PV"}.get(name, name.replace("_", " "))


def source_of(row: Row) -> str:
    return f"{row.table}.csv, row {row.number}"


def cell(row: Row, column: str, how: str = "", label: str = "") -> Part:
    return Part(label=label or name_of(column), value=row[column], unit=unit_of(column), how=how, source=source_of(row))


def summed(whole: Part, parts: Sequence[Part], rest: str = UNEXPLAINED) -> Part:
    """The whole with its parts. Any gap beyond rounding is shown as a part named `rest`, and never hidden."""
    gap = whole.value - sum(part.value for part in parts)
    size = abs(whole.value) + sum(abs(part.value) for part in parts)
    if abs(gap) > ROUNDING * (len(parts) + 2) + 1e-11 * size:
        parts = [*parts, Part(label=rest, value=gap, unit=whole.unit)]
    return whole.model_copy(update={"parts": list(parts)})


def named(part: Part, label: str) -> Part:
    return part.model_copy(update={"label": label})
