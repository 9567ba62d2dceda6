"""The units that files state, and how each becomes the unit of one of our columns."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.readers.unit_words import QUALIFIERS, worded, words_of

__all__ = ["UNITS", "Unit", "set_unit", "settle_unit", "split_unit", "unit_named", "words_of"]

Flow = Literal["real", "apparent", "reactive"]


@dataclass(frozen=True)
class Unit:
    name: str = field(compare=False)
    measures: Literal["power", "energy", "temperature", "exposure", "something else"]
    per_standard: float = 1.0
    """How many of it make one MW, MWh, degree Celsius or MJ/m². For a current, one MVA at 1 kV."""
    zero: float = 0.0
    flow: Flow = "real"
    is_current: bool = False
    firm: bool = field(default=False, compare=False)
    """Whether a file says so in its own words, which nothing overrules by accident. Our own column names are not."""

    @property
    def apparent(self) -> bool:
        return self.flow == "apparent"

    def scaled(self, values: Floats, context: Context, file: str, site: str = "") -> Floats:
        """The values in MW, MVA or MVAr, those by the hour, degrees Celsius or MJ/m². MVA = √3 × kV × kA."""
        if self.is_current:
            voltage_kv = _voltage_kv(self, context, file, site)
            context.findings.remark(file, f"Current was turned into MVA at {voltage_kv:g} kV on three phases.")
            values = values * voltage_kv
        return values if (self.per_standard, self.zero) == (1, 0) else (values - self.zero) / self.per_standard

    def to_standard(self, values: Floats, context: Context, file: str, site: str = "") -> Floats:
        """As `scaled`, but power is real power."""
        if self.flow == "reactive":
            remedy = "Give real power, such as MW. MVAr or MVA in a column beside it gives the power factor."
            raise InputError(Problem(f"The values are in {self.name}, which is reactive power.", remedy, file))
        values = self.scaled(values, context, file, site)
        if self.flow == "real":
            return values
        if (factor := assumed_factor(context, site)) is None:
            raise InputError(not_real_power(self.name, context.kind, file))
        if factor < 1:
            context.findings.remark(file, f"{self.name} was turned into real power with a power factor of {factor}.")
        else:
            context.findings.remark(file, f"{self.name} stands for real power, as the power factor is set to 1.")
        return values * factor

    def to(self, ours: "Unit", values: Floats, context: Context, file: str, site: str = "") -> Floats:
        """The values in the unit of one of our columns, which may be apparent power, as a rating is."""
        if ours.flow == "real" or self.flow == "reactive":
            return self.to_standard(values, context, file, site) * ours.per_standard
        factor = 1.0 if self.flow == ours.flow else context.source.power_factor
        if factor is None:
            remedy = f"Give {ours.name}, or set {context.setting('power_factor = 0.95 (say)')} to convert it."
            raise InputError(Problem(f"The values are in {self.name}, which is not apparent power.", remedy, file))
        return self.scaled(values, context, file, site) * ours.per_standard / factor


_PREFIXES = {"": 1e6, "k": 1e3, "M": 1.0, "G": 1e-3, "T": 1e-6}
_FLOWS: dict[str, Flow] = {"VA": "apparent", "VAr": "reactive"}
_ALL = (
    *(Unit(f"{prefix}W", "power", size) for prefix, size in _PREFIXES.items()),
    *(Unit(f"{prefix}Wh", "energy", size) for prefix, size in _PREFIXES.items()),
    *(Unit(f"{p}{name}", "power", _PREFIXES[p], flow=flow) for name, flow in _FLOWS.items() for p in ("", "k", "M")),
    *(Unit(f"{p}{name}h", "energy", _PREFIXES[p], flow=flow) for name, flow in _FLOWS.items() for p in ("", "k", "M")),
    *(Unit(f"{prefix}J", "energy", 3600 * _PREFIXES[prefix]) for prefix in "MGT"),
    Unit("PJ", "energy", 3.6e-6),
    Unit("A", "power", 1000 / 3**0.5, flow="apparent", is_current=True),
    Unit("kA", "power", 1 / 3**0.5, flow="apparent", is_current=True),
    Unit("C", "temperature"),
    Unit("F", "temperature", 1.8, 32),
    Unit("K", "temperature", 1, 273.15),
    Unit("MJ/m2", "exposure"),
    Unit("kJ/m2", "exposure", 1000),
    Unit("J/cm2", "exposure", 100),
    Unit("kWh/m2", "exposure", 1 / 3.6),
    Unit("Wh/m2", "exposure", 1000 / 3.6),
)
UNITS = {unit.name.lower(): unit for unit in _ALL}
_MULTIPLES = {0.1: "tenths of ", 1e3: "thousands of ", 1e6: "millions of "}
_CHOICES = 'MW, kW, MWh, kWh, MVA, kVA, MVAr, A, C, F or "tenths of C"'


@lru_cache(4096)
def split_unit(header: str) -> tuple[str, Unit | None]:
    """A header such as `demand_kw` or `kWh delivered` as its other words run together, and the unit that it states.

    A unit that no input can be in, such as kV or $/MWh, measures `something else`.
    """
    found = worded(header)
    if not found.symbol:
        return found.stem, None
    if (unit := UNITS.get(found.symbol)) is None:
        return found.stem, Unit(f"'{header}'", "something else", firm=found.firm)
    name = _MULTIPLES.get(found.multiple, "" if found.multiple == 1 else f"{found.multiple:g} ") + unit.name
    per_standard, zero = unit.per_standard / found.multiple, unit.zero / found.multiple
    return found.stem, replace(unit, name=name, per_standard=per_standard, zero=zero, firm=found.firm)


def unit_named(text: str) -> Unit | None:
    """The unit that the text is, with nothing else in it but a closing word such as `avg`."""
    rest, unit = split_unit(text)
    return unit if not rest or (rest in QUALIFIERS and words_of(text)[-1] == rest) else None


def set_unit(context: Context) -> Unit | None:
    """The unit that the study sets for the source."""
    written = context.source.unit
    if written is None:
        return None
    unit = unit_named(written)
    if unit is None or unit.measures == "something else":
        context.refuse(f"'{written}' is not a unit.", f"Set {context.setting('unit')} to one such as {_CHOICES}.")
    if unit.is_current and context.source.voltage_kv is None:
        context.refuse(f"'{written}' is not a unit of power without a voltage.", _voltage_remedy(context))
    return unit


def settle_unit(
    chosen: Unit | None, stated: Unit | None, context: Context, file: str, *, in_rows: bool = False
) -> Unit | None:
    """The study's unit overrules a header with a warning, as a header may outlive the unit that it was written for.

    It must be told to overrule what an export states `in_rows`, or a quantity that it cannot be mistaken for.
    """
    if chosen and stated and chosen != stated:
        binding = in_rows or stated.is_current or stated.flow == "reactive" or stated.measures == "something else"
        if binding and stated.firm and not context.source.overrule_unit:
            message = f"The file says {stated.name}, but the study sets unit = '{context.source.unit}'."
            remedy = f"Remove {context.setting('unit')}, or add overrule_unit = true if the file is wrong."
            raise InputError(Problem(message, remedy, file))
        if stated.firm or stated.measures != "something else":
            message = f"The file says {stated.name}, but it was read as {chosen.name}, as the study sets."
            if not context.source.overrule_unit:
                message += " Remove unit if the file is right, or else add overrule_unit = true."
            context.findings.remark(file, message, warn=not context.source.overrule_unit)
    return chosen or stated


def assumed_factor(context: Context, site: str) -> float | None:
    """The power factor that turns apparent power into real: the source's or, for load, the site's own."""
    own = context.study.site(site) if context.kind == "load" else None
    return context.source.power_factor or (own.power_factor if own else None)


def not_real_power(unit: str, kind: str, file: str) -> Problem:
    remedy = f"Give real power, or set power_factor = 0.95 (say) under [[inputs.{kind}]] to convert it."
    remedy += " With power_factor = 1 the site is forecast in MVA." if kind == "load" else ""
    return Problem(f"The values are in {unit}, which is not real power.", remedy, file)


def _voltage_kv(unit: Unit, context: Context, file: str, site: str) -> float:
    stated = context.source.voltage_kv
    if isinstance(stated, dict):
        stated = next((kv for name, kv in stated.items() if name_key(name) == name_key(site)), None)
    if stated is None:
        whose = f" for '{site}'" if context.source.voltage_kv else ""
        message = f"The values are amps ({unit.name}), which are not power, and no voltage is stated{whose}."
        raise InputError(Problem(message, _voltage_remedy(context), file))
    return stated


def _voltage_remedy(context: Context) -> str:
    return f"Set {context.setting('voltage_kv = 11 and power_factor = 0.95 (say)')}, or give MW."
