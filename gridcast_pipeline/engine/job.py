"""What a step's function is given. It can reach only the tables and settings that the step declares."""

from dataclasses import dataclass, field
from typing import TypeVar

import pandas as pd

from gridcast_pipeline.engine.results import EVERY_SITE, Tables, read
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.scope import Scope
from gridcast_pipeline.store.parts import Store
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.sites import Site
from gridcast_pipeline.timeline import Timeline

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
