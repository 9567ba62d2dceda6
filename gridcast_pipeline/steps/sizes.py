"""The step that checks the sizes of inputs against each site's load."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.history import sizes
from gridcast_pipeline.history.sizes import SMALL, Size, high_mw
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.cleaning import OutageCorrectedLoad, YearCoverage
from gridcast_pipeline.schemas.inputs import PvCapacity, PvOutput, SpotLoadHistory
from gridcast_pipeline.schemas.monthly import Residential
from gridcast_pipeline.schemas.ratings import Ratings
from gridcast_pipeline.schemas.sizes import InputSizes
from gridcast_pipeline.steps.adjustments import SMALL_INPUTS

TABLES: tuple[Schema, ...] = tuple(dict.fromkeys((PvCapacity, Residential, *SMALL_INPUTS)))
READS: tuple[Schema, ...] = (YearCoverage, OutageCorrectedLoad, SpotLoadHistory, PvOutput, Ratings, *TABLES)
# A site's highest load is seldom further above its median than this. Within it, no trace need be read.
PEAKINESS = 4


def check(job: Job) -> Output:
    scope, coverage = job.scope, job.table(YearCoverage).dropna(subset="typical_mw").sort_values("year")
    typical_mw = {
        site: size for site, size in zip(coverage["site"], coverage["typical_mw"], strict=True) if site in scope.sites
    }
    typical_mw |= {group: sum(typical_mw.get(site, 0) for site in own) for group, own in scope.groups.items()}
    load_mw = cache(partial(_high_load_mw, job))
    problems, rows = [], []
    for size in (*_of_inputs(job), *_of_sites(job, typical_mw, load_mw)):
        usual_mw = typical_mw.get(size.site)
        if usual_mw is None or (usual_mw and not size.doubted(usual_mw) and not size.doubted(PEAKINESS * usual_mw)):
            continue
        if size.doubted(own_mw := load_mw(size.site)):
            rows.append((size.site, size.subject, size.size_mw, own_mw))
            # A row may be meant for larger sites, or date from before this one lost its load.
            years = coverage if size.for_all_sites else coverage[coverage["site"] == size.site]
            ever_mw = max([own_mw, *years["typical_mw"]]) if size.impossible == "above" else own_mw
            if size.refused(ever_mw, job.study.limits.max_size_ratio):
                problems.append(size.problem(own_mw, refused=True))
            else:
                job.notices.warn("units", str(size.problem(own_mw, refused=False)), size.site)
    if problems:
        raise InputError(*problems)
    yield InputSizes, pd.DataFrame(rows, columns=["site", "subject", "size_mw", "load_mw"])


def _high_load_mw(job: Job, name: str) -> float:
    if name in job.scope.groups:
        return sum(_high_load_mw(job, site) for site in job.scope.groups[name])
    load = job.table(OutageCorrectedLoad, name)
    return high_mw(load.loc[load["timestamp"] >= job.timeline.last_twelve_months.start, "demand_mw"].to_numpy())


def _of_inputs(job: Job) -> Iterator[Size]:
    for schema in TABLES:
        if len(rows := job.table(schema)):
            yield from sizes.of_table(table_name(schema), rows, job.scope.sites)
    yield from sizes.of_ratings(job.table(Ratings))
    start = job.timeline.last_twelve_months.start
    for site in job.sites_in(SpotLoadHistory):
        for name, rows in job.timeline.known(job.table(SpotLoadHistory, site)).groupby("name"):
            recent_mw = rows.loc[rows["timestamp"] >= start, "demand_mw"].to_numpy()
            yield Size(site, f"the spot load '{name}' of spot_load_history", high_mw(recent_mw))
    for site in job.sites_in(PvOutput):
        output_mw = job.timeline.known(job.table(PvOutput, site))["output_mw"].to_numpy()
        # Output may be that of one plant of any size, which stands in for the fleet.
        yield Size(site, "pv_output", 0 if job.study.pv.plant_mw else high_mw(output_mw))


def _of_sites(job: Job, typical_mw: dict[str, float], load_mw: Callable[[str], float]) -> Iterator[Size]:
    """A site against the metered parent that holds its load, and against the study's other sites."""
    scope = job.scope
    for parent in sorted(set(scope.parents.values()) & set(scope.sites)):
        children = [name for name, own in scope.parents.items() if own == parent]
        for child in children:
            yield Size(parent, f"the load of {child}, which is under it", load_mw(child), high=1.5)
        yield Size(parent, "the load of all the sites under it", sum(map(load_mw, children)), SMALL, np.inf, "")
    ordered = sorted((size, site) for site, size in typical_mw.items() if site in scope.sites and size > 0)
    if ordered and ordered[0][0] < SMALL * ordered[-1][0]:
        middle = ordered[(len(ordered) - 1) // 2][1]
        for _, site in ordered:
            yield Size(site, f"the load of {middle}, a site of middling size", load_mw(middle), SMALL, 1 / SMALL, "")
