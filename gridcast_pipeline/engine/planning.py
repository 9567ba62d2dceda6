"""Divides a step into jobs, and names each job by all that it can see."""

from collections.abc import Iterator, Sequence

from gridcast_pipeline.engine.fingerprint import digest, software_sha256
from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.results import EVERY_SITE, Tables
from gridcast_pipeline.engine.stage import Over, Step
from gridcast_pipeline.schemas.base import table_name
from gridcast_pipeline.scope import Scope
from gridcast_pipeline.store.parts import Store
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.model import Study

SCOPED_SETTINGS = ("clock", "year_end_month", "seasons", "horizon_years", "scenarios", "seed")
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
    visible = study.only(step.settings + (SCOPED_SETTINGS if scope else ()))
    year = scope.last_history_year if scope else None
    if step.over is Over.FILES:
        return [Job(store, visible, tables, files=batch) for batch in _file_batches(own_files)]
    if step.over is Over.STUDY:
        return [Job(store, visible, tables, files=own_files, last_history_year=year, study_scope=scope)]
    if step.over is Over.SITES_READ:
        names = sorted(site for site in tables[table_name(step.reads[0])] if site)
        return [Job(store, visible, _of_sites(tables, [name]), name) for name in names]
    if scope is None:
        raise ValueError(f"{step.function} runs over sites, so its stage must read a table that follows raw_load.")
    series: dict[str, tuple[str, ...]] = {} if step.over is Over.GROUPS else dict.fromkeys(scope.sites, ())
    series |= {} if step.over is Over.SITES else scope.groups
    return [
        Job(
            store,
            visible,
            _of_sites(tables, [name, *members] if step.over is Over.GROUPS else [name]),
            name,
            members,
            site_settings=study.site(members[0] if members else name),
            last_history_year=year,
        )
        for name, members in series.items()
        if step.only is None or step.only(study, scope, name)
    ]


def job_key(label: str, job: Job) -> str:
    """A hash of the software, the step and everything that the job can reach."""
    files = [(file.name, file.sha256, file.source) for file in job.files]
    parts = {
        name: {site: [part.sha256 for part in sites[site]] for site in sorted(sites)}
        for name, sites in job.tables.items()
    }
    place = (job.name, job.members, job.site_settings, job.last_history_year, job.study_scope)
    return digest(software_sha256(), label, vars(job.study), place, files, parts)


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
