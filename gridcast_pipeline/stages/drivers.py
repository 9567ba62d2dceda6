"""The stage that completes each site's drivers."""

import pandas as pd

from gridcast_pipeline.drivers.sites import check_declared, group_drivers, site_drivers
from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.stage import Output, Over, Stage, Step
from gridcast_pipeline.schemas.drivers import SiteDrivers
from gridcast_pipeline.schemas.inputs import Drivers
from gridcast_pipeline.schemas.solar import SitePvCapacity


def declared(job: Job) -> Output:
    check_declared(job.table(Drivers), job.study.drivers, bool(job.sites_in(SitePvCapacity)), job.notices)
    return ()


def of_site(job: Job) -> Output:
    yield SiteDrivers, site_drivers(job.table(Drivers), job.table(SitePvCapacity), job.study, job.timeline, job.notices)


def of_group(job: Job) -> Output:
    given = job.table(Drivers)
    stated = set(given.loc[given["site"] == job.name, "driver"])
    own = {name: driver for name, driver in job.study.drivers.items() if name in stated}
    others = {name: driver for name, driver in job.study.drivers.items() if name not in stated}
    study = job.study.model_copy(update={"drivers": own})
    tables = [
        site_drivers(given, job.table(SitePvCapacity), study, job.timeline, job.notices),
        group_drivers([job.table(SiteDrivers, member) for member in job.members], others, job.notices),
    ]
    yield SiteDrivers, pd.concat(tables)


STAGES = (
    Stage(
        "site_drivers",
        "preparation",
        "Gives each declared driver a value for every site, scenario and year, extending it where the study says so.",
        (SiteDrivers,),
        (
            Step(declared, Over.STUDY, (Drivers, SitePvCapacity), ("drivers",)),
            Step(of_site, Over.SITES, (Drivers, SitePvCapacity), ("drivers",)),
            Step(of_group, Over.GROUPS, (Drivers, SitePvCapacity, SiteDrivers), ("drivers",)),
        ),
        publishes=(SiteDrivers,),
    ),
)
