"""The stage that estimates an unfinished last year of history."""

import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.models.energy import part_year
from gridcast_pipeline.runtime.stage import Job, Output, Over, Stage, Step
from gridcast_pipeline.schemas.energy import EnergyHistory, PartYearEstimates
from gridcast_pipeline.schemas.solar import PvHistory
from gridcast_pipeline.schemas.weather import WeatherNormalisedLoad
from gridcast_pipeline.study.model import Study


def estimate_site(job: Job) -> Output:
    year, complete = job.timeline.last_history_year, job.table(EnergyHistory)["year"].tolist()
    if year in complete:
        return
    try:
        row = part_year.estimate(
            job.table(WeatherNormalisedLoad), job.table(PvHistory), complete, job.timeline, job.study.energy.part_year
        )
    except NoModelError as error:
        job.notices.warn("energy", f"{year} is not estimated, as {error}.")
        return
    message = f"Energy in {year} is an estimate from {row['days'].iloc[0]} days, and yearly energy methods fit it."
    job.notices.warn("energy", f"{message} See part_year_estimates.")
    yield PartYearEstimates, row


def estimate_group(job: Job) -> Output:
    year = job.timeline.last_history_year
    estimated = pd.concat(job.table(PartYearEstimates, member) for member in sorted(job.members))
    history = pd.concat(job.table(EnergyHistory, member) for member in sorted(job.members))
    complete = history[history["year"] == year]
    if len(complete) == len(job.members):
        message = f"No year is estimated, as {year} is complete. Set last_history_year to the unfinished year."
        job.notices.warn("energy", message)
    elif len(estimated) + len(complete) == len(job.members):
        yield PartYearEstimates, part_year.group_estimate(estimated, complete)


def _wanted(study: Study, scope: Scope, name: str) -> bool:
    return study.energy.part_year.estimate


STAGE = Stage(
    "part_year",
    "history",
    "Estimates the energy of an unfinished last year of history. It runs when `energy.part_year.estimate` is set.",
    (PartYearEstimates,),
    (
        Step(estimate_site, Over.SITES, (EnergyHistory, WeatherNormalisedLoad, PvHistory), ("energy",), only=_wanted),
        Step(estimate_group, Over.GROUPS, (EnergyHistory, PartYearEstimates), only=_wanted),
    ),
    publishes=(PartYearEstimates,),
)
