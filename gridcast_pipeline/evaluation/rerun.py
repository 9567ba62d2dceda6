"""Runs a study's stages with other settings, keeping what they write out of the study's store."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.history.cleaning.rulings import declared_transfers
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.records import Result
from gridcast_pipeline.runtime.runner import Run, run_stage
from gridcast_pipeline.runtime.stage import Method, Stage
from gridcast_pipeline.runtime.store import Part, Store
from gridcast_pipeline.schemas.decisions import TransferRulings
from gridcast_pipeline.study.cleaning import Transfer
from gridcast_pipeline.study.model import Study


@dataclass(frozen=True)
class Scratch(Store):
    """A store that is thrown away after use, and that also finds whatever the study's own store holds."""

    kept: Store

    def path_of(self, part: Part) -> Path:
        return self.kept.path_of(part) if self.kept.has(part) else super().path_of(part)

    def recall(self, key: str) -> bytes | None:
        return super().recall(key) or self.kept.recall(key)


@contextmanager
def scratch_store(kept: Store) -> Iterator[Scratch]:
    # Inside the tables, so that workers can reach it, and `gridcast clean` frees what a killed process leaves.
    (tables := kept.root / "tables").mkdir(exist_ok=True)
    with TemporaryDirectory(prefix="scratch-", dir=tables, ignore_cleanup_errors=True) as folder:
        yield Scratch(Path(folder), kept)


def filed_methods(study: Study) -> list[Method]:
    return [("energy", study.energy.method), ("peak", study.peak.method)]


def with_study(run: Run, study: Study) -> Run:
    return replace(run, study_file=replace(run.study_file, study=study))


def without_plans(run: Run) -> Run:
    """The run for an earlier origin, at which today's planned transfers and system forecast were not known."""
    return replace(run, files=tuple(f for f in run.files if f.kind not in ("planned_transfers", "system_forecast")))


def transfers_of(run: Run) -> list[Transfer]:
    """Those that the study's decisions declare."""
    with scratch_store(run.store) as scratch:
        return declared_transfers(Rerun(run, run.study_file.study, scratch).until("decisions").table(TransferRulings))


@dataclass
class Rerun:
    """One pass through the stages. A stage whose result is already in `results` is not run."""

    run: Run
    study: Study
    scratch: Scratch
    compared: Collection[Method] = ()
    """Methods to run beside the filed ones. One that refuses the study is noted in `refusals`."""
    results: dict[str, Result] = field(default_factory=dict)
    refusals: dict[Method, str] = field(default_factory=dict)

    def until(self, *names: str) -> FinishedRun:
        for name in names:
            self.result_of(self.run.pipeline[name])
        return FinishedRun(self._run_in(self.scratch), dict(self.results))

    def result_of(self, stage: Stage) -> Result:
        if stage.name not in self.results:
            self.results[stage.name] = self._compute(stage)
        return self.results[stage.name]

    def _run_in(self, store: Store) -> Run:
        return replace(with_study(self.run, self.study), store=store)

    def _decided_methods(self) -> set[Method]:
        scope = self.result_of(self.run.pipeline["decisions"]).scope
        return {method for own in scope.methods.values() for method in own.items()} if scope else set()

    def _compute(self, stage: Stage) -> Result:
        method = stage.method
        optional = method is not None and method not in filed_methods(self.study)
        optional = optional and method not in self._decided_methods()
        if optional and method not in self.compared:
            return Result()
        try:
            upstream = [self.result_of(earlier) for earlier in self.run.pipeline.upstream(stage)]
            # Files read the same at every origin, so that work is kept.
            reads_files = any(step.files for step in stage.steps)
            return run_stage(self._run_in(self.run.store if reads_files else self.scratch), stage, upstream)
        except InputError as error:
            if method is None or not optional:
                raise
            self.refusals[method] = str(error.problems[0])
            return Result()
