"""Spot loads: existing ones return at their latest level, and new ones are added (NT 3.4.2; WA 5.8.3)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import ANNUAL, Period, Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats
from gridcast_pipeline.models.adjustments.interface import Adjustment, AdjustmentInputs, Item, Measure, Row
from gridcast_pipeline.models.adjustments.load_factors import WELL_COVERED, default_load_factor
from gridcast_pipeline.models.adjustments.shapes import on_study_clock
from gridcast_pipeline.models.adjustments.spot_load_plans import Plan, planned_rows, plans_for, shape_name, type_of
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.schemas.adjustment_inputs import DirectConnect
from gridcast_pipeline.schemas.cleaning import SpotLoadLevels
from gridcast_pipeline.schemas.decisions import NewLoadRulings
from gridcast_pipeline.schemas.inputs import SpotLoadForecast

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

    Each is weighted by the load's chance and ramp, and demand follows its type's shape through the day.
    A customer's own forecast takes the place of these. A closure removes its share of what the load draws.
    """
    levels, rows = inputs.table(SpotLoadLevels), planned_rows(inputs)
    if levels.empty and not rows:
        return
    running = still_running(inputs, levels)
    closed = set(levels["name"]) - running.keys()
    plans = plans_for(inputs, rows, scenario, running.keys(), closed, default_load_factor(inputs))
    # A direct-connect customer returns in its own column.
    direct = {name_key(row["name"]) for row in inputs.rows(DirectConnect)}
    names = sorted(name for name in running.keys() | plans.keys() if name_key(name) not in direct)
    in_history = {name: _last_past_year(inputs, name, running.get(name), plans.get(name, [])) for name in names}
    for measure, period in inputs.cells():
        for name in names:
            years = in_history[name], year_of(period, inputs.timeline)
            yield from load_items(name, running.get(name), plans.get(name, []), measure, period, years)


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
    name: str, metered: Metered | None, plans: list[Plan], measure: Measure, period: Period, years: tuple[int, int]
) -> list[Item]:
    """One load's lines. What a meter took out of history returns in full; what stayed in it is not added again.

    `years` are the last whose plans history holds, and the one whose plans apply to the period.
    """
    last, year = years
    past, later = [plan for plan in plans if plan.year <= last], [plan for plan in plans if last < plan.year <= year]
    blank = Item(measure, period, name, 0.0, "MW", period.hours if measure == "energy" else 1.0, "")
    if metered:
        level = blank._replace(quantity=metered.demand_mw(measure, period.season), basis=f"{METERED} in {metered.year}")
        # A meter shows no rating, so the highest demand stands in unless the rows give the load's whole capacity.
        capacity_mw = past[-1].capacity_mw if past and past[-1].is_level else metered.max_mw
        return _changed(blank, [level], capacity_mw, later, year)
    if not later and all(plan.weight(last)[0] == 1 for plan in past):
        return []
    held = _less(blank, _changed(blank, [], 0.0, past, last), 1.0, "what the fitted history holds")
    return _changed(blank, [], 0.0, past + later, max(year, last)) + [line for line in held if line.factor]


def _less(blank: Item, lines: list[Item], share: float, basis: str) -> list[Item]:
    """The lines that take away a share of what others draw: one for each shape among them."""
    drawn: dict[str, float] = {}
    for line in lines:
        drawn[line.shape] = drawn.get(line.shape, 0.0) + line.quantity * line.factor
    less = blank._replace(quantity=-share, unit="share of the load", basis=basis)
    return [less._replace(factor=amount, shape=shape) for shape, amount in drawn.items()]


def _changed(blank: Item, lines: list[Item], capacity_mw: float, plans: list[Plan], year: int) -> list[Item]:
    """The lines after each plan in turn, as far as it counts. A customer's own forecast replaces all before it."""
    for plan in plans:
        added_mw = plan.capacity_mw - capacity_mw if plan.is_level else plan.capacity_mw
        weight, why = plan.weight(year)
        if (own := plan.own_forecast(blank.measure)) is not None:
            basis = f"the customer's own forecast for {plan.year}{why}"
            lines = [*lines, *_less(blank, lines, weight, f"replaced by {basis}")] if weight < 1 else []
            lines.append(blank._replace(quantity=own[0], unit=own[1], factor=own[2] * weight, basis=basis))
        elif added_mw < 0 < capacity_mw:
            # A closure takes away its share of what the load really draws, and never more than all of it.
            basis = f"closure of {-added_mw:g} of {capacity_mw:.4g} MW in {plan.year}{why}"
            lines = [*lines, *_less(blank, lines, weight * min(1.0, -added_mw / capacity_mw), basis)]
        elif added_mw and not np.isnan(added_mw):
            factor, basis, shape = plan.factor(blank.measure)
            factor, basis = factor * weight * blank.factor, f"from {plan.year}; {basis}{why}"
            lines = [*lines, blank._replace(quantity=added_mw, factor=factor, basis=basis, shape=shape)]
        capacity_mw = capacity_mw if np.isnan(added_mw) else max(0.0, capacity_mw + added_mw)
    return lines


def shapes(inputs: AdjustmentInputs) -> dict[str, Floats]:
    """Those of the site's types of load that are not flat."""
    rows = (*inputs.rows(SpotLoadForecast), *inputs.rows(NewLoadRulings))
    return {
        shape_name(name): on_study_clock(np.repeat(kind.shape, SLOTS // len(kind.shape)) / max(kind.shape), inputs)
        for name, kind in sorted(dict(type_of(inputs, row) for row in rows).items())
        if kind.shape and len(set(kind.shape)) > 1
    }


ADJUSTMENT = Adjustment(items, (SpotLoadLevels, SpotLoadForecast, NewLoadRulings, DirectConnect), shapes)
