"""A site's growth from its last complete year, term by term. Energy, peak and the growth range all rest on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.energy.elasticities import DriverChanges, driver_changes
from gridcast_pipeline.models.energy.growth import MEMBERS, Trends, damped_years, fit_trends
from gridcast_pipeline.study.combined import CombinedEnergy


@dataclass(frozen=True)
class Outlook:
    base_year: int
    changes: dict[int, float]
    """The growth of energy per day in each year that is fitted."""
    drivers: DriverChanges
    usual: Floats
    trends: Trends
    damping: float

    @property
    def terms(self) -> list[str]:
        kinds = zip(self.drivers.names, self.drivers.is_price, strict=True)
        drivers = [f"change in {name}" if price else f"{name} beyond its usual growth" for name, price in kinds]
        return [*drivers, *MEMBERS[1:]]

    @property
    def coefficients(self) -> Floats:
        """Each driver's elasticity, then each trend's weight."""
        return np.concatenate([self.trends.elasticities, self.trends.weights[1:]])

    def values(self, last_year: int, scenario: str | None = None) -> Floats:
        """Years × terms, from the base year on: how far each has moved since. Times the coefficients, it is growth."""
        years = list(range(self.base_year + 1, last_year + 1))
        drivers = np.cumsum(self.drivers.surprises(years, self.usual, scenario), axis=0)
        trends = np.outer(damped_years(np.arange(1.0, len(years) + 1), self.damping), self.trends.rates[1:])
        return np.vstack([np.zeros(len(self.coefficients)), np.hstack([drivers, trends])])


def daily_mwh(history: pd.DataFrame, timeline: Timeline) -> dict[int, float]:
    """Normalised underlying energy per day, from rows of EnergyHistory, so that a leap day is not read as growth."""
    years = history["year"].tolist()
    energy_mwh = history["normalised_mwh"].to_numpy() + history["pv_mwh"].to_numpy()
    return {year: 24 * mwh / timeline.year(year).hours for year, mwh in zip(years, energy_mwh, strict=True)}


def site_outlook(levels_mwh: dict[int, float], drivers: DriverPaths, settings: CombinedEnergy) -> Outlook:
    """The outlook from the latest of the years."""
    if not levels_mwh:
        raise NoModelError("no year is complete")
    if levels_mwh[max(levels_mwh)] <= 0:
        raise NoModelError(f"underlying energy in {max(levels_mwh)} is not above zero, so it has no rate of growth")
    return outlook_from(max(levels_mwh), levels_mwh, driver_changes(drivers, min(levels_mwh), settings), settings)


def outlook_from(year: int, levels_mwh: dict[int, float], drivers: DriverChanges, settings: CombinedEnergy) -> Outlook:
    """The outlook as it stood at the end of the year."""
    positive = {past: mwh for past, mwh in levels_mwh.items() if past <= year and mwh > 0}
    years = [past for past in sorted(positive) if past - 1 in positive][-settings.history_years :]
    changes = np.log([positive[past] / positive[past - 1] for past in years])
    usual = drivers.usual(year, settings.history_years)
    ages = year - np.array(years, dtype=float)
    trends = fit_trends(changes, drivers.surprises(years, usual), ages, drivers.priors, settings)
    return Outlook(year, dict(zip(years, changes, strict=True)), drivers, usual, trends, settings.damping)
