"""The results of an earlier run, read back to be compared with what happened."""

import io
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from gridcast_pipeline.core.errors import InputError, Problem, StoreError, did_you_mean
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.results.csv import read_csv
from gridcast_pipeline.results.manifest import Manifest
from gridcast_pipeline.results.reading import Results, open_results
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.run import RunSites, result_name
from gridcast_pipeline.study.base import offset_minutes
from gridcast_pipeline.study.energy import Energy
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.peak import Peak


@dataclass(frozen=True)
class Earlier:
    results: Results
    scenario: str

    @classmethod
    def open(cls, location: Path, scenario: str | None = None) -> "Earlier":
        """`location` is a folder of results, or an output folder or a filing that holds one."""
        results = open_results(location)
        scenarios = results.settings["scenarios"]
        if scenario is not None and scenario not in scenarios:
            raise InputError(Problem(f"The forecast has no scenario '{scenario}'.", did_you_mean(scenario, scenarios)))
        return cls(results, scenario or results.main_scenario)

    @property
    def manifest(self) -> Manifest:
        return self.results.manifest

    def table(self, schema: Schema) -> pd.DataFrame:
        """In today's schema, with defaults for any columns that are newer than the results."""
        return read_csv(io.BytesIO(self.results.read(f"{result_name(schema)}.csv")), schema)

    def regrouped(self, scope: Scope) -> list[str]:
        """The groups that have other sites now, and so are another quantity. A planned site was counted already."""
        sites = self.table(RunSites).query("status == 'forecast'")
        planned = set(sites.loc[sites["detail"] != "", "site"])
        groups = self.results.lineage.groups
        return [group for group in groups if set(groups[group]) != set(scope.groups.get(group, ())) - planned]

    def check_periods(self, today: Study) -> None:
        then, now = self.manifest.settings, today.model_dump(mode="json", include={"year_end_month", "seasons"})
        changed = [key for key, value in now.items() if value != then[key]]
        changed += ["clock"] if offset_minutes(then["clock"]) != today.clock_minutes else []
        if changed:
            message = (
                f"The forecast was made with {changed[0]} = {then[changed[0]]}, so its periods are not the study's."
            )
            raise InputError(Problem(message, f"Use --set to give the study the same {changed[0]}."))

    def as_then(self, today: Study) -> Study:
        """Today's study, with the origin, horizon, seed and methods of the earlier one."""
        self.check_periods(today)
        then = self.manifest.settings
        try:
            methods = {"energy": Energy.model_validate(then["energy"]), "peak": Peak.model_validate(then["peak"])}
        except ValidationError:
            raise StoreError(
                f"{self.results.folder} was made with method settings that this gridcast does not have."
            ) from None
        origin = {"last_history_year": self.manifest.last_history_year, "history_end": self.manifest.history_end}
        return today.model_copy(
            update={**methods, **origin, "horizon_years": then["horizon_years"], "seed": self.manifest.seed}
        )
