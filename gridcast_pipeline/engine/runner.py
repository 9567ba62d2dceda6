"""Runs stages, reusing any job whose inputs, settings and code are unchanged."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain
from pathlib import Path

from pydantic import ValidationError

from gridcast_pipeline.engine.executors import Executor, serial
from gridcast_pipeline.engine.fingerprint import run_fingerprint
from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.planning import job_batches, job_key, plan
from gridcast_pipeline.engine.results import Result, gather, overlay
from gridcast_pipeline.engine.stage import Stage, Step, upstream_of
from gridcast_pipeline.engine.worker import work
from gridcast_pipeline.errors import InputError, Problem
from gridcast_pipeline.schemas.base import table_name
from gridcast_pipeline.store.parts import Store
from gridcast_pipeline.study.files import InputFile, find_inputs
from gridcast_pipeline.study.loading import StudyFile, load_study

Progress = Callable[[str, int, int], None]
"""Told the stage, the jobs done and the jobs in all."""


@dataclass(frozen=True)
class Run:
    """A study with its inputs as they stood at the start, and the folder that it writes to."""

    study_file: StudyFile
    files: tuple[InputFile, ...]
    store: Store
    executor: Executor = serial
    progress: Progress | None = None
    started: Mapping[str, Future[Result]] = field(default_factory=dict)
    """Stages that are already under way. See `running_ahead`."""

    @classmethod
    def open(cls, study: Path, out: Path, overrides: Sequence[str] = ()) -> "Run":
        study_file = load_study(study, overrides)
        return cls(study_file, find_inputs(study_file), Store.open(out))

    @property
    def out(self) -> Path:
        return self.store.root.parent

    @cached_property
    def fingerprint(self) -> str:
        return run_fingerprint(self.study_file.study, self.files)


def run_stage(run: Run, stage: Stage, upstream: Sequence[Result]) -> Result:
    """Run one stage on the results of the stages that it reads from."""
    if stage.name in run.started:
        return run.started[stage.name].result()
    given = gather(upstream)
    result = Result(scope=given.scope, scope_revision=given.scope_revision)
    for number, step in enumerate(stage.steps):
        tables = overlay(given.tables, result.tables)
        jobs = plan(step, run.study_file.study, run.files, run.store, tables, result.scope)
        done = gather(_do(run, stage.name, number, step, jobs))
        result.tables = overlay(result.tables, done.tables)
        result.notices += done.notices
        result.jobs += done.jobs
        result.computed += done.computed
        result.reused += done.reused
        result.seconds += done.seconds
        if done.scope is not None:
            result.scope, result.scope_revision = done.scope, result.scope_revision + 1
    result.tables = {name: result.tables.get(name, {}) for name in map(table_name, stage.writes)}
    return result


def run_stages(run: Run, stages: Sequence[Stage], until: Sequence[str] | None = None) -> dict[str, Result]:
    """Run the stages without Dagster: all of them, or those named and whatever they need."""
    results: dict[str, Result] = {}

    def ensure(stage: Stage) -> Result:
        if stage.name not in results:
            upstream = [ensure(earlier) for earlier in upstream_of(stage, stages)]
            results[stage.name] = run_stage(run, stage, upstream)
        return results[stage.name]

    for stage in stages:
        if until is None or stage.name in until:
            ensure(stage)
    return results


def _do(run: Run, stage: str, number: int, step: Step, jobs: Sequence[Job]) -> list[Result]:
    keys = [f"jobs/{job_key(f'{stage}/{number}', job)}" for job in jobs]
    results = {key: known for key in keys if (known := recall(run.store, key))}
    for known in results.values():
        known.computed, known.reused, known.seconds = 0, 1, 0.0
    pending = {key: job for key, job in zip(keys, jobs, strict=True) if key not in results}
    problems: list[Problem] = []
    if run.progress and jobs:
        run.progress(stage, len(results), len(jobs))
    batches = list(job_batches(list(pending.values())))
    answers = chain.from_iterable(run.executor(partial(work, step.function), batches) if batches else ())
    for key, answer in zip(pending, answers, strict=True):
        if isinstance(answer, InputError):
            problems += answer.problems
        else:
            run.store.remember(key, answer.model_dump_json().encode())
            results[key] = answer
        if run.progress:
            run.progress(stage, len(results), len(jobs))
    if problems:
        raise InputError(*problems)
    return [results[key].model_copy(update={"jobs": [key]}) for key in keys]


def recall(store: Store, key: str, whole: bool = True) -> Result | None:
    """The result kept under the key, if its record is sound and, unless `whole` is false, all its parts are there."""
    try:
        result = Result.model_validate_json(store.recall(key) or b"")
    except ValidationError:
        return None
    return result if not whole or all(map(store.has, result.parts())) else None
