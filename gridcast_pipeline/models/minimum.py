"""Minimum demand: the lowest half-hour of each simulated season and year."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.poe import poe_levels
from gridcast_pipeline.core.timeline import ANNUAL, Timeline
from gridcast_pipeline.core.traces import SLOTS, LoadHistory
from gridcast_pipeline.history.peaks import level_rows, past_seasons
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.peak.simulation import assembly, tables
from gridcast_pipeline.models.peak.simulation.extremes import Member
from gridcast_pipeline.models.peak.simulation.levels import simulate_levels
from gridcast_pipeline.study.model import Study

# As many as `recent_peaks` takes.
RECENT_SEASONS = 5
# A share of the site's average demand. A judgement, which only sets off a warning: wide, as one sunny holiday can move
# a minimum a long way.
TOLERATED_GAP = 0.15


def simulated(
    members: Sequence[Member], adjustments: DemandAdjustments, study: Study, timeline: Timeline
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Baselines of the members' sum, ready for `adjust`, and their contributions.

        minimum MW = the lowest half-hour of (average level × shape − PV capacity × output per MW + other adjustments)

    The model is that of the `half_hourly` peak method (ACT 3.3.5 and 5.5). A POE level is the (100 − POE)th percentile
    of the simulated minimums, so POE10 is the highest.
    """
    cases = assembly.cases_of([*timeline.seasons, ANNUAL], study, timeline)
    network = assembly.network_of(members, cases, "minimum", adjustments, study, timeline)
    levels = simulate_levels(network, "minimum", study.seed, study.peak.half_hourly)
    baselines, contributions = tables.baseline_rows(network, cases, levels)
    return baselines.assign(used="half_hourly"), contributions.assign(method="half_hourly")


def recent(load: LoadHistory, study: Study, timeline: Timeline, notices: Notices) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The same tables from the last five minimums, held flat, at the time of the latest and with its PV added back.

        level MW = the (100 − POE)th percentile of (minimum MW without spot loads + that day's PV MW at that time)

    A fallback of our own, for a site that cannot be simulated.
    """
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


def recent_minimums(load: LoadHistory, timeline: Timeline) -> pd.DataFrame:
    """The row of RecentMinimums, if the site has any readings."""
    if not load.measured.any():
        return pd.DataFrame()
    metered_mw = load.metered_mw
    years = list(past_seasons(load, ANNUAL, timeline).values())[-3:]
    recent_mw = [np.nanmin(metered_mw[days]) for days in years]
    typical_mw = np.nanmean(np.abs(metered_mw[years[-1]]))
    return pd.DataFrame([{"lowest_mw": min(recent_mw), "highest_mw": max(recent_mw), "typical_mw": typical_mw}])


def check_against_history(
    forecast: pd.DataFrame, recent: pd.DataFrame, scenario: str, timeline: Timeline, notices: Notices
) -> None:
    """Warn if the first year's minimum does not follow on from the latest metered ones."""
    if recent.empty:
        return
    lowest_mw, highest_mw, typical_mw = (recent[name].item() for name in ("lowest_mw", "highest_mw", "typical_mw"))
    first = (forecast["season"] == ANNUAL) & (forecast["year"] == timeline.forecast_years[0])
    band_mw = forecast.loc[first & (forecast["scenario"] == scenario), "demand_mw"]
    # A minimum may be near zero, so the gap is judged against the site's usual size and how fast it has moved.
    if max(band_mw.min() - highest_mw, lowest_mw - band_mw.max()) > TOLERATED_GAP * typical_mw + highest_mw - lowest_mw:
        notices.warn(
            "minimum",
            f"The first year's minimum is forecast at {band_mw.min():,.1f} to {band_mw.max():,.1f} MW, but the latest "
            f"metered minimums were {lowest_mw:,.1f} to {highest_mw:,.1f} MW.",
        )
