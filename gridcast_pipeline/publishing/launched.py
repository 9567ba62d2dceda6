"""A finished run that knows how it was started."""

from dataclasses import dataclass

from gridcast_pipeline.publishing.finished import FinishedRun
from gridcast_pipeline.publishing.manifest import Launch


@dataclass(frozen=True)
class LaunchedRun(FinishedRun):
    launch: Launch
