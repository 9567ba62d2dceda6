"""A site's energy baseline under its decisions on growth and level."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline

# Leap days are spread over all years, so that every published year shows the decided growth exactly.
MEAN_YEAR_HOURS = 8766
# A level this many times the site's, or that part of it, may be a peak that was given for an average. A judgement,
# which only sets off a warning: substations' peaks are about twice their averages.
DOUBTED_RATIO = 1.4


def decided_values(rulings: pd.DataFrame, action: str) -> dict[tuple[str, str], float]:
    """The value by site and scenario, from rows of ForecastRulings."""
    rows = tuples(rulings, "action", "site", "scenario", "value")
    return {(site, scenario): float(value) for own, site, scenario, value in rows if own == action}


def decided_baselines(
    rows: pd.DataFrame,
    rulings: pd.DataFrame,
    history: pd.DataFrame,
    main_scenario: str,
    timeline: Timeline,
    notices: Notices,
) -> pd.DataFrame:
    """The rows as decided, with AdjustedForecast's columns on decisions, and whether each is `decided`.

    They have a site, scenario and year each, and the method's `underlying_mwh` and `next_change`.

        own MW = the main scenario's average MW in the first forecast year / (1 + its change into the second)
        start MW = own MW if the site has its own model by `combined`, and else its latest year of `history`
        with a level L:   MWh = the method's MWh × L / own
        with a growth g:  MWh = (L, or else start) × MEAN_YEAR_HOURS × (1 + g)ⁿ,  n years after the last of history

    `combined` continues from history, with any late step in it. A regression may start far from history, and the more
    so where its growth needs overruling. `history` is EnergyHistory.
    """
    growths, levels_mw = decided_values(rulings, "growth"), decided_values(rulings, "level")
    keys, ahead = list(tuples(rows, "site", "scenario")), rows["year"].to_numpy() - timeline.last_history_year
    first = rows[(ahead == 1) & (rows["scenario"] == main_scenario)]
    hours = timeline.year(timeline.forecast_years[0]).hours
    own_mw = {
        site: mwh / hours / (1 + change if change > -1 else 1)
        for site, mwh, change in tuples(first, "site", "underlying_mwh", "next_change")
    }
    latest = tuples(history.sort_values("year").groupby("site").tail(1), "site", "year", "normalised_mwh", "pv_mwh")
    starts_mw = {site: (mwh + pv_mwh) / timeline.year(year).hours for site, year, mwh, pv_mwh in latest}
    starts_mw |= {site: own_mw[site] for site in first["site"][first["used"] == "combined"] if "share" not in rows}
    for ruling in rulings[rulings["action"] == "level"].to_dict("records"):
        if (site := ruling["site"]) in own_mw:
            _check_level(ruling, starts_mw[site], own_mw[site], notices)
    start_mw = np.array([starts_mw[site] for site, _ in keys])
    growth, level_mw = (np.array([given.get(key, np.nan) for key in keys]) for given in (growths, levels_mw))
    grows, moved = ~np.isnan(growth), ~np.isnan(level_mw)
    level_mw, method_mwh = np.where(moved, level_mw, start_mw), rows["underlying_mwh"].to_numpy()
    year_hours = np.array([timeline.year(year).hours for year in rows["year"].tolist()])
    grown_mw = level_mw * (1 + growth) ** ahead
    scaled_mwh = method_mwh * np.divide(
        level_mw, [own_mw[site] for site, _ in keys], out=np.ones(len(rows)), where=moved
    )
    underlying_mwh = np.where(grows, grown_mw * year_hours, scaled_mwh)
    return rows.assign(
        decided=grows | moved,
        underlying_mwh=underlying_mwh,
        next_change=np.where(grows, growth, rows["next_change"]),
        decision_mwh=underlying_mwh - method_mwh,
        set_growth_mwh=np.where(grows, grown_mw * MEAN_YEAR_HOURS, 0.0),
        start_mw=start_mw,
        start_change_mw=level_mw - start_mw,
    )


def _check_level(ruling: Mapping[Any, Any], start_mw: float, own_mw: float, notices: Notices) -> None:
    level_mw, name = float(ruling["value"]), ruling["name"]
    if min(start_mw, own_mw) <= 0:
        message = f"The decision '{name}' sets a level, but the baseline of {ruling['site']} is not above zero."
        raise InputError(Problem(message, "Delete it, and give the change under [[inputs.manual_adjustments]]."))
    if not 1 / DOUBTED_RATIO <= level_mw / start_mw <= DOUBTED_RATIO:
        notices.warn(
            "decisions",
            f"The decision '{name}' starts the site at {level_mw:,.1f} MW, in place of {start_mw:,.1f} MW. "
            "A level is the average load over a year, not the peak.",
            ruling["site"],
        )
