"""Electric vehicles (NT 3.4.3). Today's are in the fitted history, so only their growth is added."""

from collections.abc import Iterator

from gridcast_pipeline.adjustments.interface import Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.adjustments.yearly import Change
from gridcast_pipeline.schemas.inputs import Vehicles

HOURS_PER_YEAR = 8760


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    rows = inputs.table(Vehicles)
    if rows.empty:
        return
    change = Change(rows, "energy_mwh", scenario, "vehicles", inputs.timeline, inputs.notices)
    peak_factor = inputs.study.adjustments.vehicle.peak_factor
    inputs.notices.note("vehicles", f"Charging at the peak is taken as {peak_factor:g} times its yearly average.")
    factors = {"energy": 1.0, "peak": peak_factor / HOURS_PER_YEAR, "minimum": 1 / HOURS_PER_YEAR}
    basis = f"growth from {change.base:,.0f} MWh in {inputs.timeline.last_history_year}"
    for measure, period in inputs.cells():
        yield Item(measure, period, "vehicle charging", change.by(period), "MWh a year", factors[measure], basis)


ADJUSTMENT = Adjustment("vehicle", items, (Vehicles,))
