"""Puts one site's further charts together. A large study has them for few sites, so that it stays quick and small."""

from collections.abc import Callable, Mapping

from markupsafe import Markup

from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.history.load import LOAD_TABLES, load_history
from gridcast_pipeline.models.energy.interface import EnergyInputs
from gridcast_pipeline.outputs.report.detail import average_demand, by_site, candidates, days, drivers, technologies
from gridcast_pipeline.outputs.report.detail.paths import Paths
from gridcast_pipeline.outputs.report.forecasts import MEASURES, Read, site_forecasts
from gridcast_pipeline.outputs.report.layout import Figure, Grid, render
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.energy import EnergyHistory, PartYearEstimates
from gridcast_pipeline.schemas.groups import GroupChanges
from gridcast_pipeline.schemas.models import ModelCandidates, SiteDrivers
from gridcast_pipeline.schemas.weather import WeatherNormalisedLoad
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.report import FEW_SITES
from gridcast_pipeline.study.sites import Site

_TABLES: tuple[Schema, ...] = (
    *(measure.schema for measure in MEASURES),
    *technologies.READS,
    *average_demand.READS,
    *by_site.READS,
    *LOAD_TABLES,
    SiteDrivers,
    WeatherNormalisedLoad,
    ModelCandidates,
    PartYearEstimates,
    GroupChanges,
)
READS = tuple(dict.fromkeys(_TABLES))
SETTINGS = ("energy", "drivers", "adjustments")


def is_detailed(study: Study, scope: Scope, name: str) -> bool:
    if name == TOTAL:
        return len(scope.with_forecasts) > 1
    return len(scope.sites) <= FEW_SITES or study.report.details(name)


def section(
    name: str,
    table: Read,
    members: Mapping[str, Read],
    planned: Mapping[str, Read],
    site: Site,
    study: Study,
    timeline: Timeline,
    energy_inputs: Callable[[], EnergyInputs],
) -> Markup:
    """`table` gives the rows of each of READS for the site or group, and `members` those of each of a group's sites.

    `planned` are its sites that have a forecast but no model.
    """
    complete = sorted(table(EnergyHistory)["year"].tolist())
    paths = Paths(study, timeline, range(min([*complete, timeline.last_history_year]), timeline.last_forecast_year + 1))
    forecasts, effects = site_forecasts(table, timeline), technologies.energy_effects_gwh(table)
    used, parts = drivers.driver_figures(table, paths)
    load = load_history(table, site)
    profiles = (
        list(days.normalised_days(load, table(WeatherNormalisedLoad), complete[-1], timeline)) if complete else []
    )
    best = candidates.leaders(rows, energy_inputs()) if (rows := candidates.candidate_rows(table)) else []
    site_figures, site_grids = _of_sites(name, table, members, planned, paths)
    return render(
        "detail.html",
        drivers=used,
        parts=parts,
        technologies=[
            *technologies.uptake_figures(list(members.values()) or [table], paths),
            *technologies.energy_figures(table, effects, paths),
            *technologies.build_up_figure(table, forecasts[0], paths),
        ],
        load_factors=technologies.load_factor_grid(table, paths),
        shares=list(technologies.share_figures(table, forecasts, effects, paths)),
        days=[*profiles, *days.shapes_by_year(load, complete, timeline)],
        fits=[
            *([candidates.leader_figure(best, table, effects, paths)] if best else []),
            *average_demand.figures(table, paths),
        ],
        leaders=candidates.leader_grid(best),
        site_figures=site_figures,
        site_grids=site_grids,
    )


def _of_sites(
    name: str, table: Read, members: Mapping[str, Read], planned: Mapping[str, Read], paths: Paths
) -> tuple[list[Figure], list[Grid]]:
    if not 1 < len(members) <= FEW_SITES:
        return [], []
    gwh = by_site.energy_by_site({name: table, **members, **planned}, paths)
    grids = [
        by_site.energy_grid(gwh, paths),
        *by_site.share_grid(table, members, paths),
        by_site.accuracy_grid({name: table, **members}, paths),
    ]
    return list(by_site.energy_figure(gwh, paths)), grids
