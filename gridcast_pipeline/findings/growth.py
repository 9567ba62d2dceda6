"""Growth that is hard to believe beside the site's own past, or beside the rest of its network."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.findings.effects import SiteForecast
from gridcast_pipeline.findings.kinds import GROWTH, Sign
from gridcast_pipeline.models.energy.outlook import daily_mwh, yearly_changes
from gridcast_pipeline.models.energy.review import MAX_TURN, RECENT_YEARS
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.schemas.load_summary import YearlyLevels

MIN_CHANGES = 3
# With fewer sites than this, their median says little about any one of them.
MIN_SITES = 5
# A site that grows this much faster or slower than its network is a third away from it in ten years.
MAX_APART = 0.03


def site_growth(site: SiteForecast) -> Iterator[dict[str, float | str]]:
    """The row of SiteGrowth: of the season with the highest peak, if its baseline is above zero throughout."""
    season, baselines_mw = max(site.baselines_mw.items(), key=lambda item: item[1][-1])
    rows = tuples(site.table(AdjustedForecast), "year", "scenario", "underlying_mwh")
    energy_mwh = [mwh for _, scenario, mwh in sorted(rows) if scenario == site.study.main_scenario]
    # PV moves the peak towards the evening, so the baseline at that time shows more than growth.
    path = energy_mwh if site.has_pv else baselines_mw
    if len(path) < 2 or min(path) <= 0:
        return
    levels_mwh = daily_mwh(site.table(EnergyHistory), site.timeline)
    changes = list(yearly_changes(levels_mwh, site.table(YearlyLevels), RECENT_YEARS)[0].values())
    yield {
        "season": season,
        "peak_mw": baselines_mw[-1],
        "growth": (path[-1] / path[0]) ** (1 / (len(path) - 1)) - 1,
        "past_growth": float(np.expm1(np.median(changes))) if len(changes) >= MIN_CHANGES else np.nan,
    }


def growth_signs(sites: pd.DataFrame, timeline: Timeline) -> Iterator[Sign]:
    """From all rows of SiteGrowth. The growth to weigh a forecast against is the first of these that it is far from:

        the site's past growth + the median site's turn from past to forecast     by more than MAX_TURN
        the median site's forecast growth                                         by more than MAX_APART

        effect = the last peak × (((1 + that growth) / (1 + the forecast's)) ^ years − 1)

    A turn that the whole network takes comes from the drivers, and is no finding about any one site.
    """
    turns = (sites["growth"] - sites["past_growth"]).dropna()
    turn = float(turns.median()) if len(turns) >= MIN_SITES else 0.0
    typical = float(sites["growth"].median()) if len(sites) >= MIN_SITES else np.nan
    start, end = timeline.forecast_start, timeline.year(timeline.last_forecast_year).end
    for site, season, peak_mw, growth, past in tuples(sites, "site", "season", "peak_mw", "growth", "past_growth"):
        if abs(growth - past - turn) > MAX_TURN and not abs(growth - typical) < MAX_TURN / 2:
            value = round(past + turn, 3)
        elif abs(growth - typical) > MAX_APART:
            value = round(typical, 3)
        else:
            continue
        beside = [f"its energy has grown {past:+z.1%} without steps"] * bool(np.isfinite(past))
        beside += [f"the median site is forecast at {typical:+z.1%}"] * bool(np.isfinite(typical))
        detail = (
            f"The {season} peak is forecast to grow {growth:+z.1%} a year before adjustments, while "
            f"{' and '.join(beside)}. Accept to set its growth to {value:+z.1%}."
        )
        effect_mw = peak_mw * (((1 + value) / (1 + growth)) ** timeline.horizon_years - 1)
        yield Sign(GROWTH, start, end, season, peak_mw, effect_mw, detail, value=value, site=site)
