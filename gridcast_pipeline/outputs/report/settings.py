"""The settings that a run really used, each with its meaning."""

from collections.abc import Iterator
from typing import NamedTuple

from pydantic_core import to_jsonable_python

from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.models.energy import annual_regression
from gridcast_pipeline.models.methods import ENERGY_METHODS, PEAK_METHODS
from gridcast_pipeline.study.base import Settings
from gridcast_pipeline.study.model import Study

ALWAYS_USED = {f"energy.{annual_regression.METHOD.name}", "peak.base_plus_weather", "peak.half_hourly"}
"""The regression selection, past peaks and minimum demand are in every run."""


class Setting(NamedTuple):
    key: str
    value: str | float
    default: str | float | None
    """None unless the study has changed it."""
    meaning: str


def used_settings(study: Study, scope: Scope) -> Iterator[Setting]:
    """All but those that are unset, those of methods that did not run, and those that only say how to read a file."""
    idle = {f"energy.{name}" for name in ENERGY_METHODS if name not in (study.energy.method, *study.energy.compare)}
    idle |= {f"peak.{name}" for name in PEAK_METHODS if name not in (study.peak.method, *study.peak.compare)}
    idle -= {f"{measure}.{name}" for own in scope.methods.values() for measure, name in own.items()}
    # The growth range and the combined peak follow these, whichever energy method is filed.
    skipped = (idle - ALWAYS_USED - {"energy.combined"}) | {"inputs", "limits", "format_version", "name"}
    return _of_table(study, "", skipped)


def _of_table(table: Settings, prefix: str, skipped: set[str]) -> Iterator[Setting]:
    for name, field in type(table).model_fields.items():
        key, value = prefix + (field.alias or name), getattr(table, name)
        if key in skipped:
            continue
        inner = {f"[{n}]": v for n, v in enumerate(value, 1)} if isinstance(value, tuple) else {"": value}
        inner = {f".{label}": item for label, item in value.items()} if isinstance(value, dict) else inner
        if inner and all(isinstance(item, Settings) for item in inner.values()):
            for label, item in inner.items():
                yield from _of_table(item, f"{key}{label}.", skipped)
            continue
        default = value if field.is_required() else field.get_default(call_default_factory=True)
        if value != default or value not in (None, (), {}, ""):
            meaning = " ".join((field.description or "").replace("`", "").split())
            yield Setting(key, _shown(value), None if value == default else _shown(default), meaning)


def _shown(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return _text(to_jsonable_python(value)) or "none"


def _text(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
