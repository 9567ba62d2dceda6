"""`gridcast_pipeline.run`: how the commands and notebooks alike forecast a study."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path

from gridcast_pipeline.assets.opening import open_run
from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.readers.opening import request_for
from gridcast_pipeline.results.reading import Results, open_results
from gridcast_pipeline.results.standing import results_stand


def run(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, object] | Sequence[str] | None = None,
    *,
    executor: str = "auto",
    workers: int = 0,
    scheduler: str = "",
    progress: Callable[[str, int, int], None] | None = None,
) -> Results:
    """Forecast a study through Dagster, replace the results in its output folder, and open them.

    `study` is a `study.toml` or its folder, and `out` is `out/<the study's name>` by default. `settings` are dotted
    study keys with their values, like `{"energy.method": "log_linear"}`, or `KEY=VALUE` texts as `--set` takes them.
    `progress` is told each stage, its jobs done and its jobs in all. If nothing has changed since the last run, its
    results are opened and no stage runs. A problem in the study or its files raises `GridcastError`.
    """
    folder = None if out is None else Path(out).expanduser()
    request = request_for(Path(study).expanduser(), folder, _overrides(settings))
    # A cluster that was asked for is tried, so that a wrong address does not pass unnoticed.
    if executor == "dask" or scheduler or not results_stand(request):
        with open_run(request, executor, workers, scheduler, progress) as opened:
            # Imported late, so that a mistake in the study is told at once and the workers start early.
            from gridcast_pipeline.assets.jobs import materialise
            from gridcast_pipeline.outputs.writing import check_replaceable

            check_replaceable(request.out / RESULTS)
            materialise(opened)
    return open_results(request.out)


def _overrides(settings: Mapping[str, object] | Sequence[str] | None) -> list[str]:
    if isinstance(settings, Mapping):
        return [f"{key}={_toml(key, value)}" for key, value in settings.items()]
    return [settings] if isinstance(settings, str) else list(settings or ())


def _toml(key: str, value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key, str(name))} = {_toml(key, item)}" for name, item in value.items()) + " }"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(_toml(key, item) for item in value) + "]"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return _toml(key, Path(value).as_posix())
    if isinstance(value, str | int | float):
        return json.dumps(value, ensure_ascii=False)
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays.
        return _toml(key, value.tolist())
    raise InputError(
        Problem(f"The setting '{key}' cannot be {value!r}.", "Give text, a number, a date, a list or a dict.")
    )
