"""From a site's published forecasts to what its duration curves must meet."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.timeline import Timeline, day_numbers
from gridcast_pipeline.core.traces import SLOTS, Floats
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.adjustments.spot_loads import year_of
from gridcast_pipeline.models.planning.duration import Futures
from gridcast_pipeline.models.planning.sample import CELLS, Sample

# Their energy is spread evenly over the seasons. The rest follows the site's own.
EVEN = ("spot_load", "direct_connect", "vehicle", "battery", "manual", "new_site")
BLOCKS = ("spot_load", "direct_connect", "new_site")
DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
YEAR_SHARES = np.repeat(DAYS_IN_MONTH / DAYS_IN_MONTH.sum() / SLOTS, SLOTS)


def own_peak_mw(peaks: pd.DataFrame) -> Floats:
    """The peaks before planned transfers."""
    return np.asarray(peaks["demand_mw"].to_numpy() - peaks["planned_transfer_mw"].to_numpy())


def average_mw(energy: pd.DataFrame, mwh: Floats, timeline: Timeline) -> dict[tuple[str, int], Floats]:
    """A column of EnergyForecast as mean demand in each forecast year, by scenario and POE."""
    years, found = timeline.forecast_years, dict[tuple[str, int], Floats]()
    for (scenario, poe, year), value in zip(tuples(energy, "scenario", "poe", "year"), mwh.tolist(), strict=True):
        own = found.setdefault((scenario, poe), np.zeros(len(years)))
        own[year - years[0]] = value / timeline.year(year).hours
    return found


def in_years(
    yearly: dict[tuple[str, int], Floats], peaks: pd.DataFrame, years: list[int], timeline: Timeline
) -> Floats:
    """For each row of the peaks, the value in the given year, or else in the nearest that is forecast."""
    places = np.clip(np.array(years) - timeline.forecast_years[0], 0, timeline.horizon_years - 1)
    return np.array([yearly[key][place] for key, place in zip(tuples(peaks, "scenario", "poe"), places, strict=True)])


def futures_of(
    peaks: pd.DataFrame,
    energy: pd.DataFrame,
    adjustments: DemandAdjustments,
    sample: Sample,
    mvar_per_mw: float,
    timeline: Timeline,
) -> Futures:
    """For one season's rows of PeakForecast, and the site's EnergyForecast, both before planned transfers.

    underlying MW = (the year's energy − evenly spread loads + PV output) / hours, at the season's midpoint
    the season's mean MW = underlying × the season's usual ratio to the year + those loads − the season's PV
    """
    season = peaks["season"].iloc[0]
    periods = [timeline.season(season, year) for year in peaks["year"].tolist()]
    pv_mw, battery_mw, other_mw = _profiles_mw(peaks, adjustments, season)
    even_mwh, blocks_mwh = (sum(energy[f"{name}_mwh"].to_numpy() for name in names) for names in (EVEN, BLOCKS))
    years = [year_of(period, timeline) for period in periods]
    even_mw, blocks_mw = (
        in_years(average_mw(energy, np.asarray(mwh), timeline), peaks, years, timeline)
        for mwh in (even_mwh, blocks_mwh)
    )
    net_mwh = energy["energy_mwh"].to_numpy() - energy["planned_transfer_mwh"].to_numpy() - even_mwh
    midpoints = day_numbers(pd.DatetimeIndex([period.midpoint for period in periods]))
    # PV is taken from the profile, as a baseline that has PV as a driver shows none in its column.
    underlying_mw = _at(average_mw(energy, net_mwh, timeline), peaks, midpoints, timeline) - pv_mw @ YEAR_SHARES
    mean_mw = underlying_mw * sample.season_ratio + even_mw + pv_mw @ sample.cell_shares
    peaky_mw = sum(peaks[f"{name}_mw"].to_numpy() for name in BLOCKS) - blocks_mw
    return Futures(
        *(own_peak_mw(peaks), mean_mw, underlying_mw, np.clip(blocks_mw, 0, sample.spot_load_mw), peaky_mw),
        *(pv_mw, battery_mw, other_mw, np.full(len(peaks), mvar_per_mw)),
    )


def _profiles_mw(peaks: pd.DataFrame, adjustments: DemandAdjustments, season: str) -> Floats:
    """PV, batteries and all the others (3 × rows × cells)."""
    keys, found = list(tuples(peaks, "scenario", "year")), {}
    for scenario, year in set(keys):
        found[scenario, year] = own = np.zeros((3, CELLS))
        for name, profile_mw in adjustments.profiles_mw(scenario, "peak", season, year).items():
            own[{"pv": 0, "battery": 1}.get(name, 2)] += profile_mw.ravel()
    return np.stack([found[key] for key in keys], axis=1)


def _at(yearly: dict[tuple[str, int], Floats], peaks: pd.DataFrame, days: Floats, timeline: Timeline) -> Floats:
    """Straight lines between the middles of the forecast years, which carry on beyond the first and the last."""
    middles = day_numbers(pd.DatetimeIndex([timeline.year(year).midpoint for year in timeline.forecast_years]))
    values = np.array([yearly[key] for key in tuples(peaks, "scenario", "poe")])
    if len(middles) == 1:
        return values[:, 0]
    later, rows = np.clip(np.searchsorted(middles, days), 1, len(middles) - 1), np.arange(len(days))
    share = (days - middles[later - 1]) / (middles[later] - middles[later - 1])
    return np.asarray(values[rows, later - 1] * (1 - share) + values[rows, later] * share)
