"""The CSV tables in `results/`, by file name."""

from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.cleaning import Corrections, YearCoverage
from gridcast_pipeline.schemas.drivers import SiteDrivers
from gridcast_pipeline.schemas.energy import EnergyForecast, EnergyHistory, EnergyShares
from gridcast_pipeline.schemas.normalisation import WeatherCoefficients, WeatherYears
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.schemas.run import RunNotices, RunSites
from gridcast_pipeline.stages.pipeline import STAGES

_OWN: tuple[Schema, ...] = (
    EnergyHistory,
    EnergyForecast,
    PeakForecast,
    Corrections,
    YearCoverage,
    SiteDrivers,
    WeatherCoefficients,
    WeatherYears,
    AdjustmentItems,
    AdjustmentShapes,
    EnergyShares,
)
_OF_METHODS = [schema for stage in STAGES if stage.group.endswith("_methods") for schema in stage.writes]

RESULT_TABLES: dict[str, Schema] = {table_name(schema): schema for schema in (*_OWN, *_OF_METHODS)} | {
    "notices": RunNotices,
    "sites": RunSites,
}
