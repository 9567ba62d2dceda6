"""The last good run, as the store holds it."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.core.errors import GridcastError, StoreError, did_you_mean
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.results.manifest import Manifest, read_manifest
from gridcast_pipeline.runtime.fingerprint import code_sha256
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import Run, recall
from gridcast_pipeline.runtime.store import Store
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.study.loading import StudyFile
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.sites import Site


@dataclass(frozen=True, eq=False)
class Published:
    """Stored tables never change, so it stays readable while a later run replaces the results."""

    manifest: Manifest
    finished: FinishedRun

    def table(self, schema: Schema, site: str | None = None) -> pd.DataFrame:
        return self.finished.table(schema, site)

    def main(self, schema: Schema, site: str | None = None) -> pd.DataFrame:
        """The rows of the main scenario."""
        rows = self.table(schema, site)
        return rows[rows["scenario"] == self.finished.study.main_scenario]

    @property
    def names(self) -> list[str]:
        """Sites, those that are set aside, and groups."""
        scope = self.finished.scope
        return [*scope.with_forecasts, *sorted(scope.set_aside), *scope.groups]

    def check_name(self, name: str) -> None:
        if name not in self.names:
            raise GridcastError(f"There is no site '{name}'. {did_you_mean(name, self.names)}")

    def calendar_of(self, name: str) -> Site | None:
        """A site's settings. A group has those of its largest site."""
        return self.finished.study.site(self.finished.scope.groups.get(name, (name,))[0])


def open_published(out: Path) -> Published:
    manifest, store = read_manifest(out / RESULTS), Store.open(out)
    if manifest.code_sha256 != code_sha256():
        raise StoreError(f"The results in {out} are from another version of gridcast. Run the study again.")
    found = {stage.name: recall(store, f"runs/{manifest.fingerprint}/{stage.name}") for stage in PIPELINE}
    stages = {name: result for name, result in found.items() if result}
    if lost := [name for name in found if name in manifest.stages and name not in stages]:
        raise StoreError(f"The store in {out} no longer holds {lost[0]}. Run the study again.")
    study = Study.model_validate(manifest.settings)
    study_file = StudyFile(Path(manifest.study_path), manifest.study_text, tuple(manifest.overrides), study)
    return Published(manifest, FinishedRun(Run(PIPELINE, study_file, (), store), stages))
