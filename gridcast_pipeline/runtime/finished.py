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
from gridcast_pipeline.schemas.reading import ReadingCoverage
from gridcast_pipeline.schemas.run import RUN_TABLES, RunHolidays, RunNotices, RunSites
from gridcast_pipeline.schemas.weather import SiteWeather
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.daytypes import named_holidays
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
        if schema is RunHolidays:
            return self._holidays()
        return read(self.run.store, schema, self.parts(schema, site))

    def parts(self, schema: Schema, site: str | None = None) -> list[Part]:
        """The stored parts of `table`, in its order."""
        if schema not in self.run.pipeline.tables and schema not in RUN_TABLES:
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
        scope, unmodelled = self.scope, "it has no model, as its load is to come from planned transfers or new loads"
        rows = [(site, "forecast", unmodelled * (site in scope.planned)) for site in scope.with_forecasts]
        rows += [(site, "set aside", reason) for site, reason in sorted(self.scope.set_aside.items())]
        for group, members in scope.groups.items():
            rows.append((group, "group", ", ".join(sorted((*members, *scope.planned_in(group))))))
        return validated(RunSites, pd.DataFrame(rows, columns=["site", "status", "detail"]))

    def _holidays(self) -> pd.DataFrame:
        sites = {"": self.study.site_defaults} | dict(sorted(self.study.sites.items()))
        codes = sorted({site.holidays for site in sites.values() if site and site.holidays})
        # A season may reach into the year after the last.
        years = range(self._first_year(), self.timeline.last_forecast_year + 2) if codes else ()
        rows = [(code, "", *day) for code in codes for year in years for day in named_holidays(code, year).items()]
        for name, site in sites.items():
            rows += [("extra_holidays", name, day, "") for day in sorted(set(site.extra_holidays if site else ()))]
        return validated(RunHolidays, pd.DataFrame(rows, columns=["calendar", "kept_by", "date", "name"]))

    def _first_year(self) -> int:
        """The calendar year in which the load or the weather may start."""
        # Every site's weather runs to the end of history, so the longest record starts first.
        records = self.whole.tables.get(table_name(SiteWeather), {}).values()
        longest = max(records, key=lambda parts: sum(part.rows for part in parts), default=())
        weather_years = read(self.run.store, SiteWeather, longest)["date"].dt.year
        return int(min([self.table(ReadingCoverage)["year"].min() - 1, *weather_years[:1]]))
