"""A site's growth from its last complete year, term by term. Energy, peak and the growth range all rest on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.energy.elasticities import DriverChanges, driver_changes
from gridcast_pipeline.models.energy.growth import Growth, Network, Past, damped_years, fit_growth
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.combined import NetworkGrowth
from gridcast_pipeline.schemas.load_summary import LatestLevels, YearlyLevels
from gridcast_pipeline.study.combined import CombinedEnergy
from gridcast_pipeline.study.model import Study

READS: tuple[Schema, ...] = (LatestLevels, YearlyLevels, NetworkGrowth)
"""The tables that an outlook needs, besides yearly energy and the drivers."""
TREND_TERM = "trend in use"
LATE_TERM = "change already seen by the end of history"
# A year's change is left out if steps make up more than the first of these, since the error in measuring them would
# swamp its growth, or if more than the second is left, which is a step that was not found. Both are judgements.
MAX_STEPS = 0.15
MAX_GROWTH = 0.2
# The share of a small late change that lasts: regressions of the next year on it give 0.5 to 0.8 on real networks.
# One well beyond CLEAR_CHANGE is no accident of the fit, and all of it lasts.
LASTING_SHARE = 0.7
CLEAR_CHANGE = 0.08
FIGURES = ("sites", "trend", "weight", "scatter", "whole_scatter")

Table = Callable[[Schema], pd.DataFrame]


@dataclass(frozen=True)
class Outlook:
    base_year: int
    past: Past
    unused_years: dict[int, str]
    """The reason for each recent year whose change is not fitted."""
    drivers: DriverChanges
    growth: Growth
    settings: CombinedEnergy

    @property
    def trend(self) -> float:
        """The trend in use, t, times t² / (t² + trend_threshold²)."""
        trend = self.growth.trend
        return trend**3 / (trend**2 + self.settings.trend_threshold**2) if trend else 0.0

    @property
    def terms(self) -> list[str]:
        return [*(f"change in {name}" for name in self.drivers.priors.names), TREND_TERM]

    @property
    def coefficients(self) -> Floats:
        """Each driver's elasticity, then the yearly trend in use."""
        return np.append(self.growth.elasticities, self.trend)

    def values(self, last_year: int, scenario: str | None = None) -> Floats:
        """Years × terms, from the base year on: how far each has moved since. Times the coefficients, it is growth."""
        years = np.arange(self.base_year + 1, last_year + 1)
        trend_years = damped_years(np.arange(1.0, len(years) + 1), self.settings.damping)
        values = np.column_stack([np.cumsum(self.drivers.of(years, scenario), axis=0), trend_years])
        return np.vstack([np.zeros(values.shape[1]), values])

    def late_change(self, table: Table, target: str) -> float:
        """How far the latest level is from where past growth would have it, as far as that is believed.

            c × (LASTING_SHARE + the rest × c² / (c² + CLEAR_CHANGE²)) − p

        p is what passing shifts added to the base year, and c = latest level + p − past growth × years since.
        """
        rows = tuples(table(LatestLevels), "target", "log_ratio", "years_on")
        ratio, years = next(((ratio, years) for name, ratio, years in rows if name == target), (0.0, 0.0))
        passing = dict(tuples(table(YearlyLevels), "year", "passing")).get(self.base_year, 0.0)
        change = ratio + passing - self.growth.past_rate * years if years else 0.0
        believed = LASTING_SHARE + (1 - LASTING_SHARE) * change**2 / (change**2 + CLEAR_CHANGE**2)
        return float(change * believed - passing)


def daily_mwh(history: pd.DataFrame, timeline: Timeline) -> dict[int, float]:
    """Normalised underlying energy per day, from rows of EnergyHistory, so that a leap day is not read as growth."""
    years = history["year"].tolist()
    energy_mwh = history["normalised_mwh"].to_numpy() + history["pv_mwh"].to_numpy()
    return {year: 24 * mwh / timeline.year(year).hours for year, mwh in zip(years, energy_mwh, strict=True)}


def yearly_changes(
    levels_mwh: Mapping[int, float], yearly: pd.DataFrame, span_years: int
) -> tuple[dict[int, float], dict[int, str]]:
    """Each recent year's growth without steps and passing shifts, and the reason for each year that has none.

    `yearly` holds the site's rows of YearlyLevels.
    """
    found = {year: parts for year, *parts in tuples(yearly, "year", "steps", "passing", "filling")}
    regrouped = {year for year, changed in tuples(yearly, "year", "members_changed") if changed}
    changes, unused = {}, {}
    for year in sorted(levels_mwh):
        if year > max(levels_mwh) - span_years and min(levels_mwh[year], levels_mwh.get(year - 1, 0.0)) > 0:
            (steps_before, passing_before, was_filling), (steps, passing, _) = (
                found.get(each, (0.0, 0.0, False)) for each in (year - 1, year)
            )
            whole = np.log(levels_mwh[year] / levels_mwh[year - 1])
            change = whole - (steps - steps_before) - (passing - passing_before)
            if was_filling:
                unused[year] = f"the change of {np.expm1(whole):+.0%} came while the site was new and filling up"
            elif regrouped & {year - 1, year}:
                unused[year] = f"the change of {np.expm1(whole):+.0%} came as sites of the group opened or closed"
            elif abs(steps - steps_before) > MAX_STEPS or abs(change) > MAX_GROWTH:
                unused[year] = f"the change of {np.expm1(whole):+.0%} holds a step too large to measure growth beside"
            else:
                changes[year] = float(change)
    return changes, unused


def site_outlook(
    levels_mwh: Mapping[int, float], yearly: pd.DataFrame, drivers: DriverPaths, network: Network, study: Study
) -> Outlook:
    """The outlook from the latest of the years."""
    if not levels_mwh:
        raise NoModelError("no year is complete")
    if levels_mwh[base_year := max(levels_mwh)] <= 0:
        raise NoModelError(f"underlying energy in {base_year} is not above zero, so it has no rate of growth")
    settings = study.energy.combined
    changes, unused = yearly_changes(levels_mwh, yearly, settings.history_years)
    moves = driver_changes(drivers, min([*changes, base_year]), study)
    years = np.array(list(changes), dtype=np.int64)
    fitted, whole = (
        np.array(list(changes.values())),
        np.log([levels_mwh[year] / levels_mwh[year - 1] for year in changes]),
    )
    past = Past(years, fitted, moves.of(years), moves.priors, whole - fitted)
    return Outlook(base_year, past, unused, moves, fit_growth(past, network), settings)


def outlook_of(history: pd.DataFrame, table: Table, drivers: DriverPaths, study: Study) -> Outlook:
    """From a site's rows of EnergyHistory, and of the tables in READS."""
    levels_mwh = daily_mwh(history, drivers.timeline)
    return site_outlook(levels_mwh, table(YearlyLevels), drivers, network_of(table(NetworkGrowth)), study)


def network_rows(network: Network) -> pd.DataFrame:
    """The rows of NetworkGrowth. `network_of` reads them back."""
    rows = [(name, "", getattr(network, name)) for name in FIGURES]
    rows += [("shift", name, shift) for name, shift in network.shifts.items()]
    rows += [("shock", str(year), shock) for year, shock in network.shocks.items()]
    return pd.DataFrame(rows, columns=["kind", "name", "value"])


def network_of(rows: pd.DataFrame) -> Network:
    if rows.empty:
        return Network()
    found: dict[str, dict[str, float]] = {"shift": {}, "shock": {}}
    for kind, name, value in tuples(rows, "kind", "name", "value"):
        found.setdefault(kind, {})[name] = value
    sites, trend, weight, scatter, whole_scatter = (found[kind][""] for kind in FIGURES)
    shocks = {int(year): shock for year, shock in found["shock"].items()}
    return Network(int(sites), trend, weight, scatter, whole_scatter, found["shift"], shocks)
