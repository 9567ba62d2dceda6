"""Builds the matrices that models see from the stored traces."""

from collections.abc import Callable

import pandas as pd

from gridcast_pipeline.core.traces import LoadHistory, by_day, days_spanned
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.solar import PvHistory
from gridcast_pipeline.study.daytypes import working_days
from gridcast_pipeline.study.sites import Site

LOAD_TABLES: tuple[Schema, ...] = (SpotStrippedLoad, PvHistory)


def load_history(table: Callable[[Schema], pd.DataFrame], site: Site) -> LoadHistory:
    """`table` gives one site's rows of each of LOAD_TABLES."""
    stripped = table(SpotStrippedLoad)
    days = days_spanned(stripped)
    return LoadHistory(
        days,
        by_day(stripped, "demand_mw", days),
        by_day(stripped, "spot_load_mw", days, absent=0.0),
        by_day(table(PvHistory), "pv_mw", days, absent=0.0),
        by_day(stripped, "measured", days, absent=0.0) > 0,
        working_days(days, site),
    )
