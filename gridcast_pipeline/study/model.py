"""The study: every setting of one forecast."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from gridcast_pipeline.study.adjustments import Adjustments
from gridcast_pipeline.study.base import (
    TOTAL,
    Month,
    MonthEnd,
    Name,
    Offset,
    Settings,
    Year,
    main_of,
    moved_to_year,
    nested_settings,
    offset_minutes,
)
from gridcast_pipeline.study.cleaning import Cleaning
from gridcast_pipeline.study.drivers import Driver
from gridcast_pipeline.study.energy import Energy
from gridcast_pipeline.study.inputs import Inputs, Limits
from gridcast_pipeline.study.peak import Peak
from gridcast_pipeline.study.report import Report
from gridcast_pipeline.study.sites import Group, Site
from gridcast_pipeline.study.solar import Pv
from gridcast_pipeline.study.weather import Normalisation, Weather

STUDY_FORMAT = 1
RULINGS = "rulings"
"""A step declares this to see `keep`, `discard` and `transfers` under `cleaning`. Others get them as decisions."""


class Study(Settings):
    """The top level of `study.toml`."""

    format_version: int = Field(default=STUDY_FORMAT, ge=1, le=STUDY_FORMAT)
    """The version of the study format that the file is written in."""
    name: Name
    """A name for the study, shown in its results."""
    clock: Offset
    """The fixed offset from UTC on which days, years and coincident peaks are cut."""
    year_end_month: Month = 6
    """The last month of the reporting year."""
    history_end: MonthEnd | None = None
    """The last day of history, which may end any month: `2025-04-30` or `"2025-04"`. No load, weather or PV output
    after it affects a forecast. By default, the end of `last_history_year`."""
    last_history_year: Year | None = None
    """The last year that is over when history ends. By default it follows from `history_end`, or else is the last
    complete year. Given by `--set`, it moves `history_end` by whole years."""
    horizon_years: int = Field(default=10, ge=1, le=50)
    """How many years to forecast after `last_history_year`. One that is unfinished at `history_end` counts."""
    scenarios: tuple[Name, ...] = Field(default=("central",), min_length=1)
    """The scenarios to forecast."""
    seasons: dict[Name, tuple[Month, ...]] = Field(
        default={"summer": (11, 12, 1, 2, 3, 4), "winter": (5, 6, 7, 8, 9, 10)}, min_length=1
    )
    """Each peak season's months, in order."""
    seed: int = Field(default=0, ge=0)
    """The seed of every simulation."""
    inputs: Inputs
    """The input files."""
    sites: dict[Name, Site] = {}
    """The sites to forecast, by the name that the load files give them."""
    site_defaults: Site | None = None
    """Settings for sites that do not state their own. With this table, every site in the load files is forecast."""
    groups: dict[Name, Group] = {}
    """The parent and rating of any group of sites. `total` may have a rating."""
    reconcile_to: tuple[Name, ...] = ()
    """Parents, such as `total`. The peaks directly under each are scaled to agree with its own forecast."""
    ignore_decisions: tuple[Name, ...] = ()
    """Decisions to leave out of the run, each by its name or by its action, such as `["growth"]`."""
    limits: Limits = Limits()
    """Sizes past which a run is refused."""
    cleaning: Cleaning = Cleaning()
    """How load is repaired."""
    weather: Weather = Weather()
    """How station records become each site's temperature."""
    normalisation: Normalisation = Normalisation()
    """How load is restated at normal weather."""
    pv: Pv = Pv()
    """How PV capacity becomes output."""
    drivers: dict[Name, Driver] = {}
    """The drivers that models may use, by the name of their column."""
    energy: Energy = Energy()
    """The energy forecast."""
    peak: Peak = Peak()
    """The peak demand forecast."""
    adjustments: Adjustments = Adjustments()
    """What is added to or taken from the models' baselines."""
    report: Report = Report()
    """What the report shows."""

    @model_validator(mode="before")
    @classmethod
    def _inherit_site_defaults(cls, written: Any) -> Any:
        if not isinstance(written, dict):
            return written
        defaults, sites = written.get("site_defaults"), written.get("sites")
        if not isinstance(defaults, dict) or not isinstance(sites, dict):
            return written
        merged = {name: defaults | site if isinstance(site, dict) else site for name, site in sites.items()}
        return written | {"sites": merged}

    @field_validator("scenarios")
    @classmethod
    def _distinct(cls, scenarios: tuple[str, ...]) -> tuple[str, ...]:
        if len({scenario.casefold() for scenario in scenarios}) < len(scenarios):
            raise ValueError("A scenario is named twice. List each once.")
        return scenarios

    @field_validator("drivers")
    @classmethod
    def _driver_names(cls, drivers: dict[str, Driver]) -> dict[str, Driver]:
        # Column headers are matched whatever their case.
        named = {name.strip().lower(): driver for name, driver in drivers.items()}
        if len(named) < len(drivers):
            raise ValueError("Two drivers differ only in letter case. Keep one.")
        if reserved := named.keys() & {"constant", "last_year", "mean", "trend"}:
            raise ValueError(f"'{min(reserved)}' is the name of a model term. Give the driver another name.")
        return named

    @field_validator("seasons")
    @classmethod
    def _consecutive_months(cls, seasons: dict[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
        for name, months in seasons.items():
            if name == "annual":
                raise ValueError("'annual' is reserved for the whole year. Give the season another name.")
            if not 1 <= len(months) <= 12 or any(later != earlier % 12 + 1 for earlier, later in pairwise(months)):
                raise ValueError(f"The months of '{name}' must follow one another, like [11, 12, 1, 2].")
        return seasons

    @model_validator(mode="after")
    def _sites_are_usable(self) -> Self:
        if not self.sites and self.site_defaults is None:
            raise ValueError("The study has no sites. Add [sites.NAME], or [site_defaults] to forecast every site.")
        if any(name.casefold() == TOTAL for name in self.sites):
            raise ValueError(f"'{TOTAL}' is reserved for the whole study. Give the site another name.")
        if TOTAL in self.groups and self.groups[TOTAL].parent:
            raise ValueError(f"'{TOTAL}' is the whole study, so it can have no parent. Remove it.")
        northern = any((site.latitude or 0) > 0 for site in (*self.sites.values(), self.site_defaults) if site)
        if northern and "seasons" not in self.model_fields_set:
            raise ValueError("The default seasons are southern, but a site is north of the equator. Add [seasons].")
        return self

    @model_validator(mode="after")
    def _history_has_one_end(self) -> Self:
        if self.last_history_year not in (None, self.stated_year):
            raise ValueError(
                f"last_history_year is {self.last_history_year}, but the last year that is over by history_end "
                f"({self.history_end}) is {self.stated_year}. Remove last_history_year, which follows from history_end."
            )
        if self.extra_months and self.horizon_years < 2:
            raise ValueError(
                f"The first forecast year is already under way at history_end ({self.history_end}), so its seasons may "
                "be over. Set horizon_years to 2 or more."
            )
        return self

    @model_validator(mode="after")
    def _names_refer_to_something(self) -> Self:
        for settings in nested_settings(self):
            settings.check_against(self)
        return self

    @property
    def stated_year(self) -> int | None:
        """The last year of history, if either key gives it."""
        if self.history_end is None:
            return self.last_history_year
        return self.history_end.year - (self.history_end.month < self.year_end_month)

    @property
    def extra_months(self) -> int:
        """Months of history after its last year."""
        return (self.history_end.month - self.year_end_month) % 12 if self.history_end else 0

    def as_of(self, year: int) -> Self:
        """The study with `year` as its last year of history. Its history ends in the same month as before."""
        history_end = self.history_end and moved_to_year(self.history_end, year, self.year_end_month)
        return self.model_copy(update={"last_history_year": year, "history_end": history_end})

    @property
    def main_scenario(self) -> str:
        return main_of(self.scenarios)

    @property
    def clock_minutes(self) -> int:
        """Minutes by which the study's clock is ahead of UTC."""
        return offset_minutes(self.clock) or 0

    def site(self, name: str) -> Site | None:
        """The site's settings, or None if the study does not forecast it."""
        return self.sites.get(name, self.site_defaults)

    def with_stations(self, stations: Mapping[str, dict[str, float]]) -> Self:
        """The study with other weights of weather stations at some sites."""
        sites = {
            name: site.model_copy(update={"stations": own})
            for name, own in stations.items()
            if (site := self.site(name))
        }
        return self.model_copy(update={"sites": self.sites | sites})

    def with_methods(self, methods: Mapping[str, str]) -> Self:
        """The study with another filed method for `energy` or `peak`. The one that gives way is compared."""
        changed = {}
        for measure, name in methods.items():
            settings = getattr(self, measure)
            changed[measure] = settings.model_copy(
                update={"method": name, "compare": (settings.method, *settings.compare)}
            )
        return self.model_copy(update=changed)

    def ignoring(self, *decisions: str) -> Self:
        return self.model_copy(update={"ignore_decisions": (*self.ignore_decisions, *decisions)})

    def only(self, keys: Iterable[str]) -> Self:
        """A copy that lacks every other top-level key, so that using an undeclared setting fails loudly."""
        copy, keys = self.model_copy(update={"cleaning": self.cleaning.model_copy()}), set(keys)
        for key in () if RULINGS in keys else ("keep", "discard", "transfers"):
            del copy.cleaning.__dict__[key]
        if kinds := {key.removeprefix("inputs.") for key in keys if key.startswith("inputs.")}:
            keys.add("inputs")
            copy.__dict__["inputs"] = self.inputs.model_copy(update={k: () for k, _ in self.inputs if k not in kinds})
        for key in type(self).model_fields.keys() - keys:
            del copy.__dict__[key]
        return copy
