"""The units that files state, and how each becomes MW, MWh or degrees Celsius."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.readers.context import Context


@dataclass(frozen=True)
class Unit:
    name: str
    measures: Literal["power", "energy", "temperature"]
    per_standard: float = 1.0
    """How many of it make one MW, MWh or degree Celsius."""
    zero: float = 0.0
    apparent: bool = False

    def to_standard(self, values: Floats, context: Context, file: str) -> Floats:
        """The values in MW, MWh or degrees Celsius."""
        if self.apparent:
            if context.source.power_factor is None:
                remedy = f"Give real power, or set {context.setting('power_factor = 0.95 (say)')} to convert it."
                raise InputError(Problem(f"The values are in {self.name}, which is not real power.", remedy, file))
            message = f"{self.name} was turned into real power with a power factor of {context.source.power_factor}."
            context.findings.remark(file, message)
            values = values * context.source.power_factor
        return values if self.per_standard == 1 else (values - self.zero) / self.per_standard


_PREFIXES = {"": 1e6, "k": 1e3, "M": 1.0, "G": 1e-3}
_ALL = (
    *(Unit(f"{prefix}W", "power", size) for prefix, size in _PREFIXES.items()),
    *(Unit(f"{prefix}Wh", "energy", size) for prefix, size in _PREFIXES.items()),
    *(Unit(f"{prefix}VA", "power", _PREFIXES[prefix], apparent=True) for prefix in "kM"),
    *(Unit(f"{prefix}VAh", "energy", _PREFIXES[prefix], apparent=True) for prefix in "kM"),
    Unit("C", "temperature"),
    Unit("F", "temperature", 1.8, 32),
)
UNITS = {unit.name.lower(): unit for unit in _ALL}
_SPELLED_OUT = {"celsius": "c", "fahrenheit": "f"}


def words_of(header: str) -> list[str]:
    """The header's words in lower case, without punctuation."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold())


def split_unit(header: str) -> tuple[str, Unit | None]:
    """A header such as `demand_kw` or `Max (deg F)` as its other words run together, and the unit that ends it."""
    words = words_of(header)
    last = re.sub(r"^(?:deg|o)(?=[cf]$)", "", words[-1]) if words else ""
    unit = UNITS.get(_SPELLED_OUT.get(last, last))
    if unit is not None:
        words = [word for word in words[:-1] if word not in ("deg", "degree", "degrees", "in")]
    return "".join(words), unit


def unit_named(text: str) -> Unit | None:
    """The unit that the text is, with nothing else in it."""
    rest, unit = split_unit(text)
    return None if rest else unit


def set_unit(context: Context) -> Unit | None:
    """The unit that the study sets for the source."""
    if context.source.unit is None:
        return None
    unit = unit_named(context.source.unit)
    if unit is None:
        choices = ", ".join(known.name for known in _ALL)
        context.refuse(
            f"'{context.source.unit}' is not a unit.", f"Set {context.setting('unit')} to one of: {choices}."
        )
    return unit


def settle_unit(chosen: Unit | None, stated: Unit | None, context: Context, file: str) -> Unit | None:
    """The study's unit overrules the file's, but never quietly."""
    if chosen and stated and chosen != stated:
        message = f"The file says {stated.name}, but it was read as {chosen.name}, as the study sets."
        context.findings.remark(file, message, warn=True)
    return chosen or stated
