"""Does a batch of jobs: calls the step's function for each, then validates and stores what they yield."""

import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.runtime.records import EVERY_SITE, Result
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.runtime.store import Part, Store
from gridcast_pipeline.runtime.validation import validated
from gridcast_pipeline.schemas.base import Schema, repeated, stored_whole, table_name, unique_by_site

# Below this size, pandera takes as long for many sites' tables as for one site's.
HELD_ROWS = 5000


class _Held(NamedTuple):
    site: str
    frame: pd.DataFrame
    parts: list[Part]
    """The list in its job's result that it is to join."""


class _Shelf:
    """Takes what jobs yield. Sites' small tables wait here, to be validated together."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._held: dict[tuple[Schema, Hashable], list[_Held]] = {}

    def add(self, site: str, schema: Schema, frame: pd.DataFrame, into: Result) -> None:
        sites = into.tables.setdefault(table_name(schema), {})
        if site in sites:
            # The rows that the job yielded before must come first.
            self.clear()
        if stored_whole(schema):
            self._put(schema, frame, sites.setdefault(EVERY_SITE, []))
        elif not site:
            self._put_by_site(schema, frame, sites)
        elif frame.empty:
            sites.setdefault(site, [])
        elif len(frame) > HELD_ROWS or not unique_by_site(schema):
            self._put(schema, frame.assign(site=repeated(site, len(frame))), sites.setdefault(site, []))
        else:
            # Only frames of one form are joined, so that no site's types depend on its neighbours in the batch.
            form = tuple(frame.dtypes.items())
            held = _Held(site, frame.copy(deep=False), sites.setdefault(site, []))
            self._held.setdefault((schema, form), []).append(held)

    def clear(self) -> None:
        """Validate and store all that is held."""
        for (schema, _), alike in self._held.items():
            frame = pd.concat([held.frame for held in alike], ignore_index=True)
            sizes = [len(held.frame) for held in alike]
            frame["site"] = pd.array([held.site for held in alike], dtype="str").repeat(sizes)
            for held, part in zip(alike, self._store.put_each(validated(schema, frame), sizes), strict=True):
                held.parts.append(part)
        self._held = {}

    def _put(self, schema: Schema, frame: pd.DataFrame, parts: list[Part]) -> None:
        if not frame.empty:
            parts.append(self._store.put(validated(schema, frame)))

    def _put_by_site(self, schema: Schema, frame: pd.DataFrame, sites: dict[str, list[Part]]) -> None:
        if "site" in frame and not unique_by_site(schema):
            for site, rows in frame.groupby("site", dropna=False, observed=True):
                self._put(schema, rows, sites.setdefault(str(site), []))
        elif not frame.empty:
            frame = validated(schema, frame).sort_values("site", kind="stable")
            sizes = frame.groupby("site", sort=False).size()
            for site, part in zip(sizes.index, self._store.put_each(frame, sizes.tolist()), strict=True):
                sites.setdefault(site, []).append(part)


def work(function: Callable[[Job], Output], jobs: Sequence[Job]) -> list[Result | InputError]:
    """Each job's result. Bad input is returned rather than raised, so that all sites' problems are told together."""
    shelf, started = _Shelf(jobs[0].store), time.perf_counter()
    answers = [_answer(function, job, shelf) for job in jobs]
    shelf.clear()
    for answer in answers:
        if isinstance(answer, Result):
            answer.seconds = (time.perf_counter() - started) / len(jobs)
    return answers


def _answer(function: Callable[[Job], Output], job: Job, shelf: _Shelf) -> Result | InputError:
    job, result = replace(job, notices=Notices(job.name)), Result(computed=1)
    try:
        for output in function(job):
            if isinstance(output, Scope):
                result.scope = output
            else:
                shelf.add(job.name, *output, into=result)
        for file in job.files:
            file.check_unchanged()
    except InputError as error:
        return error
    result.notices = job.notices.items
    return result
