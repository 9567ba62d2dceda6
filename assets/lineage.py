"""Column lineage: the upstream columns that each column of an asset's main table is worked out from."""

import dagster as dg

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.runtime.stage import Stage
from gridcast_pipeline.schemas.base import dtypes

_WEATHER = "site_weather.tmax_c site_weather.tmin_c"
_LOAD = "spot_stripped_load.demand_mw pv_history.pv_mw"
_ITEMS = "adjustments.quantity adjustments.factor"
_MVA = "poe_tables.demand_mw poe_tables.pv_mw poe_tables.battery_mw power_factors.mvar_per_mw"
_FIRM = "ratings.firm_mva ratings.rating_mw"
_YEARS = "annual_energy.normalised_mwh annual_energy.pv_mwh site_drivers.value"
_SIMULATION = (
    f"{_LOAD} {_WEATHER} temperature.temperature_c site_drivers.value adjusted_forecast.underlying_mwh {_ITEMS}"
)


def _kind(stage: Stage) -> str:
    return f"{stage.method[0]}_methods" if stage.method else ""


def _of_methods(kind: str, column: str) -> str:
    return " ".join(f"{stage.name}.{column}" for stage in PIPELINE if _kind(stage) == kind)


_ENERGY_BASELINES = _of_methods("energy_methods", "baseline_mwh") + " regression_selection.model"
_PEAK_BASELINES = _of_methods("peak_methods", "baseline_mw")

SOURCES: dict[str, dict[str, str]] = {
    "site_weather": {name: f"weather.{name}" for name in ("tmax_c", "tmin_c", "t6pm_c", "solar_mj_m2")},
    "group_weather": {"*": f"{_WEATHER} outage_corrected_load.demand_mw"},
    "outage_corrected_load": {
        "raw_mw": "raw_load.demand_mw",
        "demand_mw": "raw_load.demand_mw outages.start outages.end",
        "reason": "raw_load.demand_mw outages.start outages.end",
        "transfer_mw": "raw_load.demand_mw",
    },
    "spot_stripped_load": {
        "demand_mw": "outage_corrected_load.demand_mw spot_load_history.demand_mw",
        "spot_load_mw": "spot_load_history.demand_mw",
        "measured": "outage_corrected_load.reason",
    },
    "pv_history": {"pv_mw": f"pv_capacity.capacity_mw pv_output.output_mw site_weather.solar_mj_m2 {_WEATHER}"},
    "power_factors": {"*": f"raw_load.demand_mw {_LOAD}"},
    "site_drivers": {"driver": "drivers.driver", "value": "drivers.value"},
    "site_residential": {name: f"residential.{name}" for name in ("residential_mwh", "customers")},
    "weather_normalised_load": {"*": f"{_LOAD} {_WEATHER}"},
    "annual_energy": {
        "metered_mwh": "outage_corrected_load.raw_mw",
        "outage_mwh": "outage_corrected_load.demand_mw outage_corrected_load.raw_mw",
        "spot_load_mwh": "outage_corrected_load.demand_mw spot_stripped_load.demand_mw",
        "weather_mwh": "weather_normalised_load.p50_mw spot_stripped_load.demand_mw",
        "normalised_mwh": "weather_normalised_load.p50_mw",
        "pv_mwh": "pv_history.pv_mw",
        "transfer_mwh": "outage_corrected_load.transfer_mw",
        "estimated_mwh": "spot_stripped_load.demand_mw",
        "new_site_mwh": "spot_stripped_load.spot_load_mw",
    },
    "part_year": {"*": "weather_normalised_load.p50_mw pv_history.pv_mw"},
    "adjustments": {
        "quantity": "spot_load_forecast.capacity_mw spot_stripped_load.spot_load_mw vehicles.energy_mwh "
        "adjustment_inputs.energy_mwh adjustment_inputs.peak_mw",
        "factor": "spot_load_forecast.load_factor spot_load_forecast.diversity pv_history.pv_mw",
    },
    "energy_methods": {"*": f"{_YEARS} part_year.normalised_mwh {_LOAD} {_WEATHER} site_residential.residential_mwh"},
    "peak_methods": {"*": _SIMULATION},
    "peak_history": {"metered_mw": "spot_stripped_load.demand_mw spot_stripped_load.spot_load_mw", "*": _SIMULATION},
    "adjusted_forecast": {
        "baseline_mwh": _ENERGY_BASELINES,
        "next_underlying_mwh": f"{_ENERGY_BASELINES} {_ITEMS}",
        "underlying_mwh": f"{_ENERGY_BASELINES} {_ITEMS}",
        "energy_mwh": f"{_ENERGY_BASELINES} {_ITEMS}",
        "*": _ITEMS,
    },
    "monthly_forecast": {
        "netting_mwh": "adjusted_forecast.baseline_mwh adjusted_forecast.spot_load_mwh",
        "reconciliation_mwh": "adjusted_forecast.energy_mwh",
        "planned_transfer_mwh": "adjusted_forecast.energy_mwh planned_transfers.peak_mw planned_transfers.share",
        "*": "adjusted_forecast.*",
    },
    "minimum_forecast": {"baseline_mw": _SIMULATION, "demand_mw": _SIMULATION, "pv_mw": _SIMULATION, "*": _ITEMS},
    "growth_range": {"*": f"{_YEARS} adjusted_forecast.underlying_mwh"},
    "coincident_peaks": {"*": "poe_tables.demand_mw poe_tables.reconciliation_mw spot_stripped_load.demand_mw"},
    "planning": {
        "demand_mw": "poe_tables.demand_mw",
        "minimum_mw": "minimum_forecast.demand_mw",
        "reverse_headroom_mva": "minimum_forecast.demand_mw ratings.reverse_mva",
        **dict.fromkeys(("power_factor", "demand_mva"), _MVA),
        **{name: f"ratings.{name}" for name in ("total_mva", "reverse_mva", "rating_mw")},
        **dict.fromkeys(("firm_mva", "headroom_mva"), f"{_MVA} {_FIRM}"),
        "total_headroom_mva": f"{_MVA} ratings.total_mva",
        "*": f"{_MVA} {_FIRM} {_LOAD} {_ITEMS}",
    },
    "poe_tables": {
        "baseline_mw": _PEAK_BASELINES,
        "load_factor": f"adjusted_forecast.energy_mwh {_PEAK_BASELINES} {_ITEMS}",
        "mc_error": _of_methods("peak_methods", "mc_error_mw"),
        "pv_mw": f"{_ITEMS} {_of_methods('peak_methods', 'simulated_pv_mw')}",
        **dict.fromkeys(("demand_mw", "growth_low", "growth_high"), f"{_PEAK_BASELINES} {_ITEMS}"),
        **dict.fromkeys(("reconciliation_factor", "reconciliation_mw"), f"{_PEAK_BASELINES} {_ITEMS} {_LOAD}"),
        "planned_transfer_mw": f"planned_transfers.peak_mw planned_transfers.share {_PEAK_BASELINES} {_ITEMS}",
        "netting_mw": f"{_PEAK_BASELINES} {_ITEMS}",
        "group_limit_mw": f"{_PEAK_BASELINES} {_ITEMS}",
        "*": _ITEMS,
    },
}
"""By asset or kind of method. `*` stands for every other column of numbers, and `asset.*` for the same column there.

A source counts only where the asset reads it, so one entry serves all the methods of a kind.
"""


def column_lineage(stage: Stage) -> dg.TableColumnLineage | None:
    """None for an asset that reads files."""
    declared = SOURCES.get(stage.name) or SOURCES.get(_kind(stage))
    if declared is None:
        return None
    read_from = list(PIPELINE.upstream(stage))
    if stage.name in SOURCES:
        # A stage may read a column through another's sums of it.
        read_from += [earlier for between in read_from for earlier in PIPELINE.upstream(between)]
    upstream = {earlier.name: dtypes(earlier.writes[0]) for earlier in read_from}
    lineage = {}
    for column, dtype in dtypes(stage.writes[0]).items():
        written = declared.get(column, declared.get("*", "") if dtype == "float64" else "")
        sources = [source.replace("*", column).split(".") for source in written.split()]
        if read := [(asset, name) for asset, name in sources if name in upstream.get(asset, ())]:
            lineage[column] = [dg.TableColumnDep(dg.AssetKey(asset), name) for asset, name in dict.fromkeys(read)]
    return dg.TableColumnLineage(lineage)
