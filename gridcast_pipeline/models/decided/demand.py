"""Peaks and minimums under decisions on growth and level, whichever method made them.

Some methods take their level from the energy forecast, which holds the decisions already. The others have a path of
their own, at a time of day that never changes.
"""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import sums_by, tuples
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.decided.energy import decided_values
from gridcast_pipeline.models.energy.adjusted import first_year
from gridcast_pipeline.models.energy.growth_range import reporting_years

FOLLOW_ENERGY = ("combined", "half_hourly")
LEVEL = ["scenario", "season", "year", "poe"]
# A larger change into the second year is a turn in a driver, and says little of the first year's. A judgement.
MAX_FIRST_GROWTH = 0.05


def decided_at_site(
    forecast: pd.DataFrame, rulings: pd.DataFrame, energy: pd.DataFrame, shaped: bool, timeline: Timeline
) -> pd.DataFrame:
    """A site's published rows, given its ForecastRulings and AdjustedForecast. For each season and POE level:

        with a growth g:  baseline MW = that of the anchor year × (1 + g)^(year − anchor)

    A method with its own path is first scaled as a level scales energy, and has its first year's growth replaced by g.

    A method that follows energy has found each extreme with the adjustments in it. Where those are `shaped` through the
    day, as PV is, they move the extreme to other hours. Its demand then stands, and `timing_mw` holds that effect.
    """
    if rulings.empty or forecast.empty:
        return forecast
    growths = {scenario: growth for (_, scenario), growth in decided_values(rulings, "growth").items()}
    starts_mw, changes_mw = first_year(energy, "start_mw"), first_year(energy, "start_change_mw")
    method_mw, years, poes = (forecast[name].to_numpy() for name in ("baseline_mw", "year", "poe"))
    baseline_mw, timing_mw = method_mw.copy(), np.zeros(len(forecast))
    seasons: dict[tuple[str, str, str], list[int]] = {}
    for place, key in enumerate(tuples(forecast, "scenario", "season", "method")):
        seasons.setdefault(key, []).append(place)
    for (scenario, season, method), places in seasons.items():
        own, follows = np.array(places), method in FOLLOW_ENERGY
        if changes_mw[scenario] and not follows:
            baseline_mw[own] *= 1 + changes_mw[scenario] / starts_mw[scenario]
        if (growth := growths.get(scenario)) is None:
            continue
        anchor = _anchor(season, years[own].tolist(), timeline) if follows else years[own].min()
        at_anchor_mw = dict(zip(poes[own][years[own] == anchor], baseline_mw[own][years[own] == anchor], strict=True))
        first = (
            1.0
            if follows
            else (1 + growth) / _first_ratio(method_mw[own][poes[own] == 50], years[own][poes[own] == 50])
        )
        baseline_mw[own] = [at_anchor_mw[poe] for poe in poes[own]] * (1 + growth) ** (years[own] - anchor) * first
        timing_mw[own] = method_mw[own] - baseline_mw[own] if follows and shaped else 0.0
    return _moved(forecast, baseline_mw - method_mw, timing_mw)


def _anchor(season: str, years: list[int], timeline: Timeline) -> int:
    """The first season that takes its level from forecast years alone."""
    middle = timeline.year(timeline.forecast_years[0]).midpoint
    return min((year for year in set(years) if timeline.season(season, year).midpoint >= middle), default=max(years))


def _first_ratio(values_mw: Floats, years: Floats) -> float:
    """The second year's over the first's. One where that is no rate of growth."""
    ordered_mw = values_mw[np.argsort(years)][:2]
    ratio = ordered_mw[1] / ordered_mw[0] if len(ordered_mw) == 2 and ordered_mw.min() > 0 else 1.0
    return float(np.clip(ratio, 1 - MAX_FIRST_GROWTH, 1 + MAX_FIRST_GROWTH))


def _moved(forecast: pd.DataFrame, change_mw: Floats, timing_mw: Floats | float = 0.0) -> pd.DataFrame:
    return forecast.assign(
        baseline_mw=forecast["baseline_mw"] + change_mw,
        timing_mw=timing_mw,
        demand_mw=forecast["demand_mw"] + change_mw + timing_mw,
    )


def with_sites_changes(forecast: pd.DataFrame, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """A group's published rows by a method with its own path, given its sites' baselines by that method, and as filed.

    change MW = Σ the sites' changes × min(1, the group's baseline / Σ the sites' baselines before)
    """
    before_mw, after_mw = (
        np.array([sums_mw.get(level, 0.0) for level in tuples(forecast, *LEVEL)])
        for sums_mw in (sums_by(rows, LEVEL, "baseline_mw") for rows in (before, after))
    )
    coincident = np.divide(
        forecast["baseline_mw"].to_numpy(), before_mw, out=np.ones(len(forecast)), where=before_mw > 0
    )
    return _moved(forecast, (after_mw - before_mw) * np.clip(coincident, 0, 1))


def with_energy_change(forecast: pd.DataFrame, energy: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """A group's published rows, where a simpler method stands in for one that follows its AdjustedForecast.

    change MW = baseline MW × what decisions add to the year's underlying energy, as a share of it
    """
    if forecast.empty or not energy["decision_mwh"].any():
        return forecast
    rows = tuples(energy, "scenario", "year", "decision_mwh", "underlying_mwh")
    shares = {(name, year): added / (mwh - added) if mwh > added else 0.0 for name, year, added, mwh in rows}
    share = [shares[key] for key in zip(forecast["scenario"], reporting_years(forecast, timeline), strict=True)]
    return _moved(forecast, np.where(forecast["method"].isin(FOLLOW_ENERGY), 0.0, forecast["baseline_mw"] * share))
