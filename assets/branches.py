"""The stages that join the spine in every run: weather, PV, drivers, adjustments, peak and minimum demand."""

from gridcast_pipeline.history.load import LOAD_TABLES
from gridcast_pipeline.history.weather.response import FELT_TABLES
from gridcast_pipeline.models.adjustments.registry import READS
from gridcast_pipeline.models.energy import outlook
from gridcast_pipeline.models.peak.simulation import assembly, training
from gridcast_pipeline.models.regression.tables import MODEL_TABLES
from gridcast_pipeline.outputs.report import section
from gridcast_pipeline.outputs.report.detail import section as detail
from gridcast_pipeline.runtime.stage import Over, Step, Steps, stage
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, NettedGrowth, ShareItems, SpotLoadFactors
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import Corrections, Doubts, InputCorrections, SpotStrippedLoad, YearCoverage
from gridcast_pipeline.schemas.combined import GrowthRange, NetworkGrowth, NetworkPeaks
from gridcast_pipeline.schemas.decisions import (
    DecidedSteps,
    DecisionRows,
    Decisions,
    ForecastRulings,
    InputRulings,
    StationRulings,
    StepRulings,
)
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory, PartYearEstimates
from gridcast_pipeline.schemas.findings import Findings, SiteGrowth, SiteSigns
from gridcast_pipeline.schemas.groups import GroupChanges, MemberYears, NewSiteLoad
from gridcast_pipeline.schemas.inputs import Drivers, PvCapacity, PvFleetRatios, PvOutput, RawLoad, Weather
from gridcast_pipeline.schemas.load_summary import (
    CorrectedSeasons,
    DailyLoad,
    DoubtedSteps,
    LatestLevels,
    LevelSteps,
    PastPeaks,
    RestatedLoad,
    YearlyLevels,
)
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.schemas.parents import (
    CoincidentPeaks,
    Diversity,
    PastCoincidence,
    SimulatedCoincidence,
)
from gridcast_pipeline.schemas.peak import (
    MinimumContributions,
    MinimumForecast,
    PeakForecast,
    PeakHistory,
    RecentMinimums,
    SimulationFits,
)
from gridcast_pipeline.schemas.power_factors import PowerFactors
from gridcast_pipeline.schemas.reading import ReadingMonths
from gridcast_pipeline.schemas.reconciliation import SystemForecast
from gridcast_pipeline.schemas.report import DetailSections, HistorySections, SiteSections, SiteSummaries
from gridcast_pipeline.schemas.sizes import InputSizes
from gridcast_pipeline.schemas.solar import PvClearSky, PvCoefficients, PvFactors, PvHistory, SitePvCapacity
from gridcast_pipeline.schemas.system_peaks import SystemPeakTimes
from gridcast_pipeline.schemas.transfers import PlannedTransfers, TransferItems
from gridcast_pipeline.schemas.weather import CandidateWeather, SiteWeather, StationChoices, WeatherNormalisedLoad
from gridcast_pipeline.steps import adjustments as adjusting
from gridcast_pipeline.steps import (
    decisions,
    drivers,
    energy,
    minimum,
    netting,
    peak,
    pv_uptake,
    reports,
    scenario_order,
    sizes,
    solar,
    system_peaks,
    tables,
    transfers,
    weather,
)
from gridcast_pipeline.steps import findings as finding
from gridcast_pipeline.steps import power_factors as factors
from gridcast_pipeline.steps.adjustments import ADJUSTMENT_TABLES
from gridcast_pipeline.steps.load_summary import pool_sites, summarise
from gridcast_pipeline.study import grouping


@stage(
    "cleaning",
    writes=(SiteWeather, StationChoices, InputCorrections),
    publishes=(StationChoices,),
    passes=(CandidateWeather,),
    checked=True,
)
def site_weather() -> Steps:
    """Each site's daily weather: a weighted mix of its stations, screened, spliced and with short gaps filled."""
    yield Step(
        weather.screen_stations,
        Over.STUDY,
        reads=(Weather, InputRulings),
        settings=("sites", "site_defaults", "weather", "normalisation"),
    )
    yield Step(weather.choose_stations, Over.SITES, reads=(RawLoad, CandidateWeather), only=weather.chooses_stations)
    # Reading StationRulings places the stage after the decisions, whose stations come with the scope.
    yield Step(
        weather.mix_stations,
        Over.STUDY,
        reads=(Weather, ReadingMonths, StationChoices, StationRulings, InputRulings, RawLoad),
        settings=("sites", "site_defaults", "weather"),
    )


@stage("cleaning", writes=(InputSizes,), checked=True)
def input_sizes() -> Steps:
    """Checks PV, spot loads, other inputs and ratings against each site's load, to catch a wrong unit."""
    yield Step(sizes.check, Over.STUDY, reads=sizes.READS, settings=("limits", "pv"))


@stage("cleaning", writes=(SiteWeather,), checked=True)
def group_weather() -> Steps:
    """Each group's daily weather: that of its sites, weighted by their typical load."""
    yield Step(weather.mix_sites, Over.GROUPS, reads=(SiteWeather, YearCoverage))


@stage(
    "history", writes=(PvHistory, PvFactors, SitePvCapacity, PvCoefficients, PvClearSky, InputCorrections), checked=True
)
def pv_history() -> Steps:
    """Estimates the rooftop PV hidden in metered load, and its output per MW by month and half-hour."""
    reads = (PvCapacity, PvOutput, PvFleetRatios, YearCoverage, SiteWeather, InputRulings)
    yield Step(solar.site_pv, Over.SITES, reads=reads, settings=("pv",), only=pv_uptake.lacks_uptake)
    # Apart, so that without an uptake model a change of drivers does not redo this work.
    yield Step(
        pv_uptake.site_pv, Over.SITES, reads=(*reads, Drivers), settings=("pv", "drivers"), only=pv_uptake.has_uptake
    )
    yield Step(solar.closed_site_pv, Over.UNFORECAST_SITES, reads=reads, settings=("pv",), only=solar.has_closed)
    yield Step(solar.group_pv, Over.GROUPS, reads=(PvHistory, YearCoverage, MemberYears))
    # By now every input has been screened, so a `keep` that matches nothing is known.
    yield Step(decisions.report_idle_readings, Over.STUDY, reads=(DecisionRows, Corrections, InputCorrections))


@stage("history", writes=(PowerFactors,), publishes=(PowerFactors,), checked=True)
def power_factors() -> Steps:
    """Each site's power factor at its seasonal peaks: measured from MVAr or MVA beside its load, or as stated."""
    yield Step(factors.of_site, Over.SITES, reads=factors.READS)
    yield Step(factors.of_group, Over.GROUPS, reads=(*factors.READS, PowerFactors), settings=("groups",))


@stage("history", writes=(SiteDrivers, *MODEL_TABLES), publishes=(SiteDrivers,), checked=True)
def site_drivers() -> Steps:
    """Gives each declared driver a value for every site, scenario and year, extended or built as the study says."""
    yield Step(drivers.declared, Over.STUDY, reads=(Drivers, SitePvCapacity), settings=("drivers",))
    yield Step(drivers.of_site, Over.SITES, reads=(Drivers, SitePvCapacity), settings=("drivers",))
    yield Step(drivers.of_group, Over.GROUPS, reads=(Drivers, SitePvCapacity, SiteDrivers), settings=("drivers",))


@stage("history", writes=(PartYearEstimates,), publishes=(PartYearEstimates,))
def part_year() -> Steps:
    """Estimates the energy of the year in which history ends. It runs when `energy.part_year.estimate` is set."""
    yield Step(
        energy.site_part_year,
        Over.SITES,
        reads=(EnergyHistory, WeatherNormalisedLoad, PvHistory),
        settings=("energy",),
        only=energy.part_year_wanted,
    )
    yield Step(
        energy.group_part_year, Over.GROUPS, reads=(EnergyHistory, PartYearEstimates), only=energy.part_year_wanted
    )


@stage(
    "history",
    writes=(
        *(DailyLoad, PastPeaks, LatestLevels, YearlyLevels, RestatedLoad, CorrectedSeasons),
        *(LevelSteps, DecidedSteps, DoubtedSteps),
    ),
    publishes=(CorrectedSeasons,),
)
def load_summary() -> Steps:
    """Daily extremes, past peaks, and the levels, steps and recent days that `combined` starts from."""
    yield Step(
        summarise,
        Over.SITES_AND_GROUPS,
        reads=(*LOAD_TABLES, *FELT_TABLES, EnergyHistory, PartYearEstimates, GroupChanges, Doubts, StepRulings),
        settings=("peak", "energy"),
    )


@stage("history", writes=(NetworkGrowth, NetworkPeaks))
def network_patterns() -> Steps:
    """How the study's median site grows and how its peaks move, for `combined` to start each site from."""
    past = (EnergyHistory, YearlyLevels, CorrectedSeasons, SiteDrivers)
    yield Step(pool_sites, Over.STUDY, reads=past, settings=("energy", "drivers"))


@stage(
    "energy",
    writes=(*ADJUSTMENT_TABLES, ShareItems, SpotLoadFactors),
    publishes=(*ADJUSTMENT_TABLES, SpotLoadFactors),
    checked=True,
)
def adjustments() -> Steps:
    """The arithmetic of every adjustment that is made after the models, line by line."""
    yield Step(adjusting.of_site, Over.SITES, reads=READS, settings=("adjustments",))
    yield Step(adjusting.of_new_site, Over.UNFORECAST_SITES, reads=(NewSiteLoad,), settings=("adjustments",))
    yield Step(
        adjusting.of_planned_site, Over.PLANNED_SITES, reads=(*READS, PvCapacity), settings=("adjustments", "pv")
    )
    yield Step(adjusting.of_members, Over.GROUPS, reads=(*ADJUSTMENT_TABLES, SpotLoadFactors, *adjusting.SMALL_INPUTS))
    sizes = (PlannedTransfers, SpotStrippedLoad, AdjustmentItems, ForecastRulings)
    yield Step(transfers.check_sizes, Over.STUDY, reads=sizes)
    yield Step(tables.check_system_forecast, Over.STUDY, reads=(SystemForecast,), settings=("reconcile_to",))


@stage(
    "demand",
    writes=(PeakHistory, *system_peaks.WRITES),
    publishes=(PeakHistory, *system_peaks.WRITES),
    passes=(SystemPeakTimes,),
)
def peak_history() -> Steps:
    """Fits each past season's daily peaks to weather, and replays other years' weather to find its POE levels."""
    yield Step(peak.correct_peaks, Over.SITES_AND_GROUPS, reads=(*LOAD_TABLES, *FELT_TABLES), settings=("peak",))
    yield Step(system_peaks.find_times, Over.STUDY, reads=(SpotStrippedLoad,), settings=system_peaks.SETTINGS)
    yield Step(
        system_peaks.correct_demand,
        Over.SITES_AND_GROUPS,
        reads=(*LOAD_TABLES, *FELT_TABLES, SystemPeakTimes),
        settings=("peak",),
        only=system_peaks.wanted,
    )


@stage("demand", writes=(PastCoincidence,))
def past_coincidence() -> Steps:
    """What each site and group drew at its parent's recent peaks."""
    yield Step(tables.in_the_past, Over.STUDY, reads=(SpotStrippedLoad,))


@stage(
    "tables",
    writes=(MinimumForecast, MinimumContributions, TransferItems),
    publishes=(MinimumForecast, MinimumContributions),
    passes=(SimulationFits, RecentMinimums),
)
def minimum_forecast() -> Steps:
    """Minimum demand at POE10, POE50 and POE90 for each season and year, from the half-hourly simulation."""
    past: tuple[Schema, ...] = (*training.READS, *ADJUSTMENT_TABLES)
    yield Step(minimum.fit, Over.SITES, reads=past, settings=assembly.SETTINGS)
    yield Step(
        minimum.fit, Over.GROUPS, reads=(*past, SimulationFits), settings=(*assembly.SETTINGS, "sites", "site_defaults")
    )
    fitted: tuple[Schema, ...] = (
        SimulationFits,
        RecentMinimums,
        MinimumForecast,
        AdjustedForecast,
        ForecastRulings,
        *ADJUSTMENT_TABLES,
    )
    yield Step(minimum.simulate, Over.SITES, reads=fitted, settings=("peak",))
    yield Step(minimum.simulate, Over.GROUPS, reads=fitted, settings=("peak",))
    yield Step(netting.of_minimums, Over.STUDY, reads=(MinimumForecast, NettedGrowth))
    yield Step(transfers.move_minimums, Over.STUDY, reads=(MinimumForecast, TransferItems, *ADJUSTMENT_TABLES))


@stage("tables", writes=(GrowthRange,), publishes=(GrowthRange,))
def growth_range() -> Steps:
    """The 80% range for growth, from the scatter of each site's years and of its network's."""
    yield Step(
        energy.range_of_growth,
        Over.SITES_AND_GROUPS,
        reads=(EnergyHistory, SiteDrivers, AdjustedForecast, *outlook.READS),
        settings=("energy", "drivers"),
    )


@stage(
    "tables",
    writes=(CoincidentPeaks, Diversity),
    publishes=(CoincidentPeaks, Diversity),
)
def coincident_peaks() -> Steps:
    """Coincident and non-coincident peaks, and diversity factors."""
    yield Step(
        tables.under_parents,
        Over.STUDY,
        reads=(PeakForecast, SimulatedCoincidence, PastCoincidence, TransferItems),
        settings=("peak", *grouping.SETTINGS),
    )


@stage("results", writes=(Findings,), publishes=(Findings,), passes=(SiteSigns, SiteGrowth))
def findings() -> Steps:
    """All that wants a person's judgement, ranked by how far the other ruling would move a forecast peak."""
    yield Step(
        finding.of_site, Over.SITES, reads=finding.SITE_READS, settings=("energy", "peak", "cleaning", "drivers")
    )
    yield Step(finding.of_study, Over.STUDY, reads=(SiteSigns, SiteGrowth, DecisionRows), settings=("cleaning",))


@stage("results", writes=(Decisions,), publishes=(Decisions,))
def decision_outcomes() -> Steps:
    """What came of each decision. One that matches nothing is warned of."""
    changed = (
        Corrections,
        InputCorrections,
        DecidedSteps,
        ForecastRulings,
        AdjustedForecast,
        AdjustmentItems,
        Findings,
    )
    yield Step(decisions.judge, Over.STUDY, reads=(DecisionRows, *changed))


@stage("results", writes=(SiteSummaries, SiteSections, DetailSections), passes=(HistorySections,))
def site_reports() -> Steps:
    """Each site's headline figures, and its charts and tables in the report."""
    yield Step(reports.site_history, Over.SITES_AND_GROUPS, reads=section.HISTORY_READS)
    yield Step(reports.site_report, Over.SITES_AND_GROUPS, reads=section.READS, settings=("energy", "peak"))
    yield Step(reports.site_report, Over.PLANNED_SITES, reads=section.READS, settings=("energy", "peak"))
    for over in (Over.SITES, Over.GROUPS):
        yield Step(reports.site_detail, over, reads=detail.READS, settings=detail.SETTINGS, only=detail.is_detailed)
    yield Step(reports.check_detailed, Over.STUDY, settings=("report",))
    yield Step(scenario_order.check_order, Over.STUDY, reads=scenario_order.READS, settings=scenario_order.SETTINGS)


@stage("results", writes=(Corrections,))
def input_faults() -> Steps:
    """Lists the faults of weather, PV output and yearly inputs in corrections.csv, after those of load."""
    yield Step(finding.list_input_faults, Over.STUDY, reads=(InputCorrections,))
