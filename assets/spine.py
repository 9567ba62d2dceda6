"""The spine of the pipeline, in order.

    raw_load → outage_corrected_load → spot_stripped_load → weather_normalised_load
      → annual_energy → regression_selection → adjusted_forecast → poe_tables

A stage's inputs are the tables that its steps read, and its place in Dagster's graph follows from those.
"""

from functools import partial

from gridcast_pipeline.models.regression.tables import MODEL_TABLES
from gridcast_pipeline.runtime.stage import Over, Step, Steps, stage
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes, NettedGrowth, ShareItems
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import (
    Corrections,
    Doubts,
    OutageCorrectedLoad,
    SpotLoadLevels,
    SpotStrippedLoad,
    YearCoverage,
)
from gridcast_pipeline.schemas.combined import GrowthRange
from gridcast_pipeline.schemas.decisions import ForecastRulings, ReadingRulings, TransferRulings
from gridcast_pipeline.schemas.energy import (
    AdjustedForecast,
    EnergyBaselines,
    EnergyForecast,
    EnergyHistory,
    EnergyShares,
    PartYearEstimates,
)
from gridcast_pipeline.schemas.groups import GroupChanges, GroupEnergyParts, MemberYears, NewSiteLoad
from gridcast_pipeline.schemas.inputs import Outages, RawLoad, SpotLoadHistory
from gridcast_pipeline.schemas.load_summary import PastPeaks
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.schemas.parents import PastCoincidence, SimulatedCoincidence
from gridcast_pipeline.schemas.peak import PeakBaselines, PeakForecast
from gridcast_pipeline.schemas.power_factors import AssumedFactors, ReactiveLoad
from gridcast_pipeline.schemas.reading import (
    FilesRead,
    LoadSites,
    PackedReadings,
    ReadingCoverage,
    ReadingMonths,
    SiteSpellings,
)
from gridcast_pipeline.schemas.reconciliation import SystemFactors, SystemForecast
from gridcast_pipeline.schemas.solar import PvHistory
from gridcast_pipeline.schemas.transfers import PlannedMoves, PlannedTransfers, TransferItems
from gridcast_pipeline.schemas.weather import (
    NormalisedEnergy,
    SiteWeather,
    UnresponsiveSites,
    WeatherCoefficients,
    WeatherNormalisedLoad,
    WeatherYears,
)
from gridcast_pipeline.steps import (
    energy,
    netting,
    outage_correction,
    reading,
    spot_stripping,
    tables,
    transfers,
    weather,
)
from gridcast_pipeline.steps.energy import ENERGY_TABLES
from gridcast_pipeline.study import grouping


@stage(
    "inputs",
    writes=(RawLoad, ReadingCoverage, ReadingMonths, LoadSites, SiteSpellings, FilesRead, ReactiveLoad, AssumedFactors),
    passes=(PackedReadings,),
    checked=True,
)
def raw_load() -> Steps:
    """Metered demand as half-hourly averages on the study's clock, before any repair."""
    naming = ("sites", "site_defaults", "limits")
    yield Step(reading.read_load, Over.FILES, files="load", settings=naming)
    yield Step(
        reading.join_spellings,
        Over.STUDY,
        reads=(SiteSpellings, PackedReadings),
        settings=(*naming, "inputs.planned_transfers"),
    )
    yield Step(
        reading.assemble_load,
        Over.SITES_READ,
        reads=(PackedReadings,),
        settings=("clock", "limits", "year_end_month", "cleaning"),
    )
    yield Step(
        reading.settle_scope,
        Over.STUDY,
        reads=(ReadingCoverage, ReadingMonths),
        settings=(*reading.TIMELINE_SETTINGS, "cleaning", *grouping.SETTINGS),
    )


@stage(
    "cleaning",
    writes=(OutageCorrectedLoad, Corrections, YearCoverage, Doubts),
    publishes=(Corrections, YearCoverage),
    checked=True,
)
def outage_corrected_load() -> Steps:
    """Load with outages, gaps and unrecorded faults repaired, and restated for declared transfers."""
    yield Step(
        outage_correction.repair_site,
        Over.SITES,
        reads=(RawLoad, Outages, SiteWeather, SpotLoadHistory, ReadingRulings),
        settings=("cleaning",),
    )
    yield Step(
        outage_correction.repair_unforecast_site,
        Over.UNFORECAST_SITES,
        reads=(RawLoad, Outages, SiteWeather, ReadingRulings),
        settings=("cleaning",),
    )
    yield Step(
        outage_correction.restate_transfers,
        Over.STUDY,
        reads=(
            OutageCorrectedLoad,
            Corrections,
            YearCoverage,
            RawLoad,
            Outages,
            SiteWeather,
            ReadingRulings,
            TransferRulings,
        ),
        settings=("cleaning", "sites", "site_defaults"),
    )
    yield Step(
        outage_correction.doubt_again,
        Over.SITES,
        reads=(OutageCorrectedLoad, SiteWeather, SpotLoadHistory, TransferRulings),
        settings=("cleaning",),
    )
    yield Step(
        outage_correction.report_doubts, Over.STUDY, reads=(Doubts, Corrections, ReadingRulings), settings=("cleaning",)
    )
    yield Step(
        outage_correction.settle_scope,
        Over.STUDY,
        reads=(YearCoverage, PlannedTransfers),
        settings=("cleaning", *grouping.SETTINGS),
    )
    yield Step(outage_correction.check_parents, Over.STUDY, settings=("energy", "reconcile_to"))


@stage(
    "cleaning",
    writes=(SpotStrippedLoad, SpotLoadLevels, MemberYears, GroupChanges, NewSiteLoad),
    publishes=(GroupChanges,),
    checked=True,
)
def spot_stripped_load() -> Steps:
    """Corrected load less the metered spot loads, for each site and summed for each group."""
    for sites in (Over.SITES, Over.UNFORECAST_SITES):
        yield Step(
            spot_stripping.strip_site,
            sites,
            reads=(OutageCorrectedLoad, Corrections, SpotLoadHistory, SiteWeather),
            settings=("cleaning",),
        )
    yield Step(spot_stripping.sum_group, Over.GROUPS, reads=(SpotStrippedLoad, YearCoverage), settings=("cleaning",))
    yield Step(spot_stripping.hold_new_sites, Over.STUDY, reads=(SpotStrippedLoad, GroupChanges))


@stage(
    "history",
    writes=(WeatherNormalisedLoad, NormalisedEnergy, WeatherCoefficients, WeatherYears, UnresponsiveSites),
    publishes=(WeatherCoefficients, WeatherYears),
)
def weather_normalised_load() -> Steps:
    """Regresses each hour, month and day type on temperature, and swaps actual weather for normal."""
    yield Step(
        weather.normalise, Over.SITES, reads=(SpotStrippedLoad, PvHistory, SiteWeather), settings=("normalisation",)
    )
    yield Step(weather.group_response, Over.GROUPS, reads=(UnresponsiveSites,))


@stage("history", writes=(EnergyHistory, GroupEnergyParts), publishes=(EnergyHistory, GroupEnergyParts))
def annual_energy() -> Steps:
    """Each complete year's energy, from metered to weather-normalised."""
    yield Step(weather.site_energy, Over.SITES, reads=(OutageCorrectedLoad, NormalisedEnergy, YearCoverage))
    yield Step(weather.group_energy, Over.GROUPS, reads=(EnergyHistory, MemberYears, OutageCorrectedLoad, PvHistory))


@stage(
    "energy",
    writes=MODEL_TABLES + ENERGY_TABLES,
    publishes=ENERGY_TABLES + MODEL_TABLES,
    method=("energy", energy.ALWAYS_RUN),
)
def regression_selection() -> Steps:
    """Regresses yearly energy on every set of one to three drivers, and keeps the simplest model that passes.

    It always runs, whichever method is filed.
    """
    yield Step(
        partial(energy.run_method, energy.ALWAYS_RUN),
        Over.SITES_AND_GROUPS,
        reads=(EnergyHistory, PartYearEstimates, SiteDrivers, GroupChanges),
        settings=("energy", "drivers"),
        only=partial(energy.applies, energy.ALWAYS_RUN),
    )


@stage("energy", writes=(AdjustedForecast, EnergyShares, AdjustmentItems), publishes=(EnergyShares,))
def adjusted_forecast() -> Steps:
    """The filed energy baseline of each site plus its adjustments, at normal weather. Groups are sums."""
    yield Step(
        energy.adjusted_forecast,
        Over.STUDY,
        reads=(EnergyBaselines, AdjustmentItems, ShareItems, EnergyHistory, GroupChanges, ForecastRulings),
        settings=("energy",),
    )


@stage(
    "tables",
    writes=(PeakForecast, EnergyForecast, NettedGrowth, SystemFactors, PlannedMoves, TransferItems),
    publishes=(EnergyForecast, PeakForecast, NettedGrowth, SystemFactors, PlannedMoves, TransferItems),
)
def poe_tables() -> Steps:
    """Energy and seasonal peak demand at POE10, POE50 and POE90, for every site, scenario and year."""
    yield Step(tables.energy_table, Over.STUDY, reads=(AdjustedForecast, WeatherYears, GrowthRange))
    reads = (
        PeakBaselines,
        AdjustmentItems,
        AdjustmentShapes,
        PastPeaks,
        GrowthRange,
        AdjustedForecast,
        ForecastRulings,
    )
    yield Step(tables.peak_table, Over.SITES, reads=reads, settings=("peak",))
    yield Step(tables.peak_table, Over.GROUPS, reads=(*reads, PeakForecast), settings=("peak",))
    made: tuple[Schema, ...] = (PeakForecast, EnergyForecast)
    items: tuple[Schema, ...] = (AdjustmentItems, AdjustmentShapes)
    yield Step(transfers.open_sites, Over.STUDY, reads=(*made, *items, PlannedTransfers))
    yield Step(netting.of_peaks_and_energy, Over.STUDY, reads=made + items, settings=("adjustments",))
    yield Step(
        tables.reconcile,
        Over.STUDY,
        reads=(*made, SimulatedCoincidence, PastCoincidence, SystemForecast),
        settings=("peak", "reconcile_to"),
    )
    # Last, so that a transfer moves just what it says, and a retired site is left with nothing.
    yield Step(transfers.move_peaks_and_energy, Over.STUDY, reads=(*made, PlannedTransfers))


SPINE = (
    raw_load,
    outage_corrected_load,
    spot_stripped_load,
    weather_normalised_load,
    annual_energy,
    regression_selection,
    adjusted_forecast,
    poe_tables,
)
