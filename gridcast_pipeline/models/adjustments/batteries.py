"""Customers' batteries: capacity × discharge factor, by season and class (WA 5.8.2; QLD, battery storage)."""

from collections.abc import Iterator

import numpy as np

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.core.traces import Floats, slot_label
from gridcast_pipeline.history.load import LOAD_TABLES, load_history
from gridcast_pipeline.history.peaks import recent_peak_time
from gridcast_pipeline.models.adjustments.interface import Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.models.adjustments.rows import grouped
from gridcast_pipeline.models.adjustments.shapes import hours_in, on_study_clock
from gridcast_pipeline.models.adjustments.yearly import Change
from gridcast_pipeline.schemas.adjustment_inputs import Batteries
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.study.adjustments import slots_between

CYCLE = "battery cycle"


def _cycle(inputs: AdjustmentInputs) -> Floats:
    """Output per MW of discharge: 1 while discharging, and negative while the same energy and its losses go back in.

    charging MW = hours of discharge / hours of charge / round-trip efficiency
    """
    settings = inputs.study.adjustments.battery
    discharging, charging = np.array(
        [slots_between(settings.discharge_hours), slots_between(settings.charge_hours)], float
    )
    charge_mw = discharging.sum() / charging.sum() / settings.round_trip_efficiency
    return on_study_clock(discharging - charge_mw * charging, inputs)


def _factors(inputs: AdjustmentInputs, customer_class: str) -> dict[str, float]:
    settings = inputs.study.adjustments.battery
    stated = {name.casefold(): by_season for name, by_season in settings.discharge_factors.items()}
    own = stated.get(customer_class.casefold(), {})
    if stated and (absent := [season for season in inputs.timeline.seasons if season not in own]):
        inputs.notices.warn(
            "batteries",
            f"adjustments.battery.discharge_factors has none for '{customer_class}' in {' or '.join(absent)}, so "
            f"{settings.discharge_factor:g} is used.",
        )
    return {season: own.get(season, settings.discharge_factor) for season in inputs.timeline.seasons}


def _all_year(inputs: AdjustmentInputs, customer_class: str) -> Floats:
    """Output per MW installed. A month takes the factor of its season, or the mean if it is in none."""
    factors, seasons = _factors(inputs, customer_class), inputs.timeline.seasons
    by_month = [
        np.mean([factors[season] for season in seasons if month in seasons[season]] or list(factors.values()))
        for month in range(1, 13)
    ]
    return np.asarray(_cycle(inputs) * np.array(by_month)[:, None], dtype=float)


def _label(customer_class: str) -> str:
    return f"{customer_class} batteries".strip()


def shapes(inputs: AdjustmentInputs) -> dict[str, Floats]:
    classes = sorted(set(inputs.table(Batteries)["customer_class"]))
    if not classes:
        return {}
    if len(inputs.table(SpotStrippedLoad)):
        _warn_if_peak_is_missed(inputs)
    return {CYCLE: _cycle(inputs)} | {_label(name): _all_year(inputs, name) for name in classes}


def _warn_if_peak_is_missed(inputs: AdjustmentInputs) -> None:
    load, cycle = load_history(inputs.table, inputs.site), _cycle(inputs)
    for season in inputs.timeline.seasons:
        try:
            time = recent_peak_time(load, season, inputs.timeline)
        except NoModelError:
            continue
        if cycle[time.month - 1, time.slot] <= 0:
            inputs.notices.warn(
                "batteries",
                f"Recent {season} peaks fell at {slot_label(time.slot)} on the study's clock, when batteries are not "
                "taken to discharge, so they do not cut a peak at that time. See adjustments.battery.discharge_hours.",
            )


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    """The effect of each class's batteries, beyond those that the fitted history holds (WA 5.8.2).

        demand MW = −growth in capacity MW × discharge factor × the cycle in that month and half-hour

    The cycle is 1 while discharging, and negative while charging. Energy is the sum of that demand over the year, which
    is the round-trip loss in MWh. The cycle is ours, as the report needs a factor for one half-hour only.
    """
    for customer_class, rows in grouped(inputs.rows(Batteries), "customer_class").items():
        label, factors = _label(customer_class), _factors(inputs, customer_class)
        change, all_year = Change(inputs, rows, "capacity_mw", scenario, label), _all_year(inputs, customer_class)
        growth = f"growth from {change.base:,g} MW in {inputs.timeline.last_twelve_months_name}"
        for measure, period in inputs.cells():
            if measure == "energy":
                # Rounded, so that a cycle without losses gives exactly none.
                factor, basis, shape = round(-hours_in(all_year, period), 6), "round-trip losses", ""
            elif period.season == ANNUAL:
                factor, basis, shape = -1.0, "each month's discharge factor is in the shape", label
            else:
                factor, basis, shape = -factors[period.season], "the discharge factor", CYCLE
            yield Item(measure, period, label, change.by(period), "MW", factor, f"{growth}; {basis}", shape)


ADJUSTMENT = Adjustment(items, (Batteries, *LOAD_TABLES), shapes)
