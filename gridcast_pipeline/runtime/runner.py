"""Runs stages: divides each step into jobs, and reuses any job whose inputs, settings and code are unchanged."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from pathlib import Path

from pydantic import ValidationError

from gridcast_pipeline.core.errors import InputError, PipelineError, Problem, StoreError
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.runtime.executors import Executor, serial
from gridcast_pipeline.runtime.fingerprint import digest, run_fingerprint, software_sha256
from gridcast_pipeline.runtime.records import EVERY_SITE, Result, Tables, gather, overlay
from gridcast_pipeline.runtime.stage import Job, Over, Pipeline, Stage, Step
from gridcast_pipeline.runtime.store import Store
from gridcast_pipeline.runtime.worker import work
from gridcast_pipeline.schemas.base import table_name
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.loading import StudyFile
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.site_table import at_listed_site
from gridcast_pipeline.study.sites import Site

SCOPED_SETTINGS = ("clock", "year_end_month", "history_end", "seasons", "horizon_years", "scenarios", "seed")
# Small files share a job, because a job costs more than a month of AEMO data does.
BATCH_BYTES = 32_000_000
# A worker takes this many jobs at once, and validates their small tables together.
BATCH_JOBS = 16


def plan(
    step: Step, study: Study, files: Sequence[InputFile], store: Store, tables: Tables, scope: Scope | None
) -> list[Job]:
    """The jobs of a step."""
    tables = {name: tables.get(name, {}) for name in map(table_name, step.reads)}
    own_files = tuple(file for file in files if file.kind == step.files)
    study = study.with_stations(scope.stations) if scope else study
    settings = step.settings + (SCOPED_SETTINGS if scope else ())
    visible = study.only(settings)
    year = scope.last_history_year if scope else None
    if step.over is Over.FILES:
        return [Job(store, visible, tables, files=batch) for batch in _file_batches(own_files)]
    if step.over is Over.STUDY:
        return [Job(store, visible, tables, files=own_files, last_history_year=year, study_scope=scope)]
    if step.over is Over.SITES_READ:
        names = sorted(site for site in tables[table_name(step.reads[0])] if site)
        return [
            Job(store, visible, _of_sites(tables, [name]), name, site_settings=_place(study, name)) for name in names
        ]
    if scope is None:
        raise ValueError(f"{step.function} runs over sites, so its stage must read a table that follows raw_load.")
    others = {Over.GROUPS: (), Over.UNFORECAST_SITES: scope.unforecast, Over.PLANNED_SITES: tuple(scope.planned)}
    sites = others.get(step.over, scope.sites)
    series: dict[str, tuple[str, ...]] = dict.fromkeys(sites, ())
    series |= scope.groups if step.over in (Over.GROUPS, Over.SITES_AND_GROUPS) else {}
    jobs = []
    for name, members in series.items():
        own = study.with_methods(scope.methods[name]) if name in scope.methods else study
        if step.only is None or step.only(own, scope, name):
            closed, new = scope.closed.get(name, ()), scope.new.get(name, ())
            planned = scope.planned_in(name) if step.over is Over.GROUPS else ()
            seen = _of_sites(tables, [name, *members, *closed, *new, *planned] if step.over is Over.GROUPS else [name])
            site = study.site(members[0] if members else name)
            shown = visible if own is study else own.only(settings)
            job = Job(store, shown, seen, name, members, site_settings=site, last_history_year=year)
            jobs.append(replace(job, closed=closed, new=new, planned=planned) if closed or new or planned else job)
    return jobs


def _place(study: Study, name: str) -> Site | None:
    """Only where the site is, so that a change to its other settings does not have its readings put together again."""
    site = study.site(name)
    return site and Site(timezone=site.timezone, longitude=site.longitude, stations="auto")


def job_key(label: str, job: Job) -> str:
    """A hash of the software, the step and everything that the job can reach."""
    files = [(file.name, file.sha256, file.source) for file in job.files]
    parts = {
        name: {site: [part.sha256 for part in sites[site]] for site in sorted(sites)}
        for name, sites in job.tables.items()
    }
    place = (job.name, job.members, job.closed, job.new, job.site_settings, job.last_history_year, job.study_scope)
    return digest(software_sha256(), label, vars(job.study), place, job.planned, files, parts)


def job_batches(jobs: Sequence[Job]) -> Iterator[Sequence[Job]]:
    """The jobs in order, in batches that shrink towards the end, so that the workers finish together."""
    while jobs:
        size = min(max(len(jobs) // 4, 1), BATCH_JOBS)
        yield jobs[:size]
        jobs = jobs[size:]


def _of_sites(tables: Tables, sites: Sequence[str]) -> Tables:
    return {name: {site: rows[site] for site in (EVERY_SITE, *sites) if site in rows} for name, rows in tables.items()}


def _file_batches(files: Sequence[InputFile]) -> Iterator[tuple[InputFile, ...]]:
    batch: list[InputFile] = []
    size_bytes = 0
    for file in files:
        if batch and (size_bytes + file.size_bytes > BATCH_BYTES or file.source != batch[0].source):
            yield tuple(batch)
            batch, size_bytes = [], 0
        batch.append(file)
        size_bytes += file.size_bytes
    if batch:
        yield tuple(batch)


Progress = Callable[[str, int, int], None]
"""Told the stage, the jobs done and the jobs in all."""


@dataclass(frozen=True)
class Run:
    """A study with its inputs as they stood at the start, and the folder that it writes to."""

    pipeline: Pipeline
    study_file: StudyFile
    files: tuple[InputFile, ...]
    store: Store
    executor: Executor = serial
    progress: Progress | None = None

    @property
    def out(self) -> Path:
        return self.store.root.parent

    @cached_property
    def fingerprint(self) -> str:
        return run_fingerprint(self.study_file.study, self.files)


def run_stage(run: Run, stage: Stage, upstream: Sequence[Result]) -> Result:
    """Run one stage on the results of the stages that it reads from."""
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
    if stray := result.tables.keys() - set(map(table_name, stage.writes + stage.passes)):
        raise PipelineError(f"{stage.name} yields {min(stray)} without declaring it. Add it to `writes`.")
    result.tables = {name: result.tables.get(name, {}) for name in map(table_name, stage.writes)}
    return result


def run_stages(run: Run, until: Sequence[str] | None = None) -> dict[str, Result]:
    """Run all stages, or those named and whatever they need, for a command that publishes no results."""
    wanted = [run.pipeline[name] for name in until] if until else list(run.pipeline)
    needed = {stage.name for stage in (*wanted, *run.pipeline.ancestors(*wanted))}
    results: dict[str, Result] = {}
    for stage in run.pipeline:
        if stage.name in needed:
            upstream = [results[earlier.name] for earlier in run.pipeline.upstream(stage)]
            results[stage.name] = run_stage(run, stage, upstream)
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
        raise InputError(*(at_listed_site(problem, run.study_file.places) for problem in problems))
    return [results[key].model_copy(update={"jobs": [key]}) for key in keys]


def recall(store: Store, key: str, whole: bool = True) -> Result | None:
    """The result kept under the key, if its record is sound and, unless `whole` is false, all its parts are there."""
    try:
        result = Result.model_validate_json(store.recall(key) or b"")
    except ValidationError:
        return None
    return result if not whole or all(map(store.has, result.parts())) else None


def save_result(run: Run, stage: str, result: Result) -> None:
    """Keep it under the run's fingerprint, so that a later asset can never mix old and new."""
    run.store.remember(f"runs/{run.fingerprint}/{stage}", result.model_dump_json().encode())


def stored_results(run: Run) -> dict[str, Result]:
    """The results that earlier runs left from the same software, settings and inputs."""
    found = {stage.name: recall(run.store, f"runs/{run.fingerprint}/{stage.name}") for stage in run.pipeline}
    return {name: result for name, result in found.items() if result}


def load_result(run: Run, stage: str) -> Result:
    result = recall(run.store, f"runs/{run.fingerprint}/{stage}")
    if result is None:
        raise StoreError(
            f"{stage} has not been made from the study's present inputs and settings, or failed its check. "
            "Materialise all assets: work that is unchanged is reused."
        )
    return result
