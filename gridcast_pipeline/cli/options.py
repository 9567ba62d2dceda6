"""Arguments that several commands take."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.core.workplace import EXECUTOR_VARIABLE, SCHEDULER_VARIABLE, WORKERS_VARIABLE
from gridcast_pipeline.runtime.executors import ExecutorName


class Poe(StrEnum):
    HIGH = "10"
    MIDDLE = "50"
    LOW = "90"


def read_year(written: str) -> int:
    from gridcast_pipeline.study.base import parse_year

    try:
        return parse_year(written)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def check_destination(path: Path | None) -> Path | None:
    """A file added to a filing would break its seal, and one in `results/` would stop the next run."""
    from gridcast_pipeline.core.folders import filing_around
    from gridcast_pipeline.results.manifest import LINEAGE

    if path is not None and ((path.resolve().parent / LINEAGE).exists() or filing_around(path)):
        raise typer.BadParameter(f"{path} is inside a filing or results, which must stay as they are.")
    return path


def _check_overrides(overrides: list[str] | None) -> list[str]:
    for override in overrides or ():
        if not override.partition("=")[0].strip() or "=" not in override:
            raise typer.BadParameter(f"'{override}' is not KEY=VALUE. Write it like horizon_years=5.")
    return overrides or []


StudyPath = Annotated[Path, typer.Argument(help="A study.toml, or its folder.", metavar="STUDY", show_default=False)]
Out = Annotated[
    Path | None, typer.Option(help="The output folder.", metavar="DIR", show_default="out/<the study's name>")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        help="Change one setting: a dotted study key, and a TOML value or a bare word. May be repeated.",
        metavar="KEY=VALUE",
        callback=_check_overrides,
    ),
]
ExecutorChoice = Annotated[
    ExecutorName,
    typer.Option("--executor", help="Where sites are computed. The results are the same.", envvar=EXECUTOR_VARIABLE),
]
Workers = Annotated[
    int, typer.Option(help="Worker processes.", min=0, show_default="one per core", envvar=WORKERS_VARIABLE)
]
Scheduler = Annotated[
    str, typer.Option(help="The address of a Dask scheduler.", metavar="ADDRESS", envvar=SCHEDULER_VARIABLE)
]
