"""Direct-connect customers, at their own forecasts (QLD step 1)."""

from collections.abc import Iterator

import numpy as np

from gridcast_pipeline.models.adjustments.interface import Adjustment, AdjustmentInputs, Item, Row
from gridcast_pipeline.models.adjustments.rows import applying, checked, given, grouped, refusal
from gridcast_pipeline.models.adjustments.spot_load_plans import Plan, included
from gridcast_pipeline.models.adjustments.spot_loads import load_items, still_running, year_of
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.schemas.adjustment_inputs import DirectConnect
from gridcast_pipeline.schemas.cleaning import SpotLoadLevels
from gridcast_pipeline.schemas.inputs import SpotLoadForecast

TOPIC = "direct-connect customers"


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    """Each customer's own forecast of yearly MWh and peak MW, which holds until its next row (QLD step 1).

    At the minimum it draws its average, MWh / 8,760. A metered customer was stripped from history, so it returns in
    full. Of any other, only the change since the last year of history is added.
    """
    customers = grouped(checked(inputs.rows(DirectConnect), ["energy_mwh", "peak_mw"], inputs.timeline), "name")
    if not customers:
        return
    levels, last = inputs.table(SpotLoadLevels), inputs.timeline.last_history_year
    running = {name_key(name): load for name, load in still_running(inputs, levels).items()}
    for name, own in customers.items():
        if any(name_key(row["name"]) == name_key(name) for row in inputs.rows(SpotLoadForecast)):
            message = f"{name} is also in spot_load_forecast, so it would be counted twice."
            raise refusal(own[0], "name", message, "Keep it in one of the two.")
        rows = [row for row in applying(own, scenario, "year", "season") if included(inputs, row, scenario)]
        if name_key(name) in set(map(name_key, levels["name"])):
            rows = [row for row in rows if row["year"] > last]
        elif rows:
            _tell_unmetered(inputs, name, rows)
        for measure, period in inputs.cells():
            # A season's own peak comes after, and so replaces, that for all seasons.
            plans = [
                Plan(row["year"], np.nan, False, np.nan, np.nan, row["energy_mwh"], row["peak_mw"])
                for row in rows
                if row["season"] in ("", period.season) and row["year"] <= year_of(period, inputs.timeline)
            ]
            years = last, year_of(period, inputs.timeline)
            yield from load_items(name, running.get(name_key(name)), plans, measure, period, years)


def _tell_unmetered(inputs: AdjustmentInputs, name: str, rows: list[Row]) -> None:
    """A customer with no meter of its own has nothing to stand in for a figure that it leaves out."""
    last = inputs.timeline.last_history_year
    past = [row for row in rows if row["year"] <= last]
    needed = past or rows
    peaks = {row["season"] for row in needed if given(row, "peak_mw")}
    filled = {
        "energy_mwh": any(given(row, "energy_mwh") for row in needed),
        "peak_mw": "" in peaks or peaks >= set(inputs.timeline.seasons),
    }
    if lacking := [column for column in filled if not filled[column]]:
        message = f"{name} is not in spot_load_history, so it needs energy_mwh, and peak_mw for every season."
        raise refusal(needed[0], lacking[0], message, "Fill it in.")
    if past:
        inputs.notices.note(TOPIC, f"{name} is in the fitted history, so only its change since {last} is added.")
    else:
        message = f"{name} has no metered history and no row for {last} or before, so its whole forecast is added."
        inputs.notices.note(TOPIC, message)


ADJUSTMENT = Adjustment(items, (DirectConnect, SpotLoadLevels, SpotLoadForecast))
