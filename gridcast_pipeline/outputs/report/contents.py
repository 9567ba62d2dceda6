"""What the report and the workbook need to know of a run."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from math import isnan

import pandas as pd

from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.outputs.report.forecasts import Read, Row, records
from gridcast_pipeline.outputs.report.sheets import Column
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.decisions import Decisions
from gridcast_pipeline.schemas.report import SiteSummaries
from gridcast_pipeline.schemas.run import RunNotices
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.model import Study


@dataclass(frozen=True)
class Contents:
    study: Study
    timeline: Timeline
    scope: Scope
    table: Read
    """Every site's rows, site by site."""
    site_table: Callable[[Schema, str], pd.DataFrame]
    files: Sequence[InputFile]
    identity: Mapping[str, str]
    """What names the run: its fingerprint, and the hash of the source."""
    versions: Mapping[str, str]
    what_if: str = ""

    @property
    def title(self) -> str:
        """A what-if's files must not pass for the forecast's."""
        return f"{self.study.name}, what-if {self.what_if}" if self.what_if else self.study.name

    @property
    def headline_site(self) -> str:
        return self.sites[0]

    @cached_property
    def sites(self) -> list[str]:
        """The total, other groups and then the sites. The total of one site would only repeat it."""
        groups = sorted(self.scope.groups, key=lambda name: (name != TOTAL, name))
        sites = self.scope.with_forecasts
        return [*(name for name in groups if name != TOTAL or len(sites) > 1), *sites]

    @cached_property
    def summaries(self) -> dict[str, Row]:
        return {row["site"]: row for row in records(self.table(SiteSummaries))}

    @property
    def rated(self) -> bool:
        return any(not isnan(self.summaries[site]["rating_mw"]) for site in self.sites)

    @property
    def rating_unit(self) -> str:
        return "MVA" if self.study.inputs.ratings else "MW"

    @cached_property
    def notices(self) -> list[Row]:
        return list(records(self.table(RunNotices)))

    @cached_property
    def decisions(self) -> list[Row]:
        return list(records(self.table(Decisions)))

    @cached_property
    def site_column(self) -> Column:
        return _fitting("Site", [*self.sites, *self.scope.set_aside])

    @cached_property
    def scenario_column(self) -> Column:
        return _fitting("Scenario", self.study.scenarios)

    def rows(self, schema: Schema) -> Iterator[Row]:
        """The table's rows site by site, with the total's first."""
        frame = self.table(schema)
        if frame.empty:
            return iter(())
        of_total = frame["site"] == TOTAL
        return chain(records(frame[of_total]), records(frame[~of_total]))


def _fitting(heading: str, names: Sequence[str]) -> Column:
    return Column(heading, min(max(12, 3 + max(map(len, names))), 40))
