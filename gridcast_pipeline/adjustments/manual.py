"""The analyst's own entries, each with its reason."""

from collections.abc import Iterator

import pandas as pd

from gridcast_pipeline.adjustments.interface import Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.adjustments.rows import check_filled, checked_seasons
from gridcast_pipeline.scenarios import for_scenario
from gridcast_pipeline.schemas.adjustment_inputs import ManualAdjustments

COLUMNS = {"energy": "energy_mwh", "peak": "peak_mw", "minimum": "minimum_mw"}


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    if inputs.table(ManualAdjustments).empty:
        return
    check_filled(inputs.table(ManualAdjustments), list(COLUMNS.values()))
    rows = checked_seasons(inputs.table(ManualAdjustments), COLUMNS["energy"], inputs.timeline)
    entries = for_scenario(rows, scenario, ["reason", "year", "season"]).to_dict("records")
    # Within one entry, a figure for a named season takes the place of the one for all.
    named = {
        (row["reason"], row["year"], row["season"], name) for row in entries for name in row if pd.notna(row[name])
    }
    for row in entries:
        lines = [
            Item(measure, period, "manual entry", row[column], "MWh" if measure == "energy" else "MW", 1, row["reason"])
            for measure, period in inputs.cells()
            if pd.notna(row[column := COLUMNS[measure]])
            and 0 <= period.year - row["year"] < row["duration_years"]
            and (row["season"] or period.season) == period.season
            and (row["season"] or (row["reason"], row["year"], period.season, column) not in named)
        ]
        if lines:
            inputs.notices.note("manual entries", f"An entry changes the forecast from {row['year']}: {row['reason']}")
        else:
            inputs.notices.warn(
                "manual entries", f"An entry for {row['year']} falls outside the forecast: {row['reason']}"
            )
        yield from lines


ADJUSTMENT = Adjustment("manual", items, (ManualAdjustments,))
