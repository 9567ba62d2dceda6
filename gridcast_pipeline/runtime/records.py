"""What a stage leaves behind: pointers to stored parts, never the data itself."""

from collections.abc import Iterable, Iterator

import pandas as pd
from pydantic import BaseModel

from gridcast_pipeline.core.notices import Notice
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.runtime.store import Part, Store
from gridcast_pipeline.schemas.base import Schema, empty, table_name

EVERY_SITE = ""
"""The key of rows with a blank site, and of tables without a site column."""

Tables = dict[str, dict[str, list[Part]]]
"""Parts by table name and site."""


class Result(BaseModel):
    """The tables and notices of a stage, or of one site's share of it."""

    tables: Tables = {}
    notices: list[Notice] = []
    scope: Scope | None = None
    scope_revision: int = 0
    """How many times the scope has been set. The highest is the current one."""
    jobs: list[str] = []
    """The keys of the jobs behind it."""
    computed: int = 0
    reused: int = 0
    seconds: float = 0.0
    """The time that its computed jobs took, added up over the workers."""

    def parts(self, schema: Schema | None = None) -> Iterator[Part]:
        """The parts of one table or of all, in order of site."""
        for name, sites in self.tables.items():
            if schema is None or name == table_name(schema):
                for site in sorted(sites):
                    yield from sites[site]


def gather(results: Iterable[Result]) -> Result:
    """All the results as one. Rows that several wrote to the same table and site are kept side by side."""
    whole = Result()
    for result in results:
        for name, sites in result.tables.items():
            for site, parts in sites.items():
                whole.tables.setdefault(name, {}).setdefault(site, []).extend(parts)
        whole.notices += result.notices
        whole.jobs += result.jobs
        whole.computed += result.computed
        whole.reused += result.reused
        whole.seconds += result.seconds
        if result.scope is not None and result.scope_revision >= whole.scope_revision:
            whole.scope, whole.scope_revision = result.scope, result.scope_revision
    return whole


def overlay(under: Tables, over: Tables) -> Tables:
    """`under`, with each table and site that `over` has replaced."""
    return {name: under.get(name, {}) | over.get(name, {}) for name in under | over}


def read(store: Store, schema: Schema, parts: Iterable[Part]) -> pd.DataFrame:
    """The parts as one frame."""
    parts = list(parts)
    return store.get(*parts) if parts else empty(schema)
