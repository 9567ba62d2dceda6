"""One season of one site against its ratings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Bools, Floats
from gridcast_pipeline.models.planning.duration import above, apparent_mva
from gridcast_pipeline.models.planning.limits import Row, in_force
from gridcast_pipeline.models.planning.origins import Blend

KEYS = ("scenario", "season", "year", "poe")
NEAR_PEAK = 0.95
# Half-hours. Most substations are above 95% of their peak for fewer, so one pass is enough for most.
FIRST_COUNT = 96
CURVE_POINTS = 30


def planning_rows(
    blend: Blend, source: str, ratings: Sequence[Row], minimums: pd.DataFrame, timeline: Timeline
) -> pd.DataFrame:
    """The rows of Planning, given the source of the power factor, and the site's Ratings and MinimumForecast.

    headroom MVA = rating − demand
    energy at risk MWh = Σ over the half-hours of max(demand MVA − firm MVA, 0) × 0.5 h × the peak's power factor
    """
    peaks = blend.peaks
    season, years, demand_mw = peaks["season"].iloc[0], peaks["year"].tolist(), peaks["demand_mw"].to_numpy()
    demand_mva = apparent_mva(demand_mw, blend.reactive_mvar())
    factor = np.divide(demand_mw, demand_mva, out=np.ones(len(peaks)), where=demand_mw != 0).clip(max=1)
    limits = {year: in_force(ratings, season, year) for year in set(years)}
    firm_mva, total_mva, reverse_mva, rating_mw = np.array([limits[year] for year in years]).T
    firm_mva = np.where(np.isnan(rating_mw), firm_mva, rating_mw / factor)
    lowest = dict(zip(tuples(minimums, *KEYS), minimums["demand_mw"].tolist(), strict=True))
    minimum_mw = np.where(np.isnan(reverse_mva), np.nan, [lowest.get(key, np.nan) for key in tuples(peaks, *KEYS)])
    firm_room, total_room, reverse_room = firm_mva - demand_mva, total_mva - demand_mva, reverse_mva + minimum_mw
    season_hours = np.array([timeline.season(season, year).hours for year in years])
    at_risk, excess_mva, near_peak = _above_limits(blend, demand_mva, firm_mva) * season_hours
    columns: dict[str, Any] = {name: peaks[name].array for name in KEYS} | {
        "demand_mw": demand_mw,
        "power_factor": factor,
        "power_factor_source": source,
        "demand_mva": demand_mva,
        "firm_mva": firm_mva,
        "headroom_mva": firm_room,
        "first_year_over_firm": _first_years(peaks, firm_room),
        "hours_at_risk": _in_order(peaks, at_risk, firm_room),
        "energy_at_risk_mwh": _in_order(peaks, excess_mva * factor, firm_room),
        "total_mva": total_mva,
        "total_headroom_mva": total_room,
        "first_year_over_total": _first_years(peaks, total_room),
        "hours_above_95": near_peak,
        "minimum_mw": minimum_mw,
        "reverse_mva": reverse_mva,
        "reverse_headroom_mva": reverse_room,
        "first_year_over_reverse": _first_years(peaks, reverse_room),
        "rating_mw": rating_mw,
    }
    return pd.DataFrame(columns)


def _in_order(peaks: pd.DataFrame, at_risk: Floats, headroom: Floats) -> Floats:
    """A higher peak with much the same energy has fewer hours near the mean, but a POE10 is never below a POE50."""
    keys, poe = list(tuples(peaks, "scenario", "year")), peaks["poe"].to_numpy()
    middles = {keys[row]: at_risk[row] for row in np.flatnonzero(poe == 50)}
    middle = np.array([middles.get(key, np.nan) for key in keys])
    return np.where((headroom < 0) & (middle > 0) & ((at_risk - middle) * (50 - poe) < 0), middle, at_risk)


def _first_years(peaks: pd.DataFrame, headroom: Floats) -> list[str]:
    paths, first = list(tuples(peaks, "scenario", "poe")), dict[tuple[Any, ...], int]()
    for path, year, over in zip(paths, peaks["year"].tolist(), headroom < 0, strict=True):
        if over:
            first[path] = min(year, first.get(path, year))
    return [str(first.get(path, "")) for path in paths]


def _above_limits(blend: Blend, demand_mva: Floats, firm_mva: Floats) -> Floats:
    """3 × rows: the share of the season above the firm rating, the mean MVA above it, and the share near the peak.

    Each curve is built from the top, and only as far down as the lower of the two levels.
    """
    found, whole = np.full((3, len(demand_mva)), np.nan), blend.half_hours
    found[:2, firm_mva >= demand_mva] = 0
    rows, count = np.flatnonzero(demand_mva > 0), min(FIRST_COUNT, whole)
    firm = np.divide(firm_mva, demand_mva, out=np.full(len(firm_mva), np.nan), where=demand_mva > 0)
    while len(rows) and whole:
        curves = blend.top_of_curves(rows, count)
        done = ~(curves[:, -1] > np.fmin(firm[rows], NEAR_PEAK)) | (count == whole)
        known = done & np.isfinite(curves[:, 0])
        found[2, rows[known]] = above(curves[known], np.full(known.sum(), NEAR_PEAK))[0] / whole
        over = known & (firm[rows] < 1)
        points, excess = above(curves[over], firm[rows[over]])
        found[:2, rows[over]] = points / whole, excess * demand_mva[rows[over]] / whole
        rows, count = rows[~done], min(5 * count, whole)
    return found


def highest_loading(planning: pd.DataFrame) -> float:
    """The highest demand as a share of the lower rating. 0 without one."""
    demand_mva, firm_mva, total_mva = (planning[f"{name}_mva"].to_numpy() for name in ("demand", "firm", "total"))
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.fmax.reduce(demand_mva / np.fmin(firm_mva, total_mva), initial=0.0))


def _drawn_years(planning: pd.DataFrame, rows: Bools) -> list[int]:
    """Of these rows, the first year and the one with least headroom, which an upgrade may put before the last."""
    years, room_mva = planning["year"].to_numpy()[rows], planning["headroom_mva"].fillna(planning["total_headroom_mva"])
    return [years.min(), years[np.lexsort((-years, room_mva.to_numpy()[rows]))[0]]]


def curve_rows(blend: Blend, planning: pd.DataFrame, scenario: str, timeline: Timeline) -> pd.DataFrame:
    """The rows of DurationCurves at POE10 and POE50. Points are closest at the top, where the curve is steepest."""
    years, peak_mva, whole = planning["year"].to_numpy(), planning["demand_mva"].to_numpy(), blend.half_hours
    loaded = (planning["scenario"].to_numpy() == scenario) & (planning["poe"].to_numpy() <= 50) & (peak_mva > 0)
    if not whole or not loaded.any():
        return pd.DataFrame()
    rows = np.flatnonzero(loaded & np.isin(years, _drawn_years(planning, loaded)))
    ranks = np.unique(np.r_[np.geomspace(1, whole, CURVE_POINTS), np.linspace(1, whole, CURVE_POINTS // 2)].round())
    curves_mva = blend.top_of_curves(rows, whole)[:, ranks.astype(int) - 1] * peak_mva[rows, None]
    season = planning["season"].iloc[0]
    hours = np.outer([timeline.season(season, year).hours for year in years[rows].tolist()], ranks / whole)
    keys = {name: planning[name].to_numpy()[rows].repeat(len(ranks)) for name in KEYS}
    return pd.DataFrame(keys | {"hours": hours.ravel(), "demand_mva": curves_mva.ravel()}).dropna()


def exceedance_rows(planning: pd.DataFrame) -> pd.DataFrame:
    """The rows of RatingExceedance, for the years in which the firm rating is one in MW."""
    rated = planning[planning["rating_mw"].notna()]
    rated = rated.assign(year=rated["year"].where(rated["headroom_mva"] < 0))
    levels = rated.groupby(["scenario", "season", "poe", "rating_mw"], sort=False, as_index=False)
    rows = levels.agg(first_year=("year", "min"), highest_mw=("demand_mw", "max"))
    return rows.assign(first_year=["" if np.isnan(year) else f"{year:.0f}" for year in rows["first_year"]])
