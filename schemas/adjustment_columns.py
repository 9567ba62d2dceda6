"""The signed column that each adjustment has in the forecasts."""

from gridcast_pipeline.schemas.base import Table, column


class EnergyAdjustmentColumns(Table):
    spot_load_mwh: float = column("Existing and new spot loads.")
    pv_mwh: float = column("Rooftop PV. Zero if the model has PV as a driver.")
    vehicle_mwh: float = column("Growth in vehicle charging since the end of history.")


class DemandAdjustmentColumns(Table):
    spot_load_mw: float = column("Existing and new spot loads.")
    pv_mw: float = column("Rooftop PV.")
    vehicle_mw: float = column("Growth in vehicle charging since the end of history.")
