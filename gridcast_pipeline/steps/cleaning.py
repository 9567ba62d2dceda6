"""Stages that repair load and weather."""

from gridcast_pipeline.runtime.stage import Stage
from gridcast_pipeline.steps.outage_correction import OUTAGE_CORRECTED_LOAD
from gridcast_pipeline.steps.spot_stripping import SPOT_STRIPPED_LOAD
from gridcast_pipeline.steps.station_weather import GROUP_WEATHER, SITE_WEATHER

STAGES: tuple[Stage, ...] = (SITE_WEATHER, OUTAGE_CORRECTED_LOAD, SPOT_STRIPPED_LOAD, GROUP_WEATHER)
