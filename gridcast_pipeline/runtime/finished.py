"""A run whose every stage has a result."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property

import pandas as pd

from gridcast_pipeline.core.errors import PipelineError, StoreError
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.runtime.records import Result, gather, read
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.runtime.stage import timeline_of
from gridcast_pipeline.runtime.store import Part
from gridcast_pipeline.runtime.validation import validated
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.run import RunNotices, RunSites
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.model import Study


@dataclass(frozen=True)
class FinishedRun:
    run: Run
    stages: Mapping[str, Result]

    @cached_property
    def whole(self) -> Result:
        return gather(self.stages.values())

    @property
    def study(self) -> Study:
        return self.run.study_file.study

    @property
    def scope(self) -> Scope:
        if self.whole.scope is None:
            raise StoreError("The load has not been read. Materialise all assets.")
        return self.whole.scope

    @property
    def timeline(self) -> Timeline:
        return timeline_of(self.study, self.scope.last_history_year)

    def table(self, schema: Schema, site: str | None = None) -> pd.DataFrame:
        """One site's rows, or all: sites in order of name, then groups, and `total` last."""
        if schema is RunNotices:
            return self._notices()
        if schema is RunSites:
            return self._sites()
        return read(self.run.store, schema, self.parts(schema, site))

    def parts(self, schema: Schema, site: str | None = None) -> list[Part]:
        """The stored parts of `table`, in its order."""
        if schema not in self.run.pipeline.tables and schema not in (RunNotices, RunSites):
            raise PipelineError(f"No stage writes {table_name(schema)}.")
        sites = self.whole.tables.get(table_name(schema), {})
        groups = self.whole.scope.groups if self.whole.scope else {}
        names = [site] if site else sorted(sites, key=lambda name: (name in groups, name == TOTAL, name))
        return [part for name in names for part in sites.get(name, ())]

    def _notices(self) -> pd.DataFrame:
        rows = [asdict(notice) | {"stage": stage} for stage, result in self.stages.items() for notice in result.notices]
        notices = validated(RunNotices, pd.DataFrame(rows)).drop_duplicates(["level", "site", "message"])
        return notices.sort_values("level", ascending=False, kind="stable", ignore_index=True)

    def _sites(self) -> pd.DataFrame:
        scope, unmodelled = self.scope, "it has no model, as its load is to come from planned transfers"
        rows = [(site, "forecast", unmodelled * (site in scope.planned)) for site in scope.with_forecasts]
        rows += [(site, "set aside", reason) for site, reason in sorted(self.scope.set_aside.items())]
        for group, members in scope.groups.items():
            rows.append((group, "group", ", ".join(sorted((*members, *scope.planned_in(group))))))
        return validated(RunSites, pd.DataFrame(rows, columns=["site", "status", "detail"]))
