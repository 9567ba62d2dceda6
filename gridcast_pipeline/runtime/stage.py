"""How a stage and its steps are declared, and what a step's function is given."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TypeVar

import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.runtime.records import EVERY_SITE, Tables, read
from gridcast_pipeline.runtime.store import Store
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.sites import Site

T = TypeVar("T")


def _given(value: T | None, what: str) -> T:
    if value is None:
        raise AttributeError(f"This kind of step is given no {what}.")
    return value


@dataclass(frozen=True)
class Job:
    """One call of a step: for one site, one group, a batch of files or the whole study."""

    store: Store
    study: Study
    """Holds only the declared settings."""
    tables: Tables
    name: str = ""
    """The site or group. Blank when the job is for files or for the whole study."""
    members: tuple[str, ...] = ()
    """A group's sites, largest first. Empty for a site."""
    files: tuple[InputFile, ...] = ()
    site_settings: Site | None = None
    last_history_year: int | None = None
    study_scope: Scope | None = None
    notices: Notices = field(default_factory=Notices)

    @property
    def site(self) -> Site:
        return _given(self.site_settings, "site")

    @property
    def scope(self) -> Scope:
        return _given(self.study_scope, "scope")

    @property
    def timeline(self) -> Timeline:
        last_history_year = _given(self.last_history_year, "timeline")
        return Timeline(self.study.year_end_month, self.study.seasons, last_history_year, self.study.horizon_years)

    def table(self, schema: Schema, site: str | None = None) -> pd.DataFrame:
        """The rows of this job's site, after those with a blank site. A whole-study job gets every row.

        A group's job may name one of its members instead, and a whole-study job any site.
        """
        sites = self.tables[table_name(schema)]
        site = site or self.name
        keys = (EVERY_SITE, site) if site else sorted(sites)
        return read(self.store, schema, (part for key in keys for part in sites.get(key, ())))

    def sites_in(self, schema: Schema) -> list[str]:
        """The sites that have rows in the table, among those that this job can see."""
        return sorted(site for site, parts in self.tables[table_name(schema)].items() if site and parts)


Output = Iterable[tuple[Schema, pd.DataFrame] | Scope]
"""What a step yields. A site's job may leave out the `site` column. Yielding a table again adds rows to it."""


class Over(Enum):
    """What a step's function is called once for."""

    FILES = auto()
    """Each batch of the files named by `Step.files`. Large inputs stream through in pieces."""
    SITES_READ = auto()
    """Each site with rows in the first table read. For steps that run before the scope is settled."""
    SITES = auto()
    GROUPS = auto()
    """Each group. The job also sees the rows of the group's sites."""
    SITES_AND_GROUPS = auto()
    """Each site, and each group as if it were a site."""
    STUDY = auto()


@dataclass(frozen=True)
class Step:
    """A pure function and all that it may depend on. Work is reused while none of that changes.

    Once the scope is settled, a step also gets the timeline, `clock`, `scenarios`, `seed` and its site's settings.
    """

    function: Callable[[Job], Output]
    over: Over
    reads: tuple[Schema, ...] = ()
    settings: tuple[str, ...] = ()
    """Top-level keys of the study."""
    files: str | None = None
    """The kind of input whose files the jobs get."""
    only: Callable[[Study, Scope, str], bool] | None = None
    """Whether the step applies to a site or group."""


@dataclass(frozen=True)
class Stage:
    """Steps that run in order. Where a later step writes a table for a site, it replaces the earlier rows."""

    name: str
    group: str
    description: str
    writes: tuple[Schema, ...]
    """The tables that the stage keeps, its main one first. Others that its steps write pass only between them."""
    steps: tuple[Step, ...]
    publishes: tuple[Schema, ...] = ()
    """Those of its tables that become CSV files in the results."""


def upstream_of(stage: Stage, stages: Sequence[Stage]) -> list[Stage]:
    """The stages before this one that write a table which it reads."""
    reads = {schema for step in stage.steps for schema in step.reads}
    return [earlier for earlier in stages[: stages.index(stage)] if reads & set(earlier.writes)]
