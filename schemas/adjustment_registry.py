"""The registry of adjustments, in the order of their columns.

An entry gives its adjustment a column in every forecast, a table under `[adjustments]` and its `[[inputs.KIND]]`.
It holds only text, so that a study can be read without loading any model.
"""

from typing import NamedTuple


class Entry(NamedTuple):
    name: str
    code: str
    """Its `Adjustment`, as `module.NAME` within `models/adjustments/`."""
    meaning: str
    inputs: dict[str, str] = {}
    """Small tables of its own, and what each holds. A kind is named as the schema that the adjustment reads."""
    energy_column: str = ""
    """What its column of energy holds, where `meaning` does not say it."""
    demand_column: str = ""


ENTRIES = (
    Entry("spot_load", "spot_loads.ADJUSTMENT", "Existing and new spot loads."),
    Entry(
        "direct_connect",
        "direct_connect.ADJUSTMENT",
        "Direct-connect customers, at their own forecasts.",
        {"direct_connect": "Direct-connect customers' own forecasts. Statuses follow `adjustments.spot_load.include`."},
    ),
    Entry("pv", "pv.ADJUSTMENT", "Rooftop PV.", energy_column="Rooftop PV. Zero if the model has PV as a driver."),
    Entry(
        "vehicle",
        "vehicles.ADJUSTMENT",
        "Growth in vehicle charging since the end of history.",
        {
            "vehicle_numbers": "Electric vehicles on the road.",
            "charging_profiles": "What the average vehicle draws through the day.",
        },
    ),
    Entry(
        "battery",
        "batteries.ADJUSTMENT",
        "Customers' batteries.",
        {"batteries": "Customers' batteries."},
        energy_column="Losses in batteries installed since the end of history.",
        demand_column="Batteries installed since the end of history. Positive while they charge.",
    ),
    Entry(
        "efficiency",
        "savings.EFFICIENCY",
        "Energy efficiency beyond its past trend.",
        {
            "efficiency": "Savings from energy efficiency beyond its past trend.",
            "efficiency_shares": "The same as a share of underlying demand.",
        },
    ),
    Entry(
        "tariff_reform",
        "savings.TARIFF_REFORM",
        "New tariffs and demand management.",
        {"tariff_reform": "Savings from new tariffs and demand management."},
    ),
    Entry(
        "manual",
        "manual.ADJUSTMENT",
        "The analyst's own entries. Their reasons are in `adjustment_items`.",
        {"manual_adjustments": "The analyst's own entries, each with its reason."},
    ),
    Entry(
        "new_site",
        "new_sites.ADJUSTMENT",
        "A group's sites that have no complete year: their latest load, and any planned there.",
    ),
)
NAMES = [entry.name for entry in ENTRIES]
