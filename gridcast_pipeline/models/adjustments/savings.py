"""Energy efficiency beyond trend, and tariff reform (QLD, new technologies; ACT 3.2)."""

from collections.abc import Iterator
from functools import partial

from gridcast_pipeline.history.load import LOAD_TABLES
from gridcast_pipeline.models.adjustments import shares
from gridcast_pipeline.models.adjustments.interface import HOURS_PER_YEAR, Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.models.adjustments.rows import checked, given, grouped
from gridcast_pipeline.models.adjustments.yearly import Change
from gridcast_pipeline.schemas.adjustment_inputs import Efficiency, EfficiencyShares, TariffReform
from gridcast_pipeline.schemas.base import Schema

COLUMNS = {"energy": "saving_mwh", "peak": "peak_saving_mw", "minimum": "minimum_saving_mw"}


def items(schema: Schema, what: str, inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    """The saving beyond that of the last year of history, which the fit already holds (QLD, new technologies).

        effect = −(saving at the period's midpoint − saving in the last year of history),  in MWh a year or MW

    Where no saving in MW is given, it is the saving in MWh over 8,760 hours.
    """
    rows = checked(inputs.rows(schema), list(COLUMNS.values()), inputs.timeline)
    changes = {
        (column, season): Change(inputs, own, column, scenario, what, starts_at_zero=True)
        for column in COLUMNS.values()
        for season, own in grouped((row for row in rows if given(row, column)), "season").items()
    }
    since = f"saving since {inputs.timeline.last_twelve_months_name}"
    for measure, period in inputs.cells():
        column = COLUMNS[measure]
        if change := changes.get((column, period.season)) or changes.get((column, "")):
            yield Item(
                measure, period, what, change.by(period), "MWh a year" if measure == "energy" else "MW", -1, since
            )
        elif change := changes.get((COLUMNS["energy"], "")):
            inputs.notices.note("adjustments", f"Where {what} has no {column}, its average saving is used.")
            basis = f"{since}, spread evenly over the year"
            yield Item(measure, period, what, change.by(period), "MWh a year", -1 / HOURS_PER_YEAR, basis)


def efficiency_items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    if inputs.rows(Efficiency) and inputs.rows(EfficiencyShares):
        inputs.notices.note("adjustments", "Both efficiency and efficiency_shares are given, and their savings add up.")
    yield from items(Efficiency, "efficiency", inputs, scenario)
    yield from shares.items(inputs, scenario)


EFFICIENCY = Adjustment(efficiency_items, (Efficiency, EfficiencyShares, *LOAD_TABLES), shares.shapes)
TARIFF_REFORM = Adjustment(partial(items, TariffReform, "tariff reform"), (TariffReform,))
