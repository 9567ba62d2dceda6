"""From the filed method's baselines to energy for every site, group and POE."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.poe import POE_LEVELS, poe_levels
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.history.groups.changes import LARGE_SHARE
from gridcast_pipeline.models.adjustments import new_sites

# Where exports cancel more of the sites' energy than this, shares of what is left swing wildly. A judgement: at 0.8 the
# sites' shares already add up to five in absolute size.
MAX_CANCELLED_SHARE = 0.8


def trended_shares(energy: pd.DataFrame, years: range) -> pd.DataFrame:
    """Each column's share of the row sum, continued along a straight line. A row per year, summing to one.

        share(year) = line(year) / Σ over the columns of line(year),  for least-squares lines through past shares

    The split of NT 3.4.1 and table 4.
    """
    cancelled = energy.sum(axis=1).abs() <= (1 - MAX_CANCELLED_SHARE) * energy.abs().sum(axis=1)
    if cancelled.any():
        message = f"In {cancelled.idxmax()} the sites' imports and exports largely cancel, so shares mean nothing."
        raise InputError(Problem(message, 'Set energy.level = "site".'))
    shares = energy.div(energy.sum(axis=1), axis=0).to_numpy()
    past = energy.index.to_numpy(dtype=float)
    slope, level = np.polyfit(past - past[-1], shares, 1) if len(past) > 1 else (np.zeros(shares.shape[1]), shares[0])
    # A falling share stops at zero, but a site that already exports on balance goes on doing so.
    lines = np.maximum(level + np.outer(np.array(years) - past[-1], slope), np.where(shares[-1] < 0, -np.inf, 0))
    return pd.DataFrame(
        lines / lines.sum(axis=1, keepdims=True), index=pd.Index(years, name="year"), columns=energy.columns
    )


KEYS = ["site", "scenario", "year"]
DECIDED_COLUMNS = ["decision_mwh", "set_growth_mwh", "start_mw", "start_change_mw"]
# A level that is passed one year in ten cannot be read from fewer than ten years.
MIN_WEATHER_YEARS = 10


def baseline_rows(baselines_mwh: Mapping[tuple[Any, ...], float], timeline: Timeline) -> pd.DataFrame:
    """`scenario, year, baseline_mwh, next_change` from a method's baselines by scenario and year.

    Where the method gives no year after the horizon, its last change is repeated.
    """
    daily_mwh = {(name, year): mwh / timeline.year(year).hours for (name, year), mwh in baselines_mwh.items()}
    rows = []
    for (scenario, year), mwh in baselines_mwh.items():
        if year <= timeline.last_forecast_year:
            now = daily_mwh[scenario, year]
            then = daily_mwh.get((scenario, year + 1), 2 * now - daily_mwh.get((scenario, year - 1), now))
            rows.append((scenario, year, mwh, then / now - 1 if now else 0.0))
    return pd.DataFrame(rows, columns=["scenario", "year", "baseline_mwh", "next_change"])


def underlying_by_year(adjusted: pd.DataFrame, scenarios: Sequence[str], timeline: Timeline) -> Floats:
    """One site's underlying MWh from its rows of AdjustedForecast: scenarios × the forecast years and the one after."""
    rows = {
        (name, year): mwh
        for name, year, *mwh in tuples(adjusted, "scenario", "year", "underlying_mwh", "next_underlying_mwh")
    }
    last = timeline.last_forecast_year
    return np.array(
        [[*(rows[name, year][0] for year in timeline.forecast_years), rows[name, last][1]] for name in scenarios]
    )


def first_year(adjusted: pd.DataFrame, column: str) -> dict[str, float]:
    """A column of one site's or group's AdjustedForecast in the first forecast year, by scenario."""
    years = adjusted["year"].tolist()
    first = min(years)
    return {name: value for year, name, value in tuples(adjusted, "year", "scenario", column) if year == first}


def split_total(
    total: pd.DataFrame,
    history: pd.DataFrame,
    changes: pd.DataFrame,
    scope: Scope,
    timeline: Timeline,
    share_years: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sites' baselines from the total's, and the rows of EnergyShares.

        site's baseline MWh = total's baseline MWh × the site's trended share  (NT 3.4.1)

    Shares are of the last `share_years` of normalised energy, with PV added back unless the total's model is net of it.
    They start with the newest site's first complete year, and after the last large closure among the total's `changes`,
    whose load would read as a trend in its neighbours' shares. A year that a site lacks is interpolated.
    """
    energy_mwh = history["normalised_mwh"] + (0 if total["net_of_pv"].iloc[0] else history["pv_mwh"])
    by_site = history.assign(mwh=energy_mwh).pivot(index="year", columns="site", values="mwh")[list(scope.sites)]
    by_site = by_site.interpolate("index").dropna()
    closures = changes["date"][(changes["change"] == "closed") & (changes["share"] >= LARGE_SHARE)]
    since = sum(not (closures > timeline.year(year).start).any() for year in by_site.index)
    shares = trended_shares(by_site.iloc[-max(since, 1) :].iloc[-share_years:], timeline.forecast_years)
    share_rows = shares.reset_index().melt("year", var_name="site", value_name="share")
    baselines = total.drop(columns="site").merge(share_rows, on="year")
    return baselines.assign(baseline_mwh=baselines["baseline_mwh"] * baselines["share"]), share_rows


def adjust(
    baselines: pd.DataFrame,
    items: pd.DataFrame,
    adjustments: list[str],
    scope: Scope,
    timeline: Timeline,
    decide: Callable[[pd.DataFrame], pd.DataFrame],
) -> pd.DataFrame:
    """AdjustedForecast from the sites' baselines and AdjustmentItems. A group is the sum of its sites, old and new.

    energy MWh = baseline MWh + Σ quantity × factor,  over the items of every adjustment  (NT 3.4; WA 4.8)

    `decide` is `decided_baselines`. A decided baseline is of underlying energy, also if the model's is net of PV.
    """
    items = items[items["measure"] == "energy"]
    sums = (items["quantity"] * items["factor"]).groupby([items[key] for key in (*KEYS, "adjustment")]).sum()
    rows = baselines.set_index(KEYS)
    effects = sums.unstack("adjustment").reindex(index=rows.index, columns=adjustments).fillna(0.0).add_suffix("_mwh")
    # PV is either a driver or an adjustment, never both.
    underlying_mwh = rows["baseline_mwh"] - effects["pv_mwh"].where(rows["net_of_pv"], 0.0)
    rows = decide(rows.assign(underlying_mwh=underlying_mwh).reset_index()).set_index(KEYS)
    effects["pv_mwh"] = effects["pv_mwh"].mask(rows["net_of_pv"] & ~rows["decided"], 0.0)
    underlying_mwh = rows["underlying_mwh"]
    baseline_mwh = rows["baseline_mwh"].mask(rows["decided"], _published_mwh(rows))
    leap = [timeline.year(year + 1).hours / timeline.year(year).hours for year in baselines["year"].tolist()]
    sites = effects.assign(
        method=rows["used"],
        underlying_mwh=underlying_mwh,
        next_underlying_mwh=underlying_mwh * (1 + rows["next_change"]) * leap,
        baseline_mwh=baseline_mwh,
        energy_mwh=baseline_mwh + effects.sum(axis=1),
        **{name: rows[name] for name in DECIDED_COLUMNS},
    ).reset_index()
    tables = [sites.sort_values("site", kind="stable")]
    with_new = set(items.loc[items["adjustment"] == new_sites.NAME, "site"])
    for group, members in scope.groups.items():
        own = sites[sites["site"].isin(members)]
        summed = own.groupby(["scenario", "year"], sort=False).sum(numeric_only=True).reset_index()
        if group in scope.new or group in with_new:
            keys = [(group, *key, new_sites.NAME) for key in tuples(summed, "scenario", "year")]
            summed[f"{new_sites.NAME}_mwh"] = new_mwh = sums.reindex(keys, fill_value=0.0).to_numpy()
            summed["energy_mwh"] += new_mwh
        tables.append(summed.assign(site=group, method=" and ".join(sorted(set(own["method"])))))
    return pd.concat(tables, ignore_index=True)


def _published_mwh(sites: pd.DataFrame) -> "pd.Series[float]":
    """Sites' underlying energy, in years of even length where growth is decided."""
    return sites["underlying_mwh"].mask(sites["set_growth_mwh"] != 0, sites["set_growth_mwh"])


def with_weather(adjusted: pd.DataFrame, weather_years: pd.DataFrame, scope: Scope, notices: Notices) -> pd.DataFrame:
    """EnergyForecast. A group replays one weather year at all its sites, so its spread is not the sum of theirs.

        swing(w) = Σ over the sites of effect(site, w) × |underlying MWh|,  for each past weather year w
        weather MWh at POE p = the (100 − p)th percentile of the swings − their median

    An effect is a share of a year's energy. Whole years are replayed because a year of days that are all at POE10 is
    far rarer than one in ten.
    """
    pivot = weather_years.pivot(index="weather_year", columns="site", values="effect").reindex(columns=scope.sites)
    effects, rows_of = (
        dict(zip(scope.sites, pivot.to_numpy(dtype=float).T, strict=True)),
        adjusted.groupby("site").indices,
    )
    sizes_mwh, weather_mwh = np.abs(_published_mwh(adjusted).to_numpy()), np.zeros((len(adjusted), len(POE_LEVELS)))
    for name, members in ({site: (site,) for site in scope.sites} | scope.groups).items():
        shared = np.column_stack([effects[member] for member in members])
        shared = shared[~np.isnan(shared).any(axis=1)]
        if len(shared) < MIN_WEATHER_YEARS:
            message = (
                f"POE10 and POE90 energy rest on {len(shared)} whole years of weather, so they lie too near POE50."
            )
            notices.warn("energy", message, name)
        if len(shared):
            levels = poe_levels(shared @ np.stack([sizes_mwh[rows_of[member]] for member in members]))
            weather_mwh[rows_of[name]] = (levels - levels[1]).T
    rows = adjusted.drop(columns=["underlying_mwh", "next_underlying_mwh", *DECIDED_COLUMNS]).iloc[
        np.arange(len(adjusted)).repeat(len(POE_LEVELS))
    ]
    energy_mwh = rows["energy_mwh"].to_numpy() + weather_mwh.ravel()
    return rows.assign(poe=np.tile(POE_LEVELS, len(adjusted)), weather_mwh=weather_mwh.ravel(), energy_mwh=energy_mwh)
