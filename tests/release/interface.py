"""Describes gridcast's public interface as plain data, and finds what one description has lost from another.

`interface_0.1.0.json` is that of release 0.1.0. It was written, in an environment that holds that release, by

    python -m tests.release.interface
"""

import csv
import json
import re
import tempfile
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import duckdb
import openpyxl
import typer.main

from tests.release.archive import gridcast, run_everything, unpack

RELEASE = "0.1.0"
RECORD = Path(__file__).with_name(f"interface_{RELEASE}.json")


def commands() -> dict[str, Any]:
    """Each command's flags by name, and its arguments by position."""
    from gridcast_pipeline.cli.main import app

    group = typer.main.get_command(app)
    return {name: _parameters(command) for name, command in {"gridcast": group, **group.commands}.items()}


def _parameters(command: Any) -> dict[str, Any]:
    hints = get_type_hints(command.callback)
    described, position = {}, 0
    for parameter in command.params:
        facts = {"required": parameter.required, "envvar": parameter.envvar, "repeats": parameter.multiple}
        facts = _stated(facts | {"choices": list(_choices(hints.get(parameter.name)))})
        if parameter.param_type_name == "argument":
            position += 1
            described[f"argument {position}"] = facts | {"name": parameter.metavar or parameter.name.upper()}
        else:
            flags = (*parameter.opts, *parameter.secondary_opts)
            described |= dict.fromkeys(flags, facts | {"takes_value": not parameter.is_flag})
    return described


def _choices(hint: Any) -> Iterator[str]:
    if get_origin(hint) is Literal:
        yield from map(str, get_args(hint))
    elif isinstance(hint, type) and issubclass(hint, Enum):
        yield from (str(member.value) for member in hint)
    else:
        for argument in get_args(hint):
            yield from _choices(argument)


def _stated(facts: dict[str, Any]) -> dict[str, Any]:
    return {name: fact for name, fact in facts.items() if fact}


def study_keys() -> dict[str, Any]:
    """Each dotted key. `*` stands for a name that the user chooses, and `[]` for an item of a list."""
    from gridcast_pipeline.study.model import Study

    schema = Study.model_json_schema()
    keys: dict[str, Any] = {}

    def visit(key: str, node: dict[str, Any], required: bool = False) -> None:
        facts = keys.setdefault(key, {"required": required, "types": [], "choices": []})
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        for alternative in node.get("anyOf", node.get("oneOf", ())):
            visit(key, alternative)
        # TOML has no null.
        facts["types"] = sorted({*facts["types"], node.get("type", "null")} - {"null"})
        facts["choices"] += node.get("enum", [node["const"]] if "const" in node else [])
        for name, child in node.get("properties", {}).items():
            visit(f"{key}.{name}".lstrip("."), child, name in node.get("required", ()))
        for suffix, child in [(".*", node.get("additionalProperties")), ("[]", node.get("items"))]:
            if isinstance(child, dict):
                visit(key + suffix, child)
        for child in node.get("prefixItems", ()):
            visit(f"{key}[]", child)

    visit("", schema)
    return {key: _stated(facts) for key, facts in keys.items() if key}


def named_choices(folder: Path) -> dict[str, list[str]]:
    """The methods and file formats. Their keys are free text, so they are read from the refusal of an unknown name."""
    kinds = ("load", "weather", "drivers", "outages")
    sources = ", ".join(f'{kind} = [{{ path = "{kind}.csv", format = "zzz" }}]' for kind in kinds)
    printed = gridcast(folder, "check", "study", "--set", f"inputs={{ {sources} }}", exits=(1,))
    printed += _refusal_of({"energy": {"method": "zzz"}, "peak": {"method": "zzz"}})
    found = re.findall(r"(?:format of (\w+)|(\w+) method)\. Choose from: ([\w, ]+)\.", " ".join(printed.split()))
    return {
        f"inputs.{kind}[].format" if kind else f"{measure}.method": names.split(", ") for kind, measure, names in found
    }


def _refusal_of(settings: dict[str, Any]) -> str:
    from gridcast_pipeline.study.model import Study

    try:
        Study.model_validate(settings)
    except ValueError as error:
        return str(error)
    return ""


def definitions() -> dict[str, Any]:
    """The names in the Dagster code location, and what each job takes in the Launchpad."""
    from gridcast_pipeline.definitions import defs

    repository = defs.get_repository_def()
    graph = repository.asset_graph
    # Dagster's own job, behind "Materialize all", starts with two underscores.
    jobs = [job for job in repository.get_all_jobs() if not job.name.startswith("__")]
    return {
        "assets": sorted(key.to_user_string() for key in graph.get_all_asset_keys()),
        "checks": sorted(key.to_user_string() for key in graph.asset_check_keys),
        "jobs": {job.name: _configuration(job) for job in jobs},
        "schedules": {schedule.name: schedule.job_name for schedule in repository.schedule_defs},
        "sensors": {sensor.name: sensor.job_name for sensor in repository.sensor_defs},
    }


def _configuration(job: Any) -> dict[str, Any]:
    def fields(config: Any) -> dict[str, Any]:
        return getattr(config.config_type, "fields", {})

    top = fields(job.run_config_schema)
    owners = {"resources.study": fields(top["resources"])["study"]}
    owners |= {f"ops.{name}": op for name, op in fields(top["ops"]).items()}
    return {
        f"{owner}.config.{name}": _stated({"required": field.is_required})
        for owner, config in owners.items()
        if "config" in fields(config)
        for name, field in fields(fields(config)["config"]).items()
    }


def files(out: Path) -> dict[str, list[str]]:
    """Each file written for people, with its columns, its sheets or its top-level fields."""
    paths = (path for folder in ("results", "backtest", "outturn", "traces") for path in (out / folder).iterdir())
    return {path.relative_to(out).as_posix(): _headings(path) for path in paths}


def _headings(path: Path) -> list[str]:
    with path.open("rb") as file:
        match path.suffix:
            case ".csv":
                return next(csv.reader([file.readline().decode("utf-8-sig")]))
            case ".json":
                return list(json.load(file))
            case ".xlsx":
                return openpyxl.load_workbook(file, read_only=True).sheetnames
    return []


def database(out: Path) -> dict[str, list[str]]:
    """The columns of each table or view that a query finds by its bare name."""
    with duckdb.connect(out / "gridcast.duckdb", read_only=True) as connection:
        names = [name for (name,) in connection.sql("SHOW TABLES").fetchall()]
        return {name: connection.sql(f'FROM "{name}"').columns for name in names}


def broken(then: Any, now: Any, place: str = "") -> Iterator[str]:
    """Each way in which something that worked then fails now. Additions are allowed, unless they must be given."""
    if isinstance(then, list):
        yield from (f"{place}: {item} is gone" for item in then if item not in now)
    elif isinstance(then, dict):
        for name, old in then.items():
            if name in now:
                yield from broken(old, now[name], f"{place} {name}".strip())
            elif name != "required":
                yield f"{place} {name} is gone".strip()
        for name in now.keys() - then.keys():
            if name == "required":
                yield f"{place} is now required"
            elif isinstance(now[name], dict) and now[name].get("required") and _in_known_table(name, then):
                yield f"{place} {name} is new and required".strip()
    elif then != now:
        yield f"{place} was {then}, and is {now}"


def _in_known_table(key: str, then: dict[str, Any]) -> bool:
    """A new table of the study may require keys of its own, as no older study has that table."""
    table = key.rpartition(".")[0]
    return not table or any(known.startswith(f"{table}.") for known in then)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = unpack(Path(name))
        if (found := gridcast(folder, "--version").strip()) != f"gridcast {RELEASE}":
            raise SystemExit(f"This is {found}. Use an environment that holds {RELEASE}.")
        out = run_everything(folder) / "out"
        record = {
            "commands": commands(),
            "study_keys": study_keys(),
            "named_choices": named_choices(folder),
            "definitions": definitions(),
            "files": files(out),
            "database": database(out),
        }
    # One line for each command, key, file or table.
    sections = (
        f'"{section}": {{\n' + ",\n".join(f"  {json.dumps(key)}: {json.dumps(items[key])}" for key in sorted(items))
        for section, items in record.items()
    )
    RECORD.write_text("{\n" + "\n},\n".join(sections) + "\n}\n}\n")


if __name__ == "__main__":
    main()
