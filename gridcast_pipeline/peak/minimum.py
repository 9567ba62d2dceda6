"""Minimum demand: the lowest half-hour of each simulated season and year."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.adjustments.demand import DemandAdjustments
from gridcast_pipeline.errors import NoModelError
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.peak.interface import SiteTables
from gridcast_pipeline.peak.observed import level_rows, past_seasons
from gridcast_pipeline.peak.simulation import assembly, tables
from gridcast_pipeline.peak.simulation.levels import simulate_levels
from gridcast_pipeline.poe import poe_levels
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.timeline import ANNUAL, Timeline
from gridcast_pipeline.traces import SLOTS, LoadHistory

RECENT_SEASONS = 5
TOLERATED_GAP = 0.15


def simulated(
    sources: Sequence[SiteTables],
    keys: Mapping[str, str],
    adjustments: DemandAdjustments,
    study: Study,
    timeline: Timeline,
    notices: Notices,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Baselines, ready for `adjust`, and their contributions. Raises NoModelError if a site cannot be fitted."""
    cases = assembly.cases_of([*timeline.seasons, ANNUAL], study, timeline)
    network = assembly.network_of(sources, cases, "minimum", adjustments, study, timeline, notices, keys=keys)
    levels = simulate_levels(network, "minimum", study.seed, study.peak.half_hourly)
    baselines, contributions = tables.baseline_rows(network, cases, levels)
    return baselines.assign(used="half_hourly"), contributions.assign(method="half_hourly")


def recent(load: LoadHistory, study: Study, timeline: Timeline, notices: Notices) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The same tables from the last five minimums, held flat, at the time of the latest and with its PV added back."""
    net_mw = np.where(load.measured, load.net_mw, np.nan)
    found = []
    for season in (*timeline.seasons, ANNUAL):
        try:
            past = list(past_seasons(load, season, timeline).values())[-RECENT_SEASONS:]
        except NoModelError as error:
            notices.warn("minimum", f"There is no {season} minimum forecast, as {error}.")
            continue
        lowest = [divmod(int(np.nanargmin(net_mw[days])), SLOTS) for days in past]
        days, slots = [days[row] for days, (row, _) in zip(past, lowest, strict=True)], [slot for _, slot in lowest]
        levels_mw = poe_levels(net_mw[days, slots] + load.pv_mw[days, slots[-1]])
        rows = level_rows(study.scenarios, season, timeline)
        found.append(
            rows.assign(
                season=season,
                month=load.days[days[-1]].month,
                slot=slots[-1],
                baseline_mw=np.resize(levels_mw, len(rows)),
                term=f"percentiles of the last {len(past)} minimums",
            )
        )
    if not found:
        return pd.DataFrame(), pd.DataFrame()
    baselines = pd.concat(found, ignore_index=True).assign(used="recent_minimums", mc_error_mw=np.nan)
    names = {"used": "method", "baseline_mw": "contribution_mw"}
    return baselines, baselines[[*tables.LEVEL, "term", *names]].rename(columns=names)


def check_against_history(
    forecast: pd.DataFrame, load: LoadHistory, scenario: str, timeline: Timeline, notices: Notices
) -> None:
    """Warn if the first year's minimum does not follow on from the latest metered ones."""
    metered_mw = load.metered_mw
    years = list(past_seasons(load, ANNUAL, timeline).values())[-3:]
    recent_mw = [np.nanmin(metered_mw[days]) for days in years]
    first = (forecast["season"] == ANNUAL) & (forecast["year"] == timeline.forecast_years[0])
    band_mw = forecast.loc[first & (forecast["scenario"] == scenario), "demand_mw"]
    gap_mw = max(band_mw.min() - max(recent_mw), min(recent_mw) - band_mw.max())
    # A minimum may be near zero, so the gap is judged against the site's usual size and how fast it has moved.
    if gap_mw > TOLERATED_GAP * np.nanmean(np.abs(metered_mw[years[-1]])) + np.ptp(recent_mw):
        notices.warn(
            "minimum",
            f"The first year's minimum is forecast at {band_mw.min():,.1f} to {band_mw.max():,.1f} MW, but the latest "
            f"metered minimums were {min(recent_mw):,.1f} to {max(recent_mw):,.1f} MW.",
        )
