"""Steps that set each peak forecast beside its parent's and its rating."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from gridcast_pipeline.models.peak import half_hourly, parents
from gridcast_pipeline.runtime.stage import Job, Output, Over, Stage, Step
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.parents import (
    CoincidentPeaks,
    Diversity,
    PastCoincidence,
    RatingExceedance,
    SimulatedCoincidence,
)
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.study import grouping

READS: tuple[Schema, ...] = (PeakForecast, SimulatedCoincidence, PastCoincidence)


def in_the_past(job: Job) -> Output:
    yield PastCoincidence, parents.past_coincidence(partial(job.table, SpotStrippedLoad), job.scope, job.timeline)


def _coincidences(job: Job, forecast: pd.DataFrame, names: Sequence[str]) -> Iterator[parents.Coincidence]:
    filed = job.study.peak.method == half_hourly.METHOD.name
    for name, own, under in parents.families(forecast, names, job.scope):
        simulated = job.table(SimulatedCoincidence, name) if filed else pd.DataFrame()
        yield parents.coincidence(own, under, simulated, job.table(PastCoincidence, name), job.scope, job.notices)


def reconcile(job: Job) -> Output:
    if job.study.reconcile_to:
        forecast = job.table(PeakForecast)
        diversity = [found.parents for found in _coincidences(job, forecast, job.study.reconcile_to)]
        yield PeakForecast, parents.reconciled(forecast, diversity, job.scope, job.notices)


def under_parents(job: Job) -> Output:
    forecast = job.table(PeakForecast)
    if found := list(_coincidences(job, forecast, list(job.scope.parents.values()))):
        yield CoincidentPeaks, pd.concat(each.children for each in found)
        yield Diversity, pd.concat(each.parents for each in found)
    sites = [(name, job.study.site(name)) for name in job.scope.sites]
    groups = [(name, job.study.groups.get(name)) for name in job.scope.groups]
    ratings_mw = {name: own.rating_mw for name, own in (*sites, *groups) if own and own.rating_mw is not None}
    yield RatingExceedance, parents.rating_rows(forecast, ratings_mw)


PAST_COINCIDENCE = Stage(
    "past_coincidence",
    "history",
    "What each site and group drew at its parent's recent peaks.",
    (PastCoincidence,),
    (Step(in_the_past, Over.STUDY, (SpotStrippedLoad,)),),
)

RECONCILE = Step(reconcile, Over.STUDY, READS, ("peak", "reconcile_to"))

COINCIDENT_PEAKS = Stage(
    "coincident_peaks",
    "tables",
    "Coincident and non-coincident peaks, diversity factors, and the first year above each rating.",
    (CoincidentPeaks, Diversity, RatingExceedance),
    (Step(under_parents, Over.STUDY, READS, ("peak", *grouping.SETTINGS)),),
    publishes=(CoincidentPeaks, Diversity, RatingExceedance),
)
