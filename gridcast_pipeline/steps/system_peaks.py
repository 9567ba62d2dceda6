"""Steps that correct each site's demand at the time of the system's peak."""

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.history.load import load_history
from gridcast_pipeline.models.peak import base_plus_weather, system_peaks
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.base import Schema, empty
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.system_peaks import DayEveningPeaks, SystemPeakHistory, SystemPeakTimes
from gridcast_pipeline.steps.common import daily_weather
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.daytypes import local_shift_slots
from gridcast_pipeline.study.model import Study

SETTINGS = ("peak", "sites", "site_defaults")
WRITES: tuple[Schema, ...] = (SystemPeakHistory, DayEveningPeaks)


def system_of(study: Study) -> str | None:
    """None if the study has no use for the system's peaks."""
    runs = base_plus_weather.NAME in (study.peak.method, *study.peak.compare)
    return study.peak.base_plus_weather.system or (TOTAL if runs else None)


def wanted(study: Study, scope: Scope, name: str) -> bool:
    return system_of(study) is not None


def find_times(job: Job) -> Output:
    if (system := system_of(job.study)) is None:
        return
    names = [*job.scope.sites, *job.scope.groups]
    # A group has the calendar of its largest site.
    site = job.study.site(job.scope.groups.get(system, (system,))[0])
    if system not in names or site is None:
        message = f"peak.base_plus_weather.system names '{system}', which is not a site or group that is forecast."
        raise InputError(Problem(message, did_you_mean(system, names)))
    load = load_history(lambda schema: job.table(schema, system) if schema is SpotStrippedLoad else empty(schema), site)
    shifts = local_shift_slots(load.days, site, job.study.clock_minutes)
    evening = base_plus_weather.evening_slots(shifts, job.study.peak.base_plus_weather.evening_hour)
    yield SystemPeakTimes, system_peaks.peak_times(load, evening, job.timeline)


def correct_demand(job: Job) -> Output:
    load, times, settings = load_history(job.table, job.site), job.table(SystemPeakTimes), job.study.peak
    found = system_peaks.at_system_peaks(
        load, times, daily_weather(job), job.site, job.timeline, settings.base_plus_weather, job.study.seed
    )
    if tables := list(found):
        history = pd.concat(tables, ignore_index=True).assign(system=system_of(job.study))
        yield SystemPeakHistory, history
        yield DayEveningPeaks, pd.concat(system_peaks.day_against_evening(history, job.timeline))
