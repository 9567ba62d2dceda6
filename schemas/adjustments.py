"""The column that each adjustment has in the forecasts, and the arithmetic behind it."""

from typing import TYPE_CHECKING

from gridcast_pipeline.schemas.adjustment_registry import ENTRIES
from gridcast_pipeline.schemas.base import Table, column


def _columns(name: str, meanings: dict[str, str]) -> type:
    fields = {label: column(meaning) for label, meaning in meanings.items()}
    return type(name, (Table,), fields | {"__annotations__": dict.fromkeys(fields, float), "__module__": __name__})


if TYPE_CHECKING:

    class EnergyAdjustmentColumns(Table): ...

    class DemandAdjustmentColumns(Table): ...

else:
    EnergyAdjustmentColumns = _columns(
        "EnergyAdjustmentColumns", {f"{entry.name}_mwh": entry.energy_column or entry.meaning for entry in ENTRIES}
    )
    DemandAdjustmentColumns = _columns(
        "DemandAdjustmentColumns", {f"{entry.name}_mw": entry.demand_column or entry.meaning for entry in ENTRIES}
    )


class AdjustmentItems(Table):
    """One line of an adjustment: quantity × factor, and for demand × its shape at the month and half-hour."""

    site: str = column("The site or group.")
    scenario: str = column("The scenario.")
    measure: str = column("What it adjusts.", isin=["energy", "peak", "minimum"])
    season: str = column("The season, or `annual`.")
    year: int = column("The year.")
    adjustment: str = column("The adjustment, named as its column in the forecasts.")
    item: str = column("The load or effect.")
    quantity: float = column("How much of it there is.")
    unit: str = column("The unit of the quantity.")
    factor: float = column("MWh (for energy) or MW (for demand) per unit. Negative if it lowers load.")
    shape: str = column("Its profile in `adjustment_shapes`. Blank if it is the same at all times.", default="")
    basis: str = column("Where the quantity and the factor come from.", default="")


class ShareItems(AdjustmentItems):
    """Sites' lines that are a share of underlying demand. They join `adjustment_items` once energy is forecast."""


class AdjustmentShapes(Table):
    """Profiles by month and half-hour."""

    site: str = column("The site or group.")
    shape: str = column("The profile.")
    month: int = column("The calendar month.", ge=1, le=12)
    slot: int = column("The half-hour of the day, from 0, on the study's clock.", ge=0, le=47)
    factor: float = column("The multiplier.")

    class Config:
        unique = ("site", "shape", "month", "slot")


class NettedGrowth(Table):
    """How much of each site's new loads is taken to be growth that its baseline already holds, at POE50."""

    site: str = column("The site.")
    scenario: str = column("The scenario.")
    measure: str = column("What is netted.", isin=["energy", "peak"])
    season: str = column("The season, or `annual`.")
    year: int = column("The year.")
    loads: str = column("The new loads that may be netted.")
    new_load: float = column("What they add, in MW or, for energy, MWh.")
    growth: float = column("The baseline's growth since the end of history.")
    netted: float = column("The lesser of the two, and at least 0. It comes off in the column `netting`.", ge=0)

    class Config:
        unique = ("site", "scenario", "measure", "season", "year")


class SpotLoadFactors(Table):
    """The load factor of the metered spot loads in each past year (NT table 5)."""

    site: str = column("The site or group.")
    year: int = column("The year.")
    mean_mw: float = column("Their average demand.")
    capacity_mw: float = column("Their rated capacity. A load that has none counts at its highest demand.")
    rated_mw: float = column("The part of that capacity which is rated.")
    load_factor: float = column("Average demand over capacity.")

    class Config:
        unique = ("site", "year")
