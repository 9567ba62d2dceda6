"""Steps that set each peak forecast beside its parent's and its rating."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from gridcast_pipeline import grouping
from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.stage import Output, Over, Stage, Step
from gridcast_pipeline.peak import half_hourly, parents
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.parents import CoincidentPeaks, Diversity, RatingExceedance, SimulatedCoincidence
from gridcast_pipeline.schemas.peak import PeakForecast

READS: tuple[Schema, ...] = (PeakForecast, SimulatedCoincidence, SpotStrippedLoad)


def _coincidences(job: Job, forecast: pd.DataFrame, names: Sequence[str]) -> list[parents.Coincidence]:
    filed = job.study.peak.method == half_hourly.METHOD.name
    stripped = partial(job.table, SpotStrippedLoad)
    return [
        parents.coincidence(
            name,
            forecast,
            job.table(SimulatedCoincidence, name) if filed else pd.DataFrame(),
            stripped,
            job.scope,
            job.timeline,
            job.notices,
        )
        for name in parents.top_down(names, job.scope)
    ]


def reconcile(job: Job) -> Output:
    if job.study.reconcile_to:
        forecast = job.table(PeakForecast)
        diversity = [found.parents for found in _coincidences(job, forecast, job.study.reconcile_to)]
        yield PeakForecast, parents.reconciled(forecast, diversity, job.scope, job.notices)


def under_parents(job: Job) -> Output:
    forecast = job.table(PeakForecast)
    children, diversity = zip(*_coincidences(job, forecast, list(job.scope.parents.values())), strict=True)
    yield CoincidentPeaks, pd.concat(children)
    yield Diversity, pd.concat(diversity)
    rows: list[dict[str, object]] = []
    for name, peaks in forecast.groupby("site"):
        settings = job.study.groups.get(str(name)) if name in job.scope.groups else job.study.site(str(name))
        if settings and settings.rating_mw is not None:
            rows += parents.rating_rows(peaks, settings.rating_mw)
    yield RatingExceedance, pd.DataFrame(rows)


RECONCILE = Step(reconcile, Over.STUDY, READS, ("peak", "reconcile_to"))

COINCIDENT_PEAKS = Stage(
    "coincident_peaks",
    "forecast",
    "Coincident and non-coincident peaks, diversity factors, and the first year above each rating.",
    (CoincidentPeaks, Diversity, RatingExceedance),
    (Step(under_parents, Over.STUDY, READS, ("peak", *grouping.SETTINGS)),),
    publishes=(CoincidentPeaks, Diversity, RatingExceedance),
)
