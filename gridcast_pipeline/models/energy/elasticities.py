"""The drivers as `combined` sees them: how far each year's change is from the usual, and what that is worth."""

from dataclasses import dataclass
from statistics import median

import numpy as np

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.energy.growth import Priors
from gridcast_pipeline.study.combined import CombinedEnergy

# The size of the elasticity that each role starts from. Drivers of one role measure much the same, so they share it.
USUAL_ELASTICITY = {"population": 0.5, "economic": 0.25, "price": 0.15}
PRIOR_DEVIATION_SHARE = 1 / 3


@dataclass(frozen=True)
class DriverChanges:
    names: list[str]
    is_price: list[bool]
    priors: Priors
    first_year: int
    by_scenario: dict[str, Floats]
    """Years × drivers, from `first_year`: the change in the logarithm. NaN before a driver's values begin."""
    main_scenario: str
    left_out: dict[str, str]
    """The reason for each driver that cannot be used."""

    def usual(self, year: int, span_years: int) -> Floats:
        """Each driver's median growth up to the year, or in its projection if it has no past.

        A site's own trend already holds the effect of that much growth. The median keeps one recession from passing
        for what is usual. A price has no usual direction.
        """
        changes, end = self.by_scenario[self.main_scenario], year + 1 - self.first_year
        past = changes[max(end - span_years, 0) : end]
        known = [own if np.isfinite(own).any() else whole for own, whole in zip(past.T, changes.T, strict=True)]
        return np.where(
            self.is_price, 0.0, [median(column[np.isfinite(column)].tolist() or [np.nan]) for column in known]
        )

    def surprises(self, years: list[int], usual: Floats, scenario: str | None = None) -> Floats:
        """Years × drivers: the change beyond the usual, taken as nothing where it is unknown."""
        changes = self.by_scenario[scenario or self.main_scenario][np.array(years, dtype=int) - self.first_year]
        return np.where(np.isnan(changes - usual), 0.0, changes - usual)


def driver_changes(drivers: DriverPaths, first_year: int, settings: CombinedEnergy) -> DriverChanges:
    first_year -= settings.history_years
    years = range(first_year - 2, drivers.timeline.last_forecast_year + 1)
    roles = {name: driver.role_of(name) for name, driver in drivers.settings.items()}
    values = {
        scenario: np.reshape([drivers.yearly(name, years, scenario) for name in roles], (-1, len(years))).T
        for scenario in drivers.by_scenario
    }
    lowest = np.fmin.reduce(np.concatenate(list(values.values())), axis=0)
    left_out = {
        name: "PV is added back to history and subtracted later, so it is not also a driver"
        if role == "pv"
        else "an elasticity needs values above zero"
        for (name, role), low in zip(roles.items(), lowest, strict=True)
        if role == "pv" or not low > 0
    }
    names = [name for name in roles if name not in left_out]
    is_price = [roles[name] == "price" for name in names]
    by_scenario = {}
    for scenario, table in values.items():
        changes = np.diff(np.log(table[:, [name in names for name in roles]]), axis=0)
        # Customers answer a price half in its own year, and half after they have seen the bills.
        by_scenario[scenario] = np.where(is_price, (changes[1:] + np.nan_to_num(changes[:-1])) / 2, changes[1:])
    used = [roles[name] for name in names]
    size = np.array([USUAL_ELASTICITY[role] / used.count(role) for role in used])
    sign = np.array([{"+": 1.0, "-": -1.0}.get(drivers.settings[name].sign or "", 0.0) for name in names])
    stated = np.array([settings.elasticities.get(name, np.nan) for name in names])
    free = np.isnan(stated)
    priors = Priors(np.where(free, sign * size, stated), free * size * np.where(sign, PRIOR_DEVIATION_SHARE, 1), sign)
    return DriverChanges(names, is_price, priors, first_year, by_scenario, drivers.main_scenario, left_out)
