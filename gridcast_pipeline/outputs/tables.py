"""The CSV tables in `results/`, by file name."""

from gridcast_pipeline.assets.pipeline import STAGES
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.cleaning import Corrections, YearCoverage
from gridcast_pipeline.schemas.run import RunNotices, RunSites

_TABLES: list[Schema] = [Corrections, YearCoverage, *(schema for stage in STAGES for schema in stage.publishes)]

RESULT_TABLES: dict[str, Schema] = {table_name(schema): schema for schema in _TABLES} | {
    "notices": RunNotices,
    "sites": RunSites,
}
