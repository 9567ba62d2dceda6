"""A finished run that knows how it was started."""

from dataclasses import dataclass

from gridcast_pipeline.results.manifest import Launch
from gridcast_pipeline.runtime.finished import FinishedRun


@dataclass(frozen=True)
class LaunchedRun(FinishedRun):
    launch: Launch
