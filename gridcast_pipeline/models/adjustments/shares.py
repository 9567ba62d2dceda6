"""Efficiency as a share of underlying demand (ACT 3.2).

A share has no size until energy is forecast. So its items are first made per MW of average underlying demand, as rows
of ShareItems, and `sized_items` turns them into rows of AdjustmentItems once that demand is known.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.history.load import load_history
from gridcast_pipeline.models.adjustments.demand import of_group
from gridcast_pipeline.models.adjustments.interface import AdjustmentInputs, Item
from gridcast_pipeline.models.adjustments.yearly import Change
from gridcast_pipeline.schemas.adjustment_inputs import EfficiencyShares

SHARE = "of underlying demand"
SHAPES = {"peak": "high demand over its average", "minimum": "low demand over its average"}
# A judgement: enough years for each month to have seen a day like that of a median season's peak.
SHAPE_YEARS = 3
# A judgement: where PV sets the minimum it falls on a clear day of low use, and seldom on the lowest of all.
LOW_PERCENTILE = 5


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    """The share beyond that of the last year of history, which the fit already holds.

    effect = −(share at the period's midpoint − share in the last year of history) × underlying energy or demand
    """
    if not (rows := inputs.rows(EfficiencyShares)):
        return
    change = Change(inputs, rows, "saving_share", scenario, "efficiency as a share", starts_at_zero=True)
    basis = f"share saved since {inputs.timeline.last_twelve_months_name}, times the forecast of underlying"
    for measure, period in inputs.cells():
        size = "energy" if measure == "energy" else "demand on average"
        shape = SHAPES.get(measure, "")
        yield Item(measure, period, "efficiency as a share", change.by(period), SHARE, -1.0, f"{basis} {size}", shape)


def shapes(inputs: AdjustmentInputs) -> dict[str, Floats]:
    """Underlying demand over its year's average, on the days that set a peak or a minimum.

    In each month and half-hour, these are the highest value of the last SHAPE_YEARS, and their LOW_PERCENTILE. Where
    the site has no reading at such a time, demand is taken as average.
    """
    if not inputs.rows(EfficiencyShares):
        return {}
    timeline = inputs.timeline
    load = load_history(inputs.table, inputs.site).since(timeline.latest_days(SHAPE_YEARS)[0])
    underlying_mw, spans = pd.DataFrame(load.underlying_mw), timeline.spans_of(load.days)
    daily_mw = underlying_mw.mean(axis=1)
    by_span = daily_mw.groupby(spans)
    # Part of a year is no measure of that year's average.
    average_mw = by_span.transform("mean").where(by_span.transform("count") > 300, daily_mw.mean())
    relative = underlying_mw.where(load.measured).div(average_mw.where(average_mw != 0), axis=0)
    by_month = relative.groupby(load.days.month)
    profiles = {"peak": by_month.max(), "minimum": by_month.quantile(LOW_PERCENTILE / 100)}
    return {SHAPES[measure]: own.reindex(range(1, 13)).fillna(1.0).to_numpy() for measure, own in profiles.items()}


def sized_items(shares: pd.DataFrame, forecast: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """Sites' rows of ShareItems as AdjustmentItems, given AdjustedForecast.

    For energy the factor is the year's underlying MWh. For demand it is average underlying MW at the period's midpoint,
    on straight lines between the middles of years.
    """
    energy_mwh, last = {}, timeline.last_forecast_year
    for site, scenario, year, mwh, next_mwh in tuples(
        forecast, "site", "scenario", "year", "underlying_mwh", "next_underlying_mwh"
    ):
        energy_mwh[site, scenario, year] = mwh
        if year == last:
            energy_mwh[site, scenario, last + 1] = next_mwh
    years = [timeline.year(year) for year in (*timeline.forecast_years, last + 1)]
    middles = [year.midpoint.timestamp() for year in years]
    average_mw = {
        key: [energy_mwh[*key, year.year] / year.hours for year in years]
        for key in set(tuples(shares, "site", "scenario"))
    }
    sizes = [
        energy_mwh[site, scenario, year]
        if measure == "energy"
        else np.interp(timeline.season(season, year).midpoint.timestamp(), middles, average_mw[site, scenario])
        for site, scenario, measure, season, year in tuples(shares, "site", "scenario", "measure", "season", "year")
    ]
    return shares.assign(factor=shares["factor"] * sizes)


def with_groups(items: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    """Sites' items, followed by the same as items of each group that they are in."""
    named = pd.concat(of_group(str(site), own) for site, own in items.groupby("site"))
    groups = (named[named["site"].isin(members)].assign(site=group) for group, members in scope.groups.items())
    return pd.concat([items, *groups], ignore_index=True)
