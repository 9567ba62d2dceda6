"""Does one job: calls the step's function, then validates and stores what it yields."""

import time
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.results import EVERY_SITE, Result
from gridcast_pipeline.engine.stage import Output
from gridcast_pipeline.errors import InputError
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.schemas.base import Schema, dtypes, repeated, table_name
from gridcast_pipeline.scope import Scope
from gridcast_pipeline.store.validation import validated


def work(function: Callable[[Job], Output], job: Job) -> Result | InputError:
    """The job's result. Bad input is returned rather than raised, so that all sites' problems are told together."""
    job = replace(job, notices=Notices(job.name))
    result, started = Result(computed=1), time.perf_counter()
    try:
        for output in function(job):
            if isinstance(output, Scope):
                result.scope = output
            else:
                _store(job, *output, into=result)
        for file in job.files:
            file.check_unchanged()
    except InputError as error:
        return error
    result.notices, result.seconds = job.notices.items, time.perf_counter() - started
    return result


def _store(job: Job, schema: Schema, frame: pd.DataFrame, into: Result) -> None:
    sites = into.tables.setdefault(table_name(schema), {})
    if "site" not in dtypes(schema):
        pieces = {EVERY_SITE: validated(schema, frame)}
    elif job.name:
        pieces = {job.name: validated(schema, frame.assign(site=repeated(job.name, len(frame))))}
    else:
        pieces = _by_site(schema, frame)
    for site, piece in pieces.items():
        sites.setdefault(site, []).extend([job.store.put(piece)] if len(piece) else [])


def _by_site(schema: Schema, frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    # A trace's timestamps are unique within a site only, so such a table is checked site by site.
    if "site" in frame and any(spec.unique for spec in schema.to_schema().columns.values()):
        return {str(site): validated(schema, rows) for site, rows in frame.groupby("site", dropna=False, observed=True)}
    return {str(site): rows for site, rows in validated(schema, frame).groupby("site")}
