"""Electric vehicles, as energy (NT 3.4.3) or as numbers × charging profiles (WA 5.8.4).

Today's vehicles are in the fitted history, so only their growth is added.
"""

from collections.abc import Iterator

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.history.solar.factors import MONTH_DAYS
from gridcast_pipeline.models.adjustments.charging import ASSUMED_SHAPE, profiles_kw
from gridcast_pipeline.models.adjustments.interface import HOURS_PER_YEAR, Adjustment, AdjustmentInputs, Item
from gridcast_pipeline.models.adjustments.rows import grouped, refusal
from gridcast_pipeline.models.adjustments.shapes import hours_in, on_study_clock
from gridcast_pipeline.models.adjustments.yearly import Change
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.schemas.adjustment_inputs import ChargingProfiles, VehicleNumbers
from gridcast_pipeline.schemas.inputs import Vehicles

TOPIC = "vehicles"
RELATIVE = "charging over its average"


def _shape_name(vehicle_type: str) -> str:
    return f"kW per {vehicle_type} vehicle" if vehicle_type else "kW per vehicle"


def shapes(inputs: AdjustmentInputs) -> dict[str, Floats]:
    profiles, numbers = profiles_kw(inputs.rows(ChargingProfiles)), inputs.rows(VehicleNumbers)
    local = {}
    for row, *_ in grouped(numbers, "vehicle_type").values():
        if (profile := profiles.get(name_key(row["vehicle_type"]), profiles.get(""))) is None:
            hint = did_you_mean(row["vehicle_type"], profiles) if profiles else ""
            remedy = f"Add one to [[inputs.charging_profiles]]. {hint}"
            raise refusal(
                row,
                "vehicle_type",
                f"Vehicles of type '{row['vehicle_type']}' have no charging profile.",
                remedy.strip(),
            )
        if name_key(row["vehicle_type"]) not in profiles:
            inputs.notices.note(TOPIC, f"Type '{row['vehicle_type']}' takes the charging profile whose type is blank.")
        local[_shape_name(row["vehicle_type"])] = profile
    if len(inputs.table(Vehicles)):
        local[RELATIVE] = _relative(inputs, profiles.get(""))
        if len(numbers):
            message = "Both vehicles and vehicle_numbers are given, and they are added. No vehicle may be in both."
            inputs.notices.warn(TOPIC, message)
    return {name: on_study_clock(profile, inputs) for name, profile in local.items()}


def _relative(inputs: AdjustmentInputs, profile_kw: Floats | None) -> Floats:
    if profile_kw is None:
        shape = ASSUMED_SHAPE / ASSUMED_SHAPE.mean()
        message = f"With no general charging profile, one is assumed that reaches {shape.max():.1f} times its average"
        inputs.notices.note(TOPIC, f"{message} at 19:00.")
        return np.asarray(shape, dtype=float)
    if (mean_kw := float(np.average(profile_kw.mean(axis=1), weights=MONTH_DAYS))) <= 0:
        message = "The charging profile whose type is blank draws no energy, so it cannot shape vehicles' energy."
        raise InputError(Problem(message, "Mend it.", inputs.table(ChargingProfiles)["source_file"].iloc[0]))
    return profile_kw / mean_kw


def items(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    if len(inputs.table(Vehicles)):
        yield from _by_energy(inputs, scenario)
    if len(inputs.table(VehicleNumbers)):
        yield from _by_number(inputs, scenario)


def _by_energy(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    """Charging from a projection of its yearly energy (NT 3.4.3).

        demand MW = growth in MWh a year / 8,760 × charging in that month and half-hour over its average

    At the peak, `peak_factor` replaces the last ratio if it is set.
    """
    change = Change(inputs, inputs.rows(Vehicles), "energy_mwh", scenario, "vehicles")
    shaped, stated = (1 / HOURS_PER_YEAR, RELATIVE), inputs.study.adjustments.vehicle.peak_factor
    factors = {
        "energy": (1.0, ""),
        "peak": shaped if stated is None else (stated / HOURS_PER_YEAR, ""),
        "minimum": shaped,
    }
    basis = f"growth from {change.base:,.0f} MWh in {inputs.timeline.last_twelve_months_name}"
    for measure, period in inputs.cells():
        factor, shape = factors[measure]
        yield Item(measure, period, "vehicle charging", change.by(period), "MWh a year", factor, basis, shape)


def _by_number(inputs: AdjustmentInputs, scenario: str) -> Iterator[Item]:
    """Charging from the number of vehicles of each type (WA 5.8.4).

        demand MW = growth in vehicles × kW per vehicle in that month and half-hour / 1,000

    Energy in MWh is the sum of that demand over the year.
    """
    profiles = shapes(inputs)
    for vehicle_type, rows in grouped(inputs.rows(VehicleNumbers), "vehicle_type").items():
        label, shape = f"{vehicle_type} vehicles".strip(), _shape_name(vehicle_type)
        change = Change(inputs, rows, "vehicles", scenario, label)
        since = inputs.timeline.last_twelve_months_name
        basis = f"growth from {change.base:,.0f} in {since}, times the charging profile"
        for measure, period in inputs.cells():
            if measure == "energy":
                yield Item(
                    measure,
                    period,
                    label,
                    change.by(period),
                    "vehicles",
                    hours_in(profiles[shape], period) / 1000,
                    basis,
                )
            else:
                yield Item(measure, period, label, change.by(period), "vehicles", 1 / 1000, basis, shape)


ADJUSTMENT = Adjustment(items, (Vehicles, VehicleNumbers, ChargingProfiles), shapes)
