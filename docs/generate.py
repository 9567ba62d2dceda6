"""Writes the settings reference and the data dictionary from the code. Run `make docs`."""

import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.schemas.base import Schema, dtypes, table_name
from gridcast_pipeline.study.base import Settings
from gridcast_pipeline.study.model import Study

GENERATED = "This page is generated from the code by `make docs`."
KINDS = {"str": "text", "float": "number", "int": "integer", "bool": "true or false", "date": "date"}
KINDS |= {"float64": "number", "int64": "integer", "datetime64[us]": "time", "datetime": "time"}


def _cell(text: str | None) -> str:
    return " ".join((text or "").split()).replace("|", "\\|")


def _kind(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kind(arguments[0])
    if origin is Literal:
        return ", ".join(f"`{value}`" for value in arguments)
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(_kind(argument) for argument in arguments if argument is not type(None)))
    if origin in (tuple, list):
        return f"list of {_kind(arguments[0])}"
    if origin is dict:
        return f"table of {_kind(arguments[1])}"
    return "table" if issubclass(annotation, Settings) else KINDS.get(annotation.__name__, annotation.__name__)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if isinstance(default, Settings) or default in (None, (), {}, ""):
        return ""
    return f"`{_toml(to_jsonable_python(default))}`"


def _tables(annotation: Any, key: str, listed: bool = False) -> Iterator[tuple[type[Settings], str]]:
    """Each settings class under the annotation, with its header in the study file."""
    origin = get_origin(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation, f"`[[{key}]]`" if listed else f"`[{key}]`"
        for name, field in annotation.model_fields.items():
            yield from _tables(field.annotation, f"{key}.{field.alias or name}".lstrip("."))
    for argument in get_args(annotation):
        yield from _tables(argument, f"{key}.NAME" if origin is dict else key, listed or origin is tuple)


def settings_page() -> Iterator[str]:
    yield f"# Settings\n\n{GENERATED} `--set KEY=VALUE` changes any key for one run: `--set energy.method=log_linear`."
    headers: dict[type[Settings], list[str]] = {}
    for model, header in _tables(Study, ""):
        headers.setdefault(model, []).append(header)
    for model, (first, *others) in headers.items():
        yield f"\n## {'Top level' if model is Study else first}\n\n{inspect.getdoc(model)}"
        if others:
            yield f"\nThe same keys go under {', '.join(others)}."
        yield "\n| Key | Type | Default | Meaning |\n|---|---|---|---|"
        for name, field in model.model_fields.items():
            cells = (f"`{field.alias or name}`", _kind(field.annotation), _default(field), _cell(field.description))
            yield f"| {' | '.join(cells)} |"


def _columns(heading: str, schema: Schema) -> Iterator[str]:
    yield f"\n### `{heading}`\n\n{inspect.getdoc(schema)}\n\n| Column | Type | Meaning |\n|---|---|---|"
    for name, spec in schema.to_schema().columns.items():
        yield f"| `{name}` | {KINDS[dtypes(schema)[name]]} | {_cell(spec.description)} |"


def tables_page() -> Iterator[str]:
    yield f"# Data dictionary\n\n{GENERATED} Times are on the study's clock, and mark the start of a half-hour."
    yield "\n## Results\n\nThe CSV files in `results/`."
    for name, schema in sorted(PIPELINE.result_tables.items()):
        yield from _columns(f"{name}.csv", schema)
    yield "\n## Stages\n\nEach is a Dagster asset. Its name gives its first table in `gridcast.duckdb`."
    yield "\n| Stage | Follows | Does |\n|---|---|---|"
    for stage in PIPELINE:
        earlier = ", ".join(f"`{other.name}`" for other in PIPELINE.upstream(stage))
        yield f"| `{stage.name}` | {earlier} | {_cell(stage.description)} |"
    yield "\n## Working tables\n\nThe views in `gridcast.duckdb`, beside its result tables."
    for schema in dict.fromkeys(
        s for stage in PIPELINE for s in stage.writes if s not in PIPELINE.result_tables.values()
    ):
        yield from _columns(table_name(schema), schema)


def pages() -> dict[Path, str]:
    folder = Path(__file__).parent
    return {
        folder / "settings.md": "\n".join(settings_page()) + "\n",
        folder / "tables.md": "\n".join(tables_page()) + "\n",
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
