"""The stage that repairs each site's load and restates it for declared transfers."""

from gridcast_pipeline.cleaning import eligibility, reporting
from gridcast_pipeline.cleaning.coverage import typical_by_year
from gridcast_pipeline.cleaning.grid import Grid
from gridcast_pipeline.cleaning.repair import Repair, repair
from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.stage import Output, Over, Stage, Step
from gridcast_pipeline.schemas.cleaning import Corrections, OutageCorrectedLoad, YearCoverage
from gridcast_pipeline.schemas.inputs import Outages, RawLoad
from gridcast_pipeline.schemas.weather import SiteWeather
from gridcast_pipeline.study.sites import Site
from gridcast_pipeline.traces import days_spanned


def _repaired(job: Job, name: str, site: Site) -> Repair:
    readings = job.timeline.known(job.table(RawLoad, name)).dropna(subset="demand_mw")
    grid = Grid.of(days_spanned(readings), site, job.study.clock_minutes, job.table(SiteWeather, name))
    return repair(name, readings, job.table(Outages, name), grid, job.study.year_end_month, job.study.cleaning)


def _tables(job: Job, name: str, repaired: Repair) -> Output:
    typical_mw = typical_by_year(repaired.load, repaired.coverage["year"], job.study.year_end_month)
    yield OutageCorrectedLoad, repaired.load.assign(site=name)
    yield Corrections, repaired.corrections.assign(site=name)
    yield YearCoverage, repaired.coverage.assign(site=name, typical_mw=typical_mw)


def repair_site(job: Job) -> Output:
    repaired = _repaired(job, job.name, job.site)
    reporting.report_repairs(repaired.corrections, job.notices)
    reporting.report_incomplete_years(repaired.coverage, job.timeline.last_history_year, job.notices)
    return _tables(job, job.name, repaired)


def settle_scope(job: Job) -> Output:
    """Faults can leave a site without a complete year, and repairs can change which site is the largest."""
    before, coverage = job.scope, job.table(YearCoverage)
    scope = eligibility.choose_sites(coverage, before.last_history_year, before.set_aside)
    newly = {site: reason for site, reason in scope.set_aside.items() if site not in before.set_aside}
    eligibility.report_set_aside(newly, coverage, job.notices)
    yield scope


OUTAGE_CORRECTED_LOAD = Stage(
    "outage_corrected_load",
    "preparation",
    "Load with outages, gaps and unrecorded faults repaired, and restated for declared transfers.",
    writes=(OutageCorrectedLoad, Corrections, YearCoverage),
    steps=(
        Step(repair_site, Over.SITES, reads=(RawLoad, Outages, SiteWeather), settings=("cleaning",)),
        Step(settle_scope, Over.STUDY, reads=(YearCoverage,)),
    ),
)
