"""Spot loads: existing ones return at their latest level, and new ones are added (NT 3.4.2; WA 5.8.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import ANNUAL, Period, Timeline
from gridcast_pipeline.models.adjustments.interface import Adjustment, AdjustmentInputs, Item, Measure, Row
from gridcast_pipeline.models.adjustments.spot_load_plans import Plan, planned_rows, plans_for
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.schemas.adjustment_inputs import DirectConnect
from gridcast_pipeline.schemas.cleaning import SpotLoadLevels
from gridcast_pipeline.schemas.decisions import NewLoadRulings
from gridcast_pipeline.schemas.inputs import SpotLoadForecast

# The figure of NT 3.4.2, for a site with no metered spot loads of its own.
PUBLISHED_LOAD_FACTOR = 0.3
# The share of a period that needs readings. The same as the default for a complete year of load.
WELL_COVERED = 0.9
METERED = "metered level"


@dataclass(frozen=True)
class Metered:
    """An existing load's latest levels."""

    year: int
    mean_mw: float
    max_mw: float
    by_season: dict[str, Row]
    first_year: int = 0
    """The year of its first readings."""

    def demand_mw(self, measure: Measure, season: str) -> float:
        if measure == "energy":
            return self.mean_mw
        levels = self.by_season.get(season, self.by_season[ANNUAL])
        return float(levels["at_peak_mw" if measure == "peak" else "at_minimum_mw"])


def typical_load_factor(yearly: Sequence[float], outlier_share: float) -> float:
    """The mean of recent load factors, without those far from their median.

    Far is over `outlier_share` of the median away from it. NT 3.4.2 sets its outlier aside without a rule: of 29, 20,
    32 and 31% it drops the 20, which leaves 30.7%.
    """
    factors = np.array(yearly)
    near = np.abs(factors - np.median(factors)) <= outlier_share * np.median(factors)
    return float(factors[near].mean() if near.any() else factors.mean())


def _default_load_factor(inputs: AdjustmentInputs, levels: pd.DataFrame) -> tuple[float, str]:
    settings = inputs.study.adjustments.spot_load
    if settings.load_factor is not None:
        return settings.load_factor, "set in the study"
    whole = levels[(levels["season"] == ANNUAL) & (levels["coverage"] >= WELL_COVERED) & (levels["mean_mw"] > 0)]
    whole = whole[whole["year"] <= inputs.timeline.last_history_year]
    # Metered traces carry no rating, so each load's highest demand stands in for its capacity.
    years = whole.groupby("year")[["mean_mw", "max_mw"]].sum().iloc[-settings.load_factor_years :]
    if years.empty:
        return PUBLISHED_LOAD_FACTOR, "the default, as the site has no metered spot load"
    factor = typical_load_factor((years["mean_mw"] / years["max_mw"]).tolist(), settings.outlier_share)
    return factor, f"that of the site's metered spot loads in {years.index[0]} to {years.index[-1]}"


def still_running(inputs: AdjustmentInputs, levels: pd.DataFrame) -> dict[str, Metered]:
    """The metered loads whose readings reach the end of history."""
    loads = {}
    for name, rows in levels.sort_values("year", kind="stable").groupby("name"):
        annual = rows[rows["season"] == ANNUAL]
        latest = annual.iloc[-1]
        if latest["year"] < inputs.timeline.last_history_year or not latest["running_at_end"]:
            inputs.notices.note(
                "spot loads", f"{name} has no readings at the end of history, so it is taken as closed."
            )
            continue
        # A season that has only just begun has not seen its peak, so the one before it speaks for the load.
        seasons = rows.sort_values("coverage", key=lambda share: share >= WELL_COVERED, kind="stable")
        by_season = {str(row["season"]): row for row in seasons.to_dict("records")} | {ANNUAL: latest.to_dict()}
        loads[str(name)] = Metered(
            int(latest["year"]),
            float(latest["mean_mw"]),
            float(latest["max_mw"]),
            by_season,
            int(annual["year"].iloc[0]),
        )
    return loads


def year_of(period: Period, timeline: Timeline) -> int:
    """The year whose plans apply to a period: the one that holds its midpoint."""
    return period.midpoint.year + (period.midpoint.month > timeline.year_end_month)


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    """Metered loads at their latest level, and planned ones from their year on (NT 3.4.2; WA 5.8.3).

        energy MWh = new capacity MW × load factor × hours
        peak MW = new capacity MW × diversity
        minimum MW = new capacity MW × load factor

    A customer's own forecast takes the place of these. A closure removes its share of what the load draws.
    """
    levels, rows = inputs.table(SpotLoadLevels), planned_rows(inputs)
    if levels.empty and not rows:
        return
    running = still_running(inputs, levels)
    closed = set(levels["name"]) - running.keys()
    plans = plans_for(inputs, rows, scenario, running.keys(), closed, _default_load_factor(inputs, levels))
    # A direct-connect customer returns in its own column.
    direct = {name_key(row["name"]) for row in inputs.rows(DirectConnect)}
    names = sorted(name for name in running.keys() | plans.keys() if name_key(name) not in direct)
    in_history = {name: _last_past_year(inputs, name, running.get(name), plans.get(name, [])) for name in names}
    for measure, period in inputs.cells():
        for name in names:
            in_force = [plan for plan in plans.get(name, []) if plan.year <= year_of(period, inputs.timeline)]
            yield from load_items(name, running.get(name), in_force, measure, period, in_history[name])


def _last_past_year(inputs: AdjustmentInputs, name: str, metered: Metered | None, plans: list[Plan]) -> int:
    """The last year whose plans history already holds. A plan for the unfinished year may or may not have happened."""
    last, latest = inputs.timeline.last_history_year, inputs.timeline.latest_year
    if metered and metered.first_year > last:
        return latest
    if any(last < plan.year <= latest for plan in plans):
        inputs.notices.warn(
            "spot loads",
            f"{name} is dated {latest}, which is partly history, and is taken as still to come. If the load already "
            f"shows it by {inputs.timeline.last_day:%Y-%m-%d}, date it {last}, or it may be counted twice.",
        )
    return last


def load_items(
    name: str, metered: Metered | None, plans: list[Plan], measure: Measure, period: Period, last_history_year: int
) -> list[Item]:
    """One load's lines. What a meter took out of history returns in full; what stayed in it is not added again."""
    past, later = (
        [plan for plan in plans if plan.year <= last_history_year],
        [plan for plan in plans if plan.year > last_history_year],
    )
    if metered:
        hours = period.hours if measure == "energy" else 1.0
        level_mw = metered.demand_mw(measure, period.season)
        lines = [Item(measure, period, name, level_mw, "MW", hours, f"{METERED} in {metered.year}")]
        # A meter shows no rating, so the highest demand stands in unless the rows give the load's whole capacity.
        capacity_mw = past[-1].capacity_mw if past and past[-1].is_level else metered.max_mw
        return _changed(name, lines, capacity_mw, later, measure, period)
    lines = _changed(name, [], 0.0, plans, measure, period) if later else []
    if later and (held := _drawn(_changed(name, [], 0.0, past, measure, period))):
        lines.append(Item(measure, period, name, -1.0, "share of the load", held, "what the fitted history holds"))
    return lines


def _drawn(lines: list[Item]) -> float:
    return sum(line.quantity * line.factor for line in lines)


def _changed(
    name: str, lines: list[Item], capacity_mw: float, plans: list[Plan], measure: Measure, period: Period
) -> list[Item]:
    """The lines after each plan in turn. A customer's own forecast replaces all that came before it."""
    hours = period.hours if measure == "energy" else 1.0
    for plan in plans:
        added_mw = plan.capacity_mw - capacity_mw if plan.is_level else plan.capacity_mw
        if (own := plan.own_forecast(measure)) is not None:
            lines = [Item(measure, period, name, *own, f"the customer's own forecast for {plan.year}")]
        elif added_mw < 0 < capacity_mw:
            # A closure takes away its share of what the load really draws, and never more than all of it.
            share = min(1.0, -added_mw / capacity_mw)
            basis = f"closure of {-added_mw:g} of {capacity_mw:.4g} MW in {plan.year}"
            lines.append(Item(measure, period, name, -share, "share of the load", _drawn(lines), basis))
        elif added_mw and not np.isnan(added_mw):
            factor, basis = plan.factor(measure)
            lines.append(Item(measure, period, name, added_mw, "MW", factor * hours, f"from {plan.year}; {basis}"))
        capacity_mw = capacity_mw if np.isnan(added_mw) else max(0.0, capacity_mw + added_mw)
    return lines


ADJUSTMENT = Adjustment(items, (SpotLoadLevels, SpotLoadForecast, NewLoadRulings, DirectConnect))
