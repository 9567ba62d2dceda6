"""Direct-connect customers, at their own forecasts (QLD step 1)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.adjustments.interface import Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.adjustments.rows import check_filled, checked_seasons, refusal
from gridcast_pipeline.adjustments.spot_load_plans import Plan, included
from gridcast_pipeline.adjustments.spot_loads import load_items, still_running, year_of
from gridcast_pipeline.scenarios import for_scenario
from gridcast_pipeline.schemas.adjustment_inputs import DirectConnect
from gridcast_pipeline.schemas.cleaning import SpotLoadLevels
from gridcast_pipeline.schemas.inputs import SpotLoadForecast
from gridcast_pipeline.timeline import ANNUAL

TOPIC = "direct-connect customers"


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    if inputs.table(DirectConnect).empty:
        return
    check_filled(inputs.table(DirectConnect), ["energy_mwh", "peak_mw"])
    given = checked_seasons(inputs.table(DirectConnect), "energy_mwh", inputs.timeline)
    levels, last = inputs.table(SpotLoadLevels), inputs.timeline.last_history_year
    running = {name.casefold(): load for name, load in still_running(inputs, levels).items()}
    for written, own in given.groupby("name"):
        name = str(written)
        _refuse_if_spot_load(inputs, name, own)
        rows = for_scenario(own, scenario, ["year", "season"])
        rows = rows[np.array([included(inputs, row, scenario) for row in rows.to_dict("records")], dtype=bool)]
        if name.casefold() in set(levels["name"].str.casefold()):
            rows = rows[rows["year"] > last]
        elif len(rows):
            _tell_unmetered(inputs, name, rows)
        plans = {season: _plans(rows, season) for season in (ANNUAL, *inputs.timeline.seasons)}
        for measure, period in inputs.cells():
            in_force = [plan for plan in plans[period.season] if plan.year <= year_of(period, inputs.timeline)]
            yield from load_items(name, running.get(name.casefold()), in_force, measure, period, last)


def _plans(rows: pd.DataFrame, season: str) -> list[Plan]:
    """A plan for each year that has a row. The season's own peak comes after, and so replaces, the general one."""
    rows = rows[rows["season"].isin(["", season])]
    return [
        Plan(year, np.nan, False, np.nan, np.nan, energy_mwh, peak_mw)
        for year, energy_mwh, peak_mw in zip(rows["year"], rows["energy_mwh"], rows["peak_mw"], strict=True)
    ]


def _refuse_if_spot_load(inputs: AdjustmentInputs, name: str, own: pd.DataFrame) -> None:
    if name.casefold() in set(inputs.table(SpotLoadForecast)["name"].str.casefold()):
        message = f"{name} is also in spot_load_forecast, so it would be counted twice."
        raise refusal(own.to_dict("records")[0], "name", message, "Keep it in one of the two.")


def _tell_unmetered(inputs: AdjustmentInputs, name: str, rows: pd.DataFrame) -> None:
    """A customer with no meter of its own has nothing to stand in for a figure that it leaves out."""
    last = inputs.timeline.last_history_year
    past = rows[rows["year"] <= last]
    for part in (past, rows) if len(past) else (rows,):
        peaks = set(part.loc[part["peak_mw"].notna(), "season"])
        lacking = "" if "" in peaks or peaks >= set(inputs.timeline.seasons) else "peak_mw"
        if lacking := "energy_mwh" if part["energy_mwh"].isna().all() else lacking:
            message = f"{name} is not in spot_load_history, so it needs energy_mwh, and peak_mw for every season."
            raise refusal(part.to_dict("records")[0], lacking, message, "Fill it in.")
    if len(past):
        inputs.notices.note(TOPIC, f"{name} is in the fitted history, so only its change since {last} is added.")
    else:
        message = f"{name} has no metered history and no row for {last} or before, so its whole forecast is added."
        inputs.notices.note(TOPIC, message)


ADJUSTMENT = Adjustment("direct_connect", items, (DirectConnect, SpotLoadLevels, SpotLoadForecast))
