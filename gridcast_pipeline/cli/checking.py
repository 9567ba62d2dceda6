"""Runs the stages that read and prepare the inputs, going on past every problem that it can."""

from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Literal

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.runtime.records import Result, gather, read
from gridcast_pipeline.runtime.runner import Run, run_stage
from gridcast_pipeline.runtime.stage import Over, Stage
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.reading import ReadingCoverage

Tell = Literal["all", "of_files", "none"]


@dataclass
class Check:
    """One check of a study. `unusable` holds, by kind of input, the problems of files that could not be opened."""

    run: Run
    unusable: dict[str, list[Problem]]
    problems: list[Problem] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    """Stages that could not run, for a problem in what they need."""
    results: dict[str, Result] = field(default_factory=dict)
    _partial: list[Result] = field(default_factory=list)

    def go_through(self) -> None:
        self.problems += [problem for problems in self.unusable.values() for problem in problems]
        for stage in self.run.pipeline:
            if stage.checked:
                needs = [earlier.name for earlier in self.run.pipeline.upstream(stage)]
                if all(name in self.results for name in needs):
                    self._whole(stage, [self.results[name] for name in needs])
                elif stage.steps[0].files:
                    self._files_only(stage, [])
                else:
                    self.skipped.append(stage.name)

    @property
    def found(self) -> Result:
        return gather([*self.results.values(), *self._partial])

    def table(self, schema: Schema) -> pd.DataFrame:
        return read(self.run.store, schema, self.found.parts(schema))

    def _whole(self, stage: Stage, upstream: list[Result]) -> None:
        complete = not any(step.files in self.unusable for step in stage.steps)
        # With a file missing, what is said of the input as a whole only echoes that.
        result = self._attempt(self.run, stage, upstream, tell="all" if complete else "of_files")
        if result is None and ReadingCoverage in stage.writes:
            result = self._load_despite_problems(stage)
        elif result is None and sum(bool(step.files) for step in stage.steps) > 1:
            self._files_only(stage, upstream)
        if result is not None and complete:
            self.results[stage.name] = result
        elif result is not None:
            self._partial.append(result)

    def _load_despite_problems(self, stage: Stage) -> Result | None:
        """Everything else waits for the load, so its bad cells are now taken as gaps."""
        lenient = replace(self.run, files=tuple(replace(file, skip_bad_cells=True) for file in self.run.files))
        result = self._attempt(lenient, stage, [], tell="of_files")
        if result is None:
            # Coverage is wanted most when no year is complete, and only the last step objects to that.
            coverage = self._attempt(lenient, replace(stage, steps=stage.steps[:-1]), [], tell="none")
            self._partial += [coverage] if coverage else []
        return result

    def _files_only(self, stage: Stage, upstream: list[Result]) -> None:
        """Reads each kind of file on its own, so that neither the load's problems nor another kind's hide its own."""
        for number, step in enumerate(stage.steps):
            if step.files:
                assembling = takewhile(lambda later: later.over is Over.SITES_READ, stage.steps[number + 1 :])
                self._attempt(self.run, replace(stage, steps=(step, *assembling)), upstream, tell="of_files")

    def _attempt(self, run: Run, stage: Stage, upstream: list[Result], tell: Tell) -> Result | None:
        try:
            return run_stage(run, stage, upstream)
        except InputError as error:
            # A site may lack load only because a file could not be read.
            of_files = [problem for problem in error.problems if problem.file and not problem.listed_site]
            told = {"all": error.problems, "of_files": of_files, "none": ()}[tell]
            self.problems += [problem for problem in told if problem not in self.problems]
            return None
