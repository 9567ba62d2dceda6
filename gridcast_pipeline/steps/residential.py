"""The stages that read residential energy and give each site its rows."""

from gridcast_pipeline.models.energy import residential
from gridcast_pipeline.runtime.stage import Job, Output, Over, Stage, Step
from gridcast_pipeline.schemas.cleaning import YearCoverage
from gridcast_pipeline.schemas.monthly import Residential, SiteResidential
from gridcast_pipeline.steps.reading import table_stage

SITES_NAMED = 8


def site_residential(job: Job) -> Output:
    dated = job.timeline.known(residential.by_month(job.table(Residential)), "month")
    if dated.empty:
        return
    by_site = {site: residential.site_rows(dated, site) for site in job.scope.sites}
    yield from ((SiteResidential, rows.assign(site=site)) for site, rows in by_site.items())
    for group, members in job.scope.groups.items():
        rows = dated.loc[dated["site"] == group, residential.COLUMNS].sort_values("month")
        given = [by_site[member] for member in sorted(members) if len(by_site[member])]
        if rows.empty and given:
            rows = residential.summed(given)
            without = sorted(member for member in members if by_site[member].empty)
            if without and job.study.energy.level == "total":
                names = ", ".join(without[:SITES_NAMED]) + (", ..." if len(without) > SITES_NAMED else "")
                message = f"These sites have no residential rows, so all their load counts as non-residential: {names}."
                job.notices.warn("energy", message, group)
        yield SiteResidential, rows.assign(site=group)


STAGES: tuple[Stage, ...] = (table_stage("residential", Residential),)

SITE_RESIDENTIAL = Stage(
    "site_residential",
    "preparation",
    "Each site's monthly residential energy and customers, up to the end of history.",
    (SiteResidential,),
    # Reading YearCoverage places the stage after cleaning, which settles the sites.
    (Step(site_residential, Over.STUDY, (Residential, YearCoverage), ("energy",)),),
)
