"""What an energy method is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.regression.tables import Details
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.sites import Site


@dataclass(frozen=True)
class EnergyInputs:
    """One site, or the total."""

    name: str
    site: Site
    study: Study
    timeline: Timeline
    history: pd.DataFrame
    """EnergyHistory by year, with `underlying_mwh`. It has at least one year, and lacks those that are incomplete."""
    drivers: DriverPaths
    table: Callable[[Schema], pd.DataFrame]
    """The site's rows of any table in the method's `reads`."""
    notices: Notices


@dataclass(frozen=True)
class EnergyResult:
    """A forecast at normal weather, without spot loads."""

    model: str
    contributions: pd.DataFrame
    """`scenario, year, term, contribution_mwh`, and any `coefficient, value`. A year's sum is its baseline.

    A method may add the year after the horizon, which only seasons that run into it use.
    """
    net_of_pv: bool = False
    details: Details = field(default_factory=list)


@dataclass(frozen=True)
class EnergyMethod:
    """`forecast` raises InputError for a missing input, and NoModelError if the site's history cannot support it."""

    name: str
    description: str
    forecast: Callable[[EnergyInputs], EnergyResult]
    reads: tuple[Schema, ...] = ()
    """Tables beyond EnergyHistory and SiteDrivers."""
    writes: tuple[Schema, ...] = ()
    """Tables in `details` beyond those that describe any model."""
    settings: tuple[str, ...] = ()
    """Top-level study keys beyond `energy` and `drivers`."""
