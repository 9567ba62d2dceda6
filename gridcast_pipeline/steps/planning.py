"""Steps that set each forecast against its site's ratings."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from math import isnan

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.traces import LoadHistory
from gridcast_pipeline.history.load import LOAD_TABLES, load_history
from gridcast_pipeline.history.power_factor import tangent
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.planning.origins import Blend, Origin, shares_held
from gridcast_pipeline.models.planning.sample import Sample, sample_of
from gridcast_pipeline.models.planning.table import KEYS, curve_rows, exceedance_rows, highest_loading, planning_rows
from gridcast_pipeline.outputs.report.forecasts import records
from gridcast_pipeline.outputs.report.shortfalls import shortfall_rows
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import Schema, empty
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.parents import RatingExceedance
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast
from gridcast_pipeline.schemas.planning import DurationCurves, Planning, Shortfalls
from gridcast_pipeline.schemas.power_factors import STATED, UNKNOWN, PowerFactors
from gridcast_pipeline.schemas.ratings import Ratings
from gridcast_pipeline.schemas.transfers import PlannedMoves
from gridcast_pipeline.study.model import Study

READS: tuple[Schema, ...] = (
    *(Ratings, PowerFactors, PeakForecast, MinimumForecast, EnergyForecast),
    *(AdjustmentItems, AdjustmentShapes),
    *LOAD_TABLES,
)
TOPIC = "planning"
# A season's whole curve is drawn if demand reaches this share of a rating, or if no other season comes nearer.
NEAR = 0.8


def lists_all(wanted: bool, study: Study, scope: Scope, name: str) -> bool:
    """Whether a study with a table of ratings, which lists every site, is the kind that is `wanted`."""
    return bool(study.inputs.ratings) == wanted


def of_site(always: bool, job: Job) -> Output:
    """A site that has neither a rating nor a power factor reads nothing more, unless the study lists all."""
    if always or _is_planned_for(job, job.name):
        yield from _tables(_Sites(job), job.name)


def of_takers(job: Job) -> Output:
    """Sites that take load in planned transfers are done again, with each part in the shape of its origin."""
    sites = _Sites(job, job.table(PlannedMoves))
    for name in sorted({*sites.moves["to_site"], *job.scope.planned}):
        if job.sites_in(Ratings) or any(_is_planned_for(job, own) for own in sites.origins_of(name)):
            yield from ((schema, rows.assign(site=name)) for schema, rows in _tables(sites, name))


def sum_up(job: Job) -> Output:
    """Only rated sites are read."""
    rated, planned = job.sites_in(Ratings), job.sites_in(Planning)
    if idle := set(rated) - set(planned):
        job.notices.note(TOPIC, f"These have a rating but no peak forecast to set against it: {listed(idle)}.")
    if not (names := [name for name in rated if name in planned]):
        return
    rows = pd.concat(job.table(Planning, name) for name in names)
    in_mva = (rows["firm_mva"].notna() & rows["rating_mw"].isna()) | rows["total_mva"].notna()
    if unknown := set(rows.loc[in_mva & (rows["power_factor_source"] == UNKNOWN), "site"]):
        job.notices.warn(
            TOPIC,
            f"No power factor is known for {listed(unknown)}, so MW is set against ratings in MVA. At a factor of "
            "0.95, demand would be 5% higher. Set power_factor, or give MVAr beside the load.",
        )
    rated_then = rows["firm_mva"].notna() | rows["total_mva"].notna() | rows["reverse_mva"].notna()
    for season, own in rows[~rated_then & (rows["demand_mw"] > 0)].groupby("season"):
        job.notices.note(TOPIC, f"No rating holds in some or all {season} forecasts of {listed(set(own['site']))}.")
    yield Shortfalls, shortfall_rows(rows[rows["scenario"] == job.study.main_scenario], job.timeline)


def _is_planned_for(job: Job, name: str) -> bool:
    return name in job.sites_in(Ratings) or bool((job.table(PowerFactors, name)["source"] != UNKNOWN).any())


class _Sites:
    """Reads each site's load once, however many seasons and takers need it."""

    def __init__(self, job: Job, moves: pd.DataFrame | None = None) -> None:
        self.job = job
        self.moves = empty(PlannedMoves) if moves is None else moves
        self.table: Callable[[Schema, str], pd.DataFrame] = cache(job.table)
        self._load, self._adjustments = cache(self._read_load), cache(self._read_adjustments)

    def origins_of(self, name: str) -> list[str]:
        """The site, then all from which load may come to it, the earliest first."""
        found, moves = [name], sorted(tuples(self.moves, "year", "from_site", "to_site"))
        for site in found:
            found += dict.fromkeys(giver for _, giver, taker in moves if taker == site and giver not in found)
        return found

    def blend(self, name: str, peaks: pd.DataFrame) -> tuple[Blend, str]:
        """With the source of its power factor. A site's own factor, if it has one, holds for all that it takes."""
        season, shares = peaks["season"].iloc[0], shares_held(name, self.moves, peaks)
        factors = {site: factor for site in self.origins_of(name) if (factor := self._factor(site, season))}
        # Only a site with no load of its own borrows a factor.
        borrowed = factors if name not in self.job.sites_in(PowerFactors) else {}
        first = factors.get(name) or next(iter(borrowed.values()), (0.0, UNKNOWN))
        origins = []
        for site in shares:
            rows = peaks if site == name else _aligned(self.table(PeakForecast, site), peaks)
            mvar_per_mw, _ = factors.get(name) or factors.get(site) or first
            given = self.table(EnergyForecast, site), self._adjustments(site), self._sample(site, season)
            origins.append(Origin(rows, *given, mvar_per_mw, self.job.timeline))
        return Blend(origins, list(shares.values())), first[1]

    def _sample(self, site: str, season: str) -> Sample | None:
        """The loads that a new site has of its own take the shape of its first giver."""
        loads = filter(None, map(self._load, self.origins_of(site)))
        return next(filter(None, (sample_of(load, season, self.job.timeline) for load in loads)), None)

    def _factor(self, site: str, season: str) -> tuple[float, str] | None:
        """MVAr per MW, and its source. A new site has no row, but may have a setting."""
        for own, mvar_per_mw, source in tuples(self.table(PowerFactors, site), "season", "mvar_per_mw", "source"):
            if own == season:
                return None if source == UNKNOWN else (mvar_per_mw, source)
        settings = None if self.job.name else self.job.study.site(site)
        return (tangent(settings.power_factor), STATED) if settings and settings.power_factor else None

    def _read_load(self, site: str) -> LoadHistory | None:
        settings = self.job.site if self.job.name else self.job.study.site(site)
        if settings is None or site not in self.job.sites_in(LOAD_TABLES[0]):
            return None
        return load_history(partial(self.job.table, site=site), settings)

    def _read_adjustments(self, site: str) -> DemandAdjustments:
        items = self.job.table(AdjustmentItems, site)
        return DemandAdjustments(items[np.asarray(items["measure"] == "peak")], self.job.table(AdjustmentShapes, site))


def _aligned(rows: pd.DataFrame, peaks: pd.DataFrame) -> pd.DataFrame:
    """Another site's peaks in the order of these, and nil in any season that it lacks."""
    in_mw = [name for name in rows.columns if name.endswith("_mw")]
    return peaks[list(KEYS)].merge(rows[[*KEYS, *in_mw]], "left").fillna(dict.fromkeys(in_mw, 0.0))


def _tables(sites: _Sites, name: str) -> Iterator[tuple[Schema, pd.DataFrame]]:
    job, ratings = sites.job, list(records(sites.table(Ratings, name)))
    limited = any(not isnan(row["reverse_mva"]) for row in ratings)
    minimums = sites.table(MinimumForecast, name) if limited else empty(MinimumForecast)
    seasons = []
    for _, peaks in sites.table(PeakForecast, name).groupby("season", sort=False):
        blend, source = sites.blend(name, peaks.reset_index(drop=True))
        seasons.append((blend, planning_rows(blend, source, ratings, minimums, job.timeline)))
    if not seasons:
        return
    yield Planning, (planning := pd.concat([rows for _, rows in seasons], ignore_index=True))
    if any(not isnan(row["rating_mw"]) for row in ratings):
        yield RatingExceedance, exceedance_rows(planning)
    loadings = [highest_loading(rows) for _, rows in seasons]
    drawn = [own for own, share in zip(seasons, loadings, strict=True) if share and share >= min(max(loadings), NEAR)]
    if drawn:
        yield DurationCurves, pd.concat(curve_rows(*own, job.study.main_scenario, job.timeline) for own in drawn)
