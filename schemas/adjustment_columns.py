"""The signed column that each adjustment has in the forecasts."""

from gridcast_pipeline.schemas.base import Table, column


class EnergyAdjustmentColumns(Table):
    spot_load_mwh: float = column("Existing and new spot loads.")
    direct_connect_mwh: float = column("Direct-connect customers, at their own forecasts.")
    pv_mwh: float = column("Rooftop PV. Zero if the model has PV as a driver.")
    vehicle_mwh: float = column("Growth in vehicle charging since the end of history.")
    battery_mwh: float = column("Losses in batteries installed since the end of history.")
    efficiency_mwh: float = column("Energy efficiency beyond its past trend.")
    tariff_reform_mwh: float = column("New tariffs and demand management.")
    manual_mwh: float = column("The analyst's own entries. Their reasons are in `adjustment_items`.")


class DemandAdjustmentColumns(Table):
    spot_load_mw: float = column("Existing and new spot loads.")
    direct_connect_mw: float = column("Direct-connect customers, at their own forecasts.")
    pv_mw: float = column("Rooftop PV.")
    vehicle_mw: float = column("Growth in vehicle charging since the end of history.")
    battery_mw: float = column("Batteries installed since the end of history. Positive while they charge.")
    efficiency_mw: float = column("Energy efficiency beyond its past trend.")
    tariff_reform_mw: float = column("New tariffs and demand management.")
    manual_mw: float = column("The analyst's own entries. Their reasons are in `adjustment_items`.")
