"""One site's drivers, as the methods read them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.timeline import Timeline, day_numbers
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.study.drivers import SUPPORTING_ROLES, Driver, Role
from gridcast_pipeline.study.model import Study


@dataclass(frozen=True)
class DriverPaths:
    """The drivers that the site has values for."""

    settings: Mapping[str, Driver]
    """Those that a model may choose among."""
    by_scenario: Mapping[str, Mapping[str, Mapping[int, float]]]
    """The values by scenario, driver and year."""
    main_scenario: str
    timeline: Timeline
    supporting: Mapping[str, Driver] = field(default_factory=dict)
    """Those whose role keeps them from being candidates."""

    @classmethod
    def of(cls, site_drivers: pd.DataFrame, study: Study, timeline: Timeline) -> "DriverPaths":
        by_scenario: dict[str, dict[str, dict[int, float]]] = {scenario: {} for scenario in study.scenarios}
        for scenario, name, year, value in tuples(site_drivers, "scenario", "driver", "year", "value"):
            by_scenario.setdefault(scenario, {}).setdefault(name, {})[year] = value
        present = {name for own in by_scenario.values() for name in own}
        known = {name: driver for name, driver in sorted(study.drivers.items()) if name in present}
        supporting = {name: driver for name, driver in known.items() if driver.role_of(name) in SUPPORTING_ROLES}
        settings = {name: driver for name, driver in known.items() if name not in supporting}
        return cls(settings, by_scenario, study.main_scenario, timeline, supporting)

    def with_role(self, *roles: Role) -> list[str]:
        return [name for name, driver in {**self.settings, **self.supporting}.items() if driver.role_of(name) in roles]

    def run_on(self) -> "DriverPaths":
        """With each driver's last step repeated where it has no value for the year after the forecast."""
        last = self.timeline.last_forecast_year
        by_scenario = {scenario: dict(own) for scenario, own in self.by_scenario.items()}
        for scenario, own in by_scenario.items():
            for name in own:
                before, final = self.yearly(name, [last - 1, last], scenario)
                own[name] = {last + 1: 2 * final - before, **own[name]}
        return replace(self, by_scenario=by_scenario)

    def yearly(self, name: str, years: Iterable[int], scenario: str | None = None) -> Floats:
        """The driver in each year, NaN where it has no value. The main scenario unless another is named."""
        values = self.by_scenario[scenario or self.main_scenario][name]
        return np.array([values.get(year, np.nan) for year in years], dtype=float)

    def at(self, name: str, times: list[pd.Timestamp] | pd.DatetimeIndex, scenario: str | None = None) -> Floats:
        """The driver at each time, on straight lines between the middles of years.

        The first and last lines run on, for one year before and two after: a late season of the last forecast year
        lies more than a year past its middle if years end early in the calendar. Further out the value is NaN.
        """
        values = pd.Series(self.by_scenario[scenario or self.main_scenario][name]).dropna().sort_index()
        years = [int(values.index[0]) - 1, *map(int, values.index), int(values.index[-1]) + 2]
        levels = np.pad(values.to_numpy(dtype=float), 1, mode="reflect", reflect_type="odd")
        levels[-1] += levels[-1] - levels[-2]
        middles = pd.DatetimeIndex([self.timeline.year(year).midpoint for year in years])
        return np.asarray(
            np.interp(day_numbers(pd.DatetimeIndex(times)), day_numbers(middles), levels, left=np.nan, right=np.nan)
        )
