"""What a peak method is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import LoadHistory
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.regression.tables import Details
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.sites import Site


@dataclass(frozen=True)
class SiteTables:
    """One site, and its rows of any table that the step reads."""

    name: str
    site: Site
    table: Callable[[Schema], pd.DataFrame]


@dataclass(frozen=True)
class PeakInputs:
    """One site, or a group whose load is the sum of its sites'."""

    name: str
    site: Site
    study: Study
    timeline: Timeline
    read_load: Callable[[], LoadHistory]
    weather: pd.DataFrame
    """SiteWeather, indexed by date."""
    drivers: DriverPaths
    adjustments: DemandAdjustments
    """What will be added to the baseline. A method may use it to find when the peak falls."""
    table: Callable[[Schema], pd.DataFrame]
    """The site's rows of any table in the method's `reads`."""
    notices: Notices
    members: tuple[SiteTables, ...] = ()
    """A group's sites, for a method that has `sums_sites`."""

    @cached_property
    def load(self) -> LoadHistory:
        """Read only when a method asks for it."""
        return self.read_load()


@dataclass(frozen=True)
class SeasonPeaks:
    """One season's underlying demand at the time of the peak, without spot loads."""

    model: str
    times: pd.DataFrame
    """`scenario, year, poe, month, slot`, and `mc_error_mw` if simulated. Adjustments are taken at that time.

    A method that simulates PV adds `simulated_pv_mw`, which replaces the average for that time.
    """
    contributions: pd.DataFrame
    """`scenario, year, poe, term, contribution_mw`, and any `coefficient, value`. They sum to the baseline."""


@dataclass(frozen=True)
class PeakResult:
    seasons: dict[str, SeasonPeaks] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    """Why a season has no forecast. It gets the simplest method, with a warning."""
    details: Details = field(default_factory=list)


@dataclass(frozen=True)
class PeakMethod:
    """`forecast` raises InputError for a missing input, and NoModelError if the site's history supports no season."""

    name: str
    description: str
    forecast: Callable[[PeakInputs], PeakResult]
    reads: tuple[Schema, ...] = ()
    """Tables beyond those in PeakInputs."""
    writes: tuple[Schema, ...] = ()
    """Tables in `details` beyond those that describe any model."""
    settings: tuple[str, ...] = ()
    """Top-level study keys beyond `peak` and `drivers`."""
    sums_sites: bool = False
    """Whether it builds a group from its sites' tables, and not from their summed load."""
