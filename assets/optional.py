"""The stages that a study chooses: one for each method in `study/methods.py`, and further outputs.

A stage that is not chosen is empty. The default methods sit on the spine's groups, and the others apart.
"""

from dataclasses import replace
from functools import partial

from gridcast_pipeline.history.load import LOAD_TABLES
from gridcast_pipeline.history.weather.response import FELT_TABLES
from gridcast_pipeline.models.energy.interface import EnergyMethod
from gridcast_pipeline.models.methods import ENERGY_METHODS, PEAK_METHODS
from gridcast_pipeline.models.peak.interface import PeakMethod
from gridcast_pipeline.models.regression.tables import MODEL_TABLES
from gridcast_pipeline.outputs.report.template import mapping
from gridcast_pipeline.runtime.stage import Over, Stage, Step, Steps, stage
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.classes import ResidentialPvShares
from gridcast_pipeline.schemas.cleaning import YearCoverage
from gridcast_pipeline.schemas.energy import (
    AdjustedForecast,
    EnergyBaselines,
    EnergyForecast,
    EnergyHistory,
    PartYearEstimates,
)
from gridcast_pipeline.schemas.groups import GroupChanges
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.schemas.monthly import (
    MonthlyBaselines,
    MonthlyForecast,
    Residential,
    SiteResidential,
    YearEndForecast,
)
from gridcast_pipeline.schemas.peak import PeakBaselines, PeakContributions
from gridcast_pipeline.schemas.report import TemplateCells, TemplateMapping
from gridcast_pipeline.schemas.solar import PvFactors, PvHistory, SitePvCapacity
from gridcast_pipeline.schemas.transfers import TransferItems
from gridcast_pipeline.schemas.weather import WeatherNormalisedLoad
from gridcast_pipeline.steps import classes, energy, monthly_energy, peak, reports
from gridcast_pipeline.steps.adjustments import ADJUSTMENT_TABLES
from gridcast_pipeline.steps.energy import ENERGY_TABLES
from gridcast_pipeline.study.combined import DEFAULT_ENERGY_METHOD, DEFAULT_PEAK_METHOD


def energy_method(method: EnergyMethod) -> Stage:
    """The asset `energy_NAME`."""
    step = Step(
        partial(energy.run_method, method.name),
        Over.SITES_AND_GROUPS,
        reads=(EnergyHistory, PartYearEstimates, SiteDrivers, GroupChanges, *method.reads),
        settings=("energy", "drivers", *method.settings),
        only=partial(energy.applies, method.name),
    )
    group = "energy" if method.name == DEFAULT_ENERGY_METHOD else "optional_energy"
    return _method_stage("energy", method, group, (step,), ENERGY_TABLES)


def peak_method(method: PeakMethod) -> Stage:
    """The asset `peak_NAME`."""
    step = Step(
        partial(peak.run_method, method.name),
        Over.SITES_AND_GROUPS,
        reads=(*LOAD_TABLES, *FELT_TABLES, SiteDrivers, GroupChanges, *ADJUSTMENT_TABLES, *method.reads),
        settings=("peak", "drivers", *method.settings),
        only=partial(peak.applies, method.name),
    )
    of_groups = replace(step, over=Over.GROUPS, settings=(*step.settings, "sites", "site_defaults"))
    steps = (replace(step, over=Over.SITES), of_groups) if method.sums_sites else (step,)
    group = "demand" if method.name == DEFAULT_PEAK_METHOD else "optional_peaks"
    return _method_stage("peak", method, group, steps, (PeakBaselines, PeakContributions))


def _method_stage(
    measure: str, method: EnergyMethod | PeakMethod, group: str, steps: tuple[Step, ...], tables: tuple[Schema, ...]
) -> Stage:
    description = f"{method.description} It runs when `{measure}.method` or `{measure}.compare` names it."
    tables += MODEL_TABLES + method.writes
    return Stage(f"{measure}_{method.name}", group, description, steps, tables, tables, method=(measure, method.name))


energy_methods = [energy_method(method) for name, method in ENERGY_METHODS.items() if name != energy.ALWAYS_RUN]
peak_methods = [peak_method(method) for method in PEAK_METHODS.values()]


@stage("optional_energy", writes=(SiteResidential, ResidentialPvShares), checked=True)
def site_residential() -> Steps:
    """Each site's monthly residential energy and customers up to the end of history, and homes' share of its PV."""
    # Reading YearCoverage places the stage after cleaning, which settles the sites.
    yield Step(monthly_energy.site_residential, Over.STUDY, reads=(Residential, YearCoverage), settings=("energy",))
    yield Step(classes.pv_shares, Over.STUDY, reads=classes.SHARE_READS, settings=("energy",))


BY_MONTH: tuple[Schema, ...] = (MonthlyForecast, YearEndForecast, *classes.WRITES)


@stage("optional_outputs", writes=BY_MONTH, publishes=BY_MONTH)
def monthly_forecast() -> Steps:
    """The adjusted energy forecast by month, financial year and capacity year, and by class of customer.

    It runs for a monthly method, or when `energy.by_month` is set.
    """
    forecasts = (AdjustedForecast, EnergyForecast, TransferItems, MonthlyBaselines, EnergyBaselines)
    patterns = (EnergyHistory, WeatherNormalisedLoad, PvHistory, SitePvCapacity, PvFactors)
    yield Step(
        monthly_energy.monthly_forecast, Over.STUDY, reads=forecasts + patterns, settings=("energy", "adjustments")
    )
    yield Step(classes.by_class, Over.STUDY, reads=classes.READS, settings=classes.SETTINGS)


@stage("optional_outputs", writes=(TemplateCells,))
def template_cells() -> Steps:
    """The value of every mapped cell of the user's template workbook. It runs when the study has one."""
    yield Step(reports.find_cells, Over.STUDY, reads=(TemplateMapping, *mapping.TABLES.values()))
