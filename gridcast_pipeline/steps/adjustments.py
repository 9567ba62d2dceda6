"""Steps that work out every adjustment."""

from functools import cache

import pandas as pd

from gridcast_pipeline.core.traces import profile_rows
from gridcast_pipeline.history.load import LOAD_TABLES
from gridcast_pipeline.history.solar.capacity import added_capacity
from gridcast_pipeline.history.solar.estimate import from_capacity_factor
from gridcast_pipeline.models.adjustments import load_factors, new_sites, shares
from gridcast_pipeline.models.adjustments.demand import of_group
from gridcast_pipeline.models.adjustments.interface import AdjustmentInputs
from gridcast_pipeline.models.adjustments.registry import ADJUSTMENTS, READS, site_items, site_shapes
from gridcast_pipeline.models.adjustments.rows import refuse_group_rows, warn_of_repeats
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustment_inputs import (
    ChargingProfiles,
    EfficiencyShares,
)
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes, ShareItems, SpotLoadFactors
from gridcast_pipeline.schemas.base import Schema, empty
from gridcast_pipeline.schemas.cleaning import SpotLoadLevels
from gridcast_pipeline.schemas.inputs import PvCapacity, SmallInput
from gridcast_pipeline.schemas.solar import PvFactors, SitePvCapacity
from gridcast_pipeline.study.base import TOTAL

ADJUSTMENT_TABLES: tuple[Schema, ...] = (AdjustmentItems, AdjustmentShapes)
SMALL_INPUTS: tuple[Schema, ...] = tuple(schema for schema in READS if issubclass(schema, SmallInput))


def of_site(job: Job) -> Output:
    inputs = AdjustmentInputs(job.site, job.study, job.timeline, cache(job.table), job.notices)
    items = site_items(inputs)
    unsized = (items["unit"] == shares.SHARE).to_numpy()
    if unsized.any():
        yield ShareItems, items[unsized]
        items = items[~unsized]
    yield AdjustmentItems, items
    yield AdjustmentShapes, site_shapes(inputs)
    yield SpotLoadFactors, load_factors.past_factors(inputs)


def of_planned_site(job: Job) -> Output:
    """Its own loads and PV. A row for every site is not for it, as that comes with the load it is given."""

    @cache
    def named(schema: Schema) -> pd.DataFrame:
        if schema in (SitePvCapacity, PvFactors):
            return pv.get(schema, empty(schema))
        rows = job.table(schema)
        if schema in (ChargingProfiles, *LOAD_TABLES):
            return rows
        # The latest load of a site that has some readings holds its metered spot loads.
        return rows[(rows["site"] == job.name) & (schema is not SpotLoadLevels)]

    pv = _new_pv(job, given) if len(given := named(PvCapacity)) else {}
    # Savings are made on load that was there before, which a site without a model does not have.
    own = {name: each for name, each in ADJUSTMENTS.items() if name not in ("efficiency", "tariff_reform")}
    used = {schema for adjustment in own.values() for schema in adjustment.reads}
    for schema in SMALL_INPUTS:
        for file in () if schema in used else sorted(set(named(schema)["source_file"])):
            message = f"Its rows in {file} are not used, as it has no model. Give them to the site whose load it takes."
            job.notices.warn("adjustments", message)
    inputs = AdjustmentInputs(job.site, job.study, job.timeline, named, job.notices)
    yield AdjustmentItems, site_items(inputs, own)
    yield AdjustmentShapes, site_shapes(inputs, own)


def _new_pv(job: Job, given: pd.DataFrame) -> dict[Schema, pd.DataFrame]:
    study = job.study
    capacity = added_capacity(given, study.scenarios, job.timeline, study.pv, job.notices)
    factors = from_capacity_factor(job.site, study.clock_minutes, study.pv, job.notices)
    return {SitePvCapacity: capacity, PvFactors: profile_rows(factors).assign(route="capacity_factor")}


def of_new_site(job: Job) -> Output:
    inputs = AdjustmentInputs(job.site, job.study, job.timeline, cache(job.table), job.notices)
    held = {new_sites.NAME: new_sites.ADJUSTMENT}
    yield AdjustmentItems, site_items(inputs, held)
    yield AdjustmentShapes, site_shapes(inputs, held)


def of_members(job: Job) -> Output:
    for schema in SMALL_INPUTS:
        if (rows := job.table(schema)).empty:
            continue
        refuse_group_rows(rows, job.name)
        if schema not in (ChargingProfiles, EfficiencyShares) and job.name == TOTAL:
            warn_of_repeats(rows, len(job.members), job.notices)
    sites = sorted({*job.members, *job.new, *job.planned})
    items, shapes = ({site: of_group(site, job.table(schema, site)) for site in sites} for schema in ADJUSTMENT_TABLES)
    # A group's limit and reconciliation set apart the load of sites that have no model, by this name.
    items |= {site: items[site].assign(adjustment=new_sites.NAME) for site in job.planned}
    yield AdjustmentItems, pd.concat(items.values())
    yield AdjustmentShapes, pd.concat(shapes.values())
    if metered := sorted(set(job.sites_in(SpotLoadFactors)) & set(job.members)):
        yield SpotLoadFactors, load_factors.summed(pd.concat(job.table(SpotLoadFactors, site) for site in metered))
