"""The analyst's own entries, each with its reason."""

from collections.abc import Iterator

from gridcast_pipeline.models.adjustments.interface import Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.models.adjustments.rows import applying, checked, given
from gridcast_pipeline.schemas.adjustment_inputs import ManualAdjustments

COLUMNS = {"energy": "energy_mwh", "peak": "peak_mw", "minimum": "minimum_mw"}


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    """Each entry's signed MWh or MW, as given, for `duration_years` from its year."""
    rows = checked(inputs.rows(ManualAdjustments), list(COLUMNS.values()), inputs.timeline)
    entries = applying(rows, scenario, "reason", "year", "season")
    # Within one entry, a figure for a named season takes the place of the one for all.
    named = {
        (row["reason"], row["year"], row["season"], name)
        for row in entries
        for name in COLUMNS.values()
        if given(row, name)
    }
    for row in entries:
        lines = [
            Item(measure, period, "manual entry", row[column], "MWh" if measure == "energy" else "MW", 1, row["reason"])
            for measure, period in inputs.cells()
            if given(row, column := COLUMNS[measure])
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


ADJUSTMENT = Adjustment(items, (ManualAdjustments,))
