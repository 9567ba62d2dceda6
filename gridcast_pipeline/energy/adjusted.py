"""From the filed method's baselines to energy for every site, group and POE."""

import numpy as np
import pandas as pd

from gridcast_pipeline.energy.shares import trended_shares
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.poe import POE_LEVELS, poe_levels
from gridcast_pipeline.scope import Scope
from gridcast_pipeline.timeline import Timeline

KEYS = ["site", "scenario", "year"]
MIN_WEATHER_YEARS = 10


def split_total(
    total: pd.DataFrame, history: pd.DataFrame, scope: Scope, timeline: Timeline, share_years: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sites' baselines from the total's, and the rows of EnergyShares."""
    energy_mwh = history["normalised_mwh"] + (0 if total["net_of_pv"].iloc[0] else history["pv_mwh"])
    by_site = history.assign(mwh=energy_mwh).pivot(index="year", columns="site", values="mwh")[list(scope.sites)]
    shares = trended_shares(by_site.dropna().iloc[-share_years:], timeline.forecast_years)
    share_rows = shares.reset_index().melt("year", var_name="site", value_name="share")
    baselines = total.drop(columns="site").merge(share_rows, on="year")
    return baselines.assign(baseline_mwh=baselines["baseline_mwh"] * baselines["share"]), share_rows


def adjust(baselines: pd.DataFrame, items: pd.DataFrame, adjustments: list[str], scope: Scope) -> pd.DataFrame:
    """AdjustedForecast from the sites' baselines and AdjustmentItems. A group is the sum of its sites."""
    items = items[items["measure"] == "energy"]
    sums = (items["quantity"] * items["factor"]).groupby([items[key] for key in (*KEYS, "adjustment")]).sum()
    rows = baselines.set_index(KEYS)
    effects = sums.unstack("adjustment").reindex(index=rows.index, columns=adjustments).fillna(0.0).add_suffix("_mwh")
    # PV is either a driver or an adjustment, never both.
    underlying_mwh = rows["baseline_mwh"] - effects["pv_mwh"].where(rows["net_of_pv"], 0.0)
    effects["pv_mwh"] = effects["pv_mwh"].mask(rows["net_of_pv"], 0.0)
    sites = effects.assign(
        method=rows["used"],
        underlying_mwh=underlying_mwh,
        baseline_mwh=rows["baseline_mwh"],
        energy_mwh=rows["baseline_mwh"] + effects.sum(axis=1),
    ).reset_index()
    tables = [sites.sort_values("site", kind="stable")]
    for group, members in scope.groups.items():
        own = sites[sites["site"].isin(members)]
        summed = own.groupby(["scenario", "year"], sort=False).sum(numeric_only=True).reset_index()
        tables.append(summed.assign(site=group, method=" and ".join(sorted(set(own["method"])))))
    return pd.concat(tables, ignore_index=True)


def with_weather(adjusted: pd.DataFrame, weather_years: pd.DataFrame, scope: Scope, notices: Notices) -> pd.DataFrame:
    """EnergyForecast. A group replays one weather year at all its sites, so its spread is not the sum of theirs."""
    effects = weather_years.pivot(index="weather_year", columns="site", values="effect").reindex(columns=scope.sites)
    by_site = dict(iter(adjusted.groupby("site")))
    tables = []
    for name, members in ({site: (site,) for site in scope.sites} | scope.groups).items():
        shared = effects[list(members)].dropna().to_numpy()
        if len(shared) < MIN_WEATHER_YEARS:
            message = (
                f"POE10 and POE90 energy rest on {len(shared)} whole years of weather, so they lie too near POE50."
            )
            notices.warn("energy", message, name)
        underlying_mwh = np.stack([by_site[member]["underlying_mwh"].abs().to_numpy() for member in members])
        levels = poe_levels(shared @ underlying_mwh if len(shared) else np.zeros_like(underlying_mwh))
        rows = by_site[name].drop(columns="underlying_mwh")
        for poe, weather_mwh in zip(POE_LEVELS, levels - levels[1], strict=True):
            tables.append(rows.assign(poe=poe, weather_mwh=weather_mwh, energy_mwh=rows["energy_mwh"] + weather_mwh))
    return pd.concat(tables).sort_index(kind="stable")
