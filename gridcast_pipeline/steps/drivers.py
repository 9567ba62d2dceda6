"""Steps that complete each site's drivers."""

from gridcast_pipeline.models.drivers.groups import group_drivers, stated_for_group
from gridcast_pipeline.models.drivers.sites import Completion, check_declared
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.inputs import Drivers
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.schemas.solar import SitePvCapacity
from gridcast_pipeline.steps.common import detail_tables
from gridcast_pipeline.study.drivers import in_building_order

METHOD = "drivers"


def declared(job: Job) -> Output:
    check_declared(job.table(Drivers), job.study.drivers, bool(job.sites_in(SitePvCapacity)), job.notices)
    return ()


def _completion(job: Job) -> Completion:
    return Completion(job.table(Drivers), job.table(SitePvCapacity), job.study, job.timeline, job.notices)


def of_site(job: Job) -> Output:
    site = _completion(job)
    site.add(in_building_order(job.study.drivers))
    yield SiteDrivers, site.rows()
    yield from detail_tables(site.details, METHOD)


def of_group(job: Job) -> Output:
    group, drivers = _completion(job), in_building_order(job.study.drivers)
    own = stated_for_group(group.given, job.name, drivers)
    others = {name: driver for name, driver in drivers.items() if name not in own}
    group.adopt(group_drivers([job.table(SiteDrivers, member) for member in job.members], others, job.notices))
    group.add(own)
    yield SiteDrivers, group.rows()
    yield from detail_tables(group.details, METHOD)
