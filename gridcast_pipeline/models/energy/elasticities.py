"""The drivers as `combined` sees them: each one's yearly change in logarithms, and its starting elasticity."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridcast_pipeline.core.traces import Floats, Ints
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.energy.growth import Priors
from gridcast_pipeline.study.drivers import is_running_total
from gridcast_pipeline.study.model import Study

# From `benchmarks/panel.py`, to the nearest 0.05. Population and output move together, so each takes more when alone.
ELASTICITY_ALONE = {"population": 0.8, "economic": 0.35}
ELASTICITY = {"population": 0.4, "economic": 0.25, "price": 0.15}
# Customers answer a price slowly, as they see bills and replace appliances. Four years beat two on regions and on
# substations alike, and the panel shows an effect for about as long.
PRICE_YEARS = 4
# Prices often rise while use falls for other reasons, so history may move their elasticity only this share as far.
PRICE_DOUBT = 0.4
# No population or economy moves this much in a typical year, so such a driver is a count that began near zero.
MAX_TYPICAL_CHANGE = 0.15


@dataclass(frozen=True)
class DriverChanges:
    priors: Priors
    first_year: int
    by_scenario: dict[str, Floats]
    """Years × drivers, from `first_year`: the change in the logarithm."""
    main_scenario: str
    left_out: dict[str, str]
    """The reason for each driver that cannot be used."""

    def of(self, years: Ints, scenario: str | None = None) -> Floats:
        return self.by_scenario[scenario or self.main_scenario][years - self.first_year]


def driver_changes(drivers: DriverPaths, first_year: int, study: Study) -> DriverChanges:
    """The changes up to the year after the forecast. Before its values begin, a driver changes as it first does."""
    drivers, stated = drivers.run_on(), study.energy.combined.elasticities
    years = range(first_year - PRICE_YEARS, drivers.timeline.last_forecast_year + 2)
    roles = {name: driver.role_of(name) for name, driver in drivers.settings.items()}
    left_out, changes = {}, {}
    for name, role in roles.items():
        values = {scenario: drivers.yearly(name, years, scenario) for scenario in drivers.by_scenario}
        past = values[drivers.main_scenario][: years.index(drivers.timeline.last_history_year) + 1]
        if reason := _why_unusable(name, role, np.array(list(values.values())), past, study):
            left_out[name] = reason
        else:
            changes[name] = {scenario: _changes(own, role) for scenario, own in values.items()}
    count = len(years) - PRICE_YEARS
    by_scenario = {
        scenario: np.reshape([own[scenario] for own in changes.values()], (-1, count)).T
        for scenario in drivers.by_scenario
    }
    signs = {name: {"+": 1.0, "-": -1.0}.get(drivers.settings[name].sign or "", 0.0) for name in changes}
    priors = usual_priors({name: roles[name] for name in changes}, signs, stated)
    return DriverChanges(priors, first_year, by_scenario, drivers.main_scenario, left_out)


def _why_unusable(name: str, role: str, values: Floats, past: Floats, study: Study) -> str:
    if role == "pv":
        return "PV is added back to history and subtracted later, so it is not also a driver"
    if is_running_total(name, study.drivers):
        return "a running total starts from an arbitrary year, so its growth in per cent means nothing"
    if not np.fmin.reduce(values, axis=None) > 0:
        return "an elasticity needs values above zero"
    sizes = np.abs(np.diff(np.log(past[np.isfinite(past)])))
    stated = name in study.energy.combined.elasticities
    if role != "price" and not stated and len(sizes) and (typical := np.median(sizes)) > MAX_TYPICAL_CHANGE:
        return (
            f"it moves {np.expm1(typical):.0%} in a typical year, unlike any population or economy. To use it, state "
            "its elasticity in energy.combined.elasticities"
        )
    return ""


def _changes(values: Floats, role: str) -> Floats:
    """For each year but the first PRICE_YEARS. A price's change is spread evenly over that many years."""
    changes = np.diff(np.log(values))
    known = np.isfinite(changes)
    if role == "price":
        return np.convolve(np.where(known, changes, 0.0), np.full(PRICE_YEARS, 1 / PRICE_YEARS), "valid")
    # Taking the unknown years as no change would turn the driver's effect in them into a trend, and count it twice.
    return np.where(known, changes, changes[known.argmax()] if known.any() else 0.0)[PRICE_YEARS - 1 :]


def usual_priors(roles: Mapping[str, str], signs: Mapping[str, float], stated: Mapping[str, float]) -> Priors:
    """Drivers of one role measure much the same, so they share its elasticity, and declaring another adds nothing.

    Population and output together measure the network's size, so whatever is stated for one comes off the other.
    A driver that has no sign starts from zero, and takes nothing from the rest.
    """
    given = np.array([stated.get(name, np.nan) for name in roles])
    sign, free = np.array([signs[name] for name in roles]), np.isnan(given)
    sharing = (sign != 0) | ~free
    used = [role for role, shares in zip(roles.values(), sharing, strict=True) if shares]
    usual = ELASTICITY if ELASTICITY_ALONE.keys() <= set(used) else ELASTICITY | ELASTICITY_ALONE
    size = np.array([usual[role] / max(used.count(role), 1) for role in roles.values()])
    mean, of_size = size.copy(), np.isin(list(roles.values()), list(ELASTICITY_ALONE))
    for kind in (of_size & sharing, ~of_size & sharing):
        if (kind & free).any():
            left = size[kind].sum() - np.abs(given[kind & ~free]).sum()
            mean[kind & free] *= np.clip(left / size[kind & free].sum(), 0, 1)
    return Priors(
        list(roles), np.where(free, sign * mean, given), free * size * np.where(of_size, 1, PRICE_DOUBT), sign
    )
