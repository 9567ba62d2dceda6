"""The step that estimates a site's PV where the study has an uptake model to project its capacity."""

from dataclasses import replace

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.history.solar.capacity import UPTAKE
from gridcast_pipeline.models.drivers.sites import Completion
from gridcast_pipeline.models.drivers.uptake import capacity_by_uptake, feeding
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.inputs import Drivers, PvCapacity
from gridcast_pipeline.schemas.solar import SitePvCapacity
from gridcast_pipeline.steps import solar
from gridcast_pipeline.study.model import Study


def has_uptake(study: Study, scope: Scope, name: str) -> bool:
    return bool(feeding(study.drivers, projected=False))


def lacks_uptake(study: Study, scope: Scope, name: str) -> bool:
    return not has_uptake(study, scope, name)


def site_pv(job: Job) -> Output:
    study, timeline, given = job.study, job.timeline, job.table(PvCapacity)
    reaches = bool((given["date"] >= timeline.year(timeline.last_forecast_year).start).any())
    projected = reaches or study.pv.extend is not None
    names = feeding(study.drivers, projected)
    if names and not projected:
        job = replace(job, study=study.model_copy(update={"pv": study.pv.model_copy(update={"extend": UPTAKE})}))
    for table in solar.site_pv(job):
        if not (names and isinstance(table, tuple) and table[0] is SitePvCapacity):
            yield table
            continue
        # The stage site_drivers fits the same regression, and tells of it.
        site, model = Completion(job.table(Drivers), table[1], study, timeline, Notices(job.name)), " + ".join(names)
        if (capacity := capacity_by_uptake(site, names)) is not None:
            job.notices.note("pv", f"After the end of history, capacity follows the uptake model of {model}.")
            yield SitePvCapacity, capacity
        elif projected:
            job.notices.warn("pv", f"{model} cannot be projected here, so capacity follows pv_capacity.")
            yield table
        else:
            why = " ".join(notice.message.partition(". ")[0].rstrip(".") + "." for notice in site.notices.items[-1:])
            message = f"PV capacity of {job.name} has no projection, and its uptake model gives none. {why}"
            remedy = 'Add projections for the site, or set pv.extend to "trend" or "flat".'
            raise InputError(Problem(message, remedy, given["source_file"].iloc[-1]))
