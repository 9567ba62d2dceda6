"""The stages that read every input but the load. Each is described by its schema, and is empty without its files."""

from dataclasses import replace
from functools import partial
from inspect import getdoc

from gridcast_pipeline.models.adjustments.registry import OWN_INPUTS
from gridcast_pipeline.outputs.report.template.mapping import MAPPING, TEMPLATE
from gridcast_pipeline.runtime.stage import Over, Stage, Step, Steps, stage
from gridcast_pipeline.schemas.base import Schema, dtypes, table_name
from gridcast_pipeline.schemas.cleaning import InputCorrections
from gridcast_pipeline.schemas.decisions import DecisionRows, InputRulings
from gridcast_pipeline.schemas.inputs import (
    Drivers,
    Outages,
    Postcodes,
    PvCapacity,
    PvFleetRatios,
    PvOutput,
    SpotLoadForecast,
    SpotLoadHistory,
    Vehicles,
    Weather,
)
from gridcast_pipeline.schemas.monthly import Residential
from gridcast_pipeline.schemas.ratings import Ratings
from gridcast_pipeline.schemas.reading import FilesRead, LoadSites, PackedReadings, SiteSpellings
from gridcast_pipeline.schemas.reconciliation import SystemForecast
from gridcast_pipeline.schemas.report import TemplateMapping
from gridcast_pipeline.schemas.transfers import PlannedTransfers
from gridcast_pipeline.schemas.weather import Temperature
from gridcast_pipeline.steps import decisions as deciding
from gridcast_pipeline.steps import ratings as rating
from gridcast_pipeline.steps import reading, reports, slips, transfers
from gridcast_pipeline.study import grouping
from gridcast_pipeline.study.model import RULINGS

OPTIONAL = "optional_inputs"
SMALL_TABLES: tuple[Schema, ...] = (*OWN_INPUTS, SystemForecast)


def small_table(kind: str, schema: Schema, group: str = OPTIONAL) -> Stage:
    """The stage that reads `[[inputs.KIND]]` as a small table."""
    writes = (schema, FilesRead) if "station" in dtypes(schema) else (schema,)
    writes = (*writes, InputCorrections) if kind in slips.CHECKED else writes
    steps = (_read_records(kind, schema), *_check_slips(schema))
    return Stage(kind, group, getdoc(schema) or "", steps, writes, checked=True)


def traces(kind: str, schema: Schema) -> Stage:
    """The stage that reads `[[inputs.KIND]]` as half-hourly traces. The schema has one column in MW."""
    steps = (
        Step(partial(reading.read_intervals, schema), Over.FILES, (LoadSites,), ("limits",), files=kind),
        Step(partial(reading.assemble, kind, schema), Over.SITES_READ, (PackedReadings,), ("clock", "limits")),
    )
    return Stage(
        kind, OPTIONAL, getdoc(schema) or "", steps, (schema, FilesRead), passes=(PackedReadings,), checked=True
    )


def _read_records(kind: str, schema: Schema) -> Step:
    """The schema says all: a column is optional if it is nullable or has a default, its suffix is its unit, its checks
    are its range, and `Config.unique` is the key on which duplicates merge. `site` and `scenario` may be blank.
    """
    columns = dtypes(schema)
    settings = ("clock", "year_end_month", "scenarios", "limits")
    return Step(
        partial(reading.read_records, schema),
        Over.STUDY,
        reads=(LoadSites,) if "site" in columns else (),
        settings=settings + (("sites", "site_defaults", "weather") if "station" in columns else ()),
        files=kind,
    )


def _also_reading(main: Stage, schema: Schema) -> Stage:
    """The stage with a small table that only qualifies its input, and is not worth an asset."""
    return replace(main, steps=(*main.steps, _read_records(table_name(schema), schema)), writes=(*main.writes, schema))


def _with_postcodes(main: Stage) -> Stage:
    """The stage with the table that gives postcodes to sites, which its files may need."""
    first = Step(reading.read_postcodes, Over.STUDY, settings=("limits",), files="postcodes")
    own, *later = main.steps
    steps = (first, replace(own, reads=(*own.reads, Postcodes)), *later)
    return replace(main, steps=steps, writes=(*main.writes, Postcodes))


def _check_slips(schema: Schema) -> Steps:
    if table_name(schema) in slips.CHECKED:
        yield Step(partial(slips.check, schema), Over.STUDY, reads=(schema, InputRulings), settings=("drivers",))


weather = small_table("weather", Weather, group="inputs")
drivers = small_table("drivers", Drivers)
outages = small_table("outages", Outages)
spot_load_history = traces("spot_load_history", SpotLoadHistory)
spot_load_forecast = small_table("spot_load_forecast", SpotLoadForecast)
pv_capacity = _with_postcodes(small_table("pv_capacity", PvCapacity))
pv_output = _also_reading(traces("pv_output", PvOutput), PvFleetRatios)
vehicles = small_table("vehicles", Vehicles)
residential = small_table("residential", Residential)
temperature = small_table("temperature", Temperature)


@stage(OPTIONAL, writes=(DecisionRows, *deciding.RULINGS, InputRulings), checked=True)
def decisions() -> Steps:
    """The analyst's decisions, from their table and from the study file, dealt out to the sites that they are for."""
    settings = ("cleaning", RULINGS, "ignore_decisions", "energy", "adjustments", "limits", "clock", "scenarios")
    yield Step(deciding.read_decisions, Over.STUDY, reads=(LoadSites, Weather), settings=settings, files="decisions")


@stage(OPTIONAL, writes=(Ratings,), publishes=(Ratings,), checked=True)
def ratings() -> Steps:
    """What each site and group can carry, from `[[inputs.ratings]]` and `rating_mw`."""
    settings = ("limits", "seasons", "year_end_month", *grouping.SETTINGS)
    yield Step(rating.read, Over.STUDY, reads=(LoadSites, SiteSpellings), settings=settings, files="ratings")
    yield Step(rating.tell_of_sites, Over.STUDY, settings=("limits",), files="sites")


@stage(OPTIONAL, writes=(PlannedTransfers,), checked=True)
def planned_transfers() -> Steps:
    """Load that is planned to move between sites, which may open a substation or retire one."""
    settings = ("limits", "scenarios", "seasons", "clock", "year_end_month", *grouping.SETTINGS)
    yield Step(transfers.read, Over.STUDY, reads=(LoadSites,), settings=settings, files="planned_transfers")


# One stage reads them all, because each asset costs a run more than these small files do.
@stage(OPTIONAL, writes=(*SMALL_TABLES, InputCorrections), checked=True)
def adjustment_inputs() -> Steps:
    """The small inputs that adjustments have of their own, such as batteries, and any system forecast."""
    for schema in SMALL_TABLES:
        yield _read_records(table_name(schema), schema)
    yield Step(
        partial(slips.check_each, OWN_INPUTS), Over.STUDY, reads=(*OWN_INPUTS, InputRulings), settings=("drivers",)
    )


@stage(OPTIONAL, writes=(TemplateMapping,), checked=True)
def template_mapping() -> Steps:
    """The mapping of results to cells, checked against the user's template workbook."""
    yield Step(reports.read_mapping, Over.STUDY, files=MAPPING, settings=("limits",))
    yield Step(
        reports.check_template, Over.STUDY, reads=(TemplateMapping,), files=TEMPLATE, settings=("inputs", "limits")
    )
