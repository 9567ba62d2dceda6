"""How a stage and its steps are declared, and what a step's function is given."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from inspect import getdoc
from typing import Any, TypeVar

import pandas as pd

from gridcast_pipeline.core.errors import PipelineError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.runtime.records import EVERY_SITE, Tables, read
from gridcast_pipeline.runtime.store import Part, Store
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.run import RUN_TABLES, result_name
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.sites import Site

T = TypeVar("T")


def _given(value: T | None, what: str) -> T:
    if value is None:
        raise AttributeError(f"This kind of step is given no {what}.")
    return value


def timeline_of(study: Study, last_history_year: int) -> Timeline:
    return Timeline(study.year_end_month, study.seasons, last_history_year, study.horizon_years, study.extra_months)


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
    closed: tuple[str, ...] = ()
    """A group's sites that have closed. The job sees their rows, as it does those of `members`."""
    new: tuple[str, ...] = ()
    """The same for its sites that have no complete year."""
    planned: tuple[str, ...] = ()
    """The same for its planned sites."""
    notices: Notices = field(default_factory=Notices)

    @property
    def site(self) -> Site:
        return _given(self.site_settings, "site")

    @property
    def scope(self) -> Scope:
        return _given(self.study_scope, "scope")

    @property
    def timeline(self) -> Timeline:
        return timeline_of(self.study, _given(self.last_history_year, "timeline"))

    def table(self, schema: Schema, site: str | None = None) -> pd.DataFrame:
        """The rows of this job's site, after those with a blank site. A whole-study job gets every row.

        A group's job may name one of its members instead, and a whole-study job any site.
        """
        sites = self._parts(schema)
        site = site or self.name
        keys = (EVERY_SITE, site) if site else sorted(sites)
        return read(self.store, schema, (part for key in keys for part in sites.get(key, ())))

    def sites_in(self, schema: Schema) -> list[str]:
        """The sites that have rows in the table, among those that this job can see."""
        return sorted(site for site, parts in self._parts(schema).items() if site and parts)

    def _parts(self, schema: Schema) -> dict[str, list[Part]]:
        if table_name(schema) not in self.tables:
            raise PipelineError(f"The step reads {table_name(schema)} without declaring it. Add it to `reads`.")
        return self.tables[table_name(schema)]


Output = Iterable[tuple[Schema, pd.DataFrame] | Scope]
"""What a step yields. A site's job may leave out the `site` column. Yielding a table again adds rows to it."""


class Over(Enum):
    """What a step's function is called once for."""

    FILES = auto()
    """Each batch of the files named by `Step.files`. Large inputs stream through in pieces."""
    SITES_READ = auto()
    """Each site with rows in the first table read. For steps that run before the scope is settled.

    Of the site's settings, the job has only its timezone and longitude.
    """
    SITES = auto()
    UNFORECAST_SITES = auto()
    """Each closed or new site, which has no forecast but is a part of some group."""
    PLANNED_SITES = auto()
    """Each site that has a forecast but no model, as its load is to come from others."""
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
    """Top-level keys of the study. `inputs.KIND` gives the sources of that kind alone."""
    files: str | None = None
    """The kind of input whose files the jobs get."""
    only: Callable[[Study, Scope, str], bool] | None = None
    """Whether the step applies to a site or group."""


Steps = Iterable[Step]
Method = tuple[str, str]
"""`energy` or `peak`, and the method's name."""


@dataclass(frozen=True, eq=False)
class Stage:
    """One Dagster asset: steps that run in order. A later step's rows for a site replace an earlier step's."""

    name: str
    group: str
    description: str
    steps: tuple[Step, ...]
    writes: tuple[Schema, ...]
    """The tables that the stage keeps, its main one first."""
    publishes: tuple[Schema, ...] = ()
    """Those of its tables that become CSV files in the results."""
    passes: tuple[Schema, ...] = ()
    """Tables that only go from one of its steps to another."""
    method: Method | None = None
    """The method that it runs, if that is its job."""
    checked: bool = False
    """Whether `gridcast check` runs it, as it fits no forecast and can find problems in the inputs."""

    @property
    def reads(self) -> set[Schema]:
        return {schema for step in self.steps for schema in step.reads}


def stage(group: str, writes: tuple[Schema, ...], **others: Any) -> Callable[[Callable[[], Steps]], Stage]:
    """Declare a stage by a function that has its name, is described by its docstring, and yields its steps."""
    return lambda steps: Stage(steps.__name__, group, getdoc(steps) or "", tuple(steps()), writes, **others)


class Pipeline:
    """Stages in order. Each follows the earlier ones that write a table which it reads."""

    def __init__(self, *stages: Stage) -> None:
        self._stages = {stage.name: stage for stage in stages}
        self._upstream: dict[str, list[Stage]] = {}
        self.tables: set[Schema] = set()
        for number, stage in enumerate(stages):
            # A first step has no earlier one in its own stage to read from.
            own = {*stage.writes, *stage.passes}
            wanted = {*stage.steps[0].reads, *(stage.reads - own)}
            if unwritten := sorted(map(table_name, wanted - self.tables)):
                raise PipelineError(f"{stage.name} reads {unwritten[0]}, which no earlier stage writes.")
            self._upstream[stage.name] = [other for other in stages[:number] if stage.reads & set(other.writes)]
            self.tables |= set(stage.writes)

    def __iter__(self) -> Iterator[Stage]:
        return iter(self._stages.values())

    def __getitem__(self, name: str) -> Stage:
        return self._stages[name]

    def upstream(self, stage: Stage) -> list[Stage]:
        """The stages that it reads from."""
        return self._upstream[stage.name]

    def ancestors(self, *stages: Stage) -> list[Stage]:
        """The stages that they read from, directly or through others."""
        found = {earlier.name for stage in stages for earlier in self.upstream(stage)}
        for name in reversed(self._stages):
            found |= {earlier.name for earlier in self._upstream[name]} if name in found else set()
        return [stage for stage in self if stage.name in found]

    @property
    def result_tables(self) -> dict[str, Schema]:
        """The CSV tables in `results/`, by file name."""
        published: list[Schema] = [schema for stage in self for schema in stage.publishes]
        published += RUN_TABLES
        return {result_name(schema): schema for schema in published}
