"""How a stage is declared. Each stage becomes one Dagster asset."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import pandas as pd

from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.scope import Scope
from gridcast_pipeline.study.model import Study

Output = Iterable[tuple[Schema, pd.DataFrame] | Scope]
"""What a step yields. A site's job may leave out the `site` column. Yielding a table again adds rows to it."""


class Over(Enum):
    """What a step's function is called once for."""

    FILES = auto()
    """Each batch of the files named by `Step.files`. Large inputs stream through in pieces."""
    SITES_READ = auto()
    """Each site with rows in the first table read. For steps that run before the scope is settled."""
    SITES = auto()
    GROUPS = auto()
    """Each group. The job also sees the rows of the group's sites."""
    SITES_AND_GROUPS = auto()
    """Each site, and each group as if it were a site."""
    STUDY = auto()


@dataclass(frozen=True)
class Step:
    """A pure function and all that it may depend on. Work is reused while none of that changes.

    Once the scope is settled, a step also gets the timeline, `clock`, `scenarios`, `seed` and its site's settings.
    """

    function: Callable[[Job], Output]
    over: Over
    reads: tuple[Schema, ...] = ()
    settings: tuple[str, ...] = ()
    """Top-level keys of the study."""
    files: str | None = None
    """The kind of input whose files the jobs get."""
    only: Callable[[Study, Scope, str], bool] | None = None
    """Whether the step applies to a site or group."""


@dataclass(frozen=True)
class Stage:
    """Steps that run in order. Where a later step writes a table for a site, it replaces the earlier rows."""

    name: str
    group: str
    description: str
    writes: tuple[Schema, ...]
    """The tables that the stage keeps, its main one first. Others that its steps write pass only between them."""
    steps: tuple[Step, ...]
    publishes: tuple[Schema, ...] = ()
    """Those of its tables that become CSV files in the results."""


def upstream_of(stage: Stage, stages: Sequence[Stage]) -> list[Stage]:
    """The stages before this one that write a table which it reads."""
    reads = {schema for step in stage.steps for schema in step.reads}
    return [earlier for earlier in stages[: stages.index(stage)] if reads & set(earlier.writes)]
