"""Divides the adjusted forecast and its history between residential and other customers (WA 4.8, 6.1 and 6.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scenarios import for_scenario
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.adjustments import vehicles
from gridcast_pipeline.models.adjustments.interface import AdjustmentInputs
from gridcast_pipeline.models.energy.monthly.tables import whole_years
from gridcast_pipeline.models.energy.residential_pv import shares_at
from gridcast_pipeline.models.transfers.moving import Ledger, energy_shares, in_shares
from gridcast_pipeline.schemas.adjustment_inputs import VehicleNumbers
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.classes import NON_RESIDENTIAL, RESIDENTIAL
from gridcast_pipeline.schemas.energy import LATE
from gridcast_pipeline.schemas.inputs import Vehicles

PARTS = ["baseline_mwh", *(f"{name}_mwh" for name in NAMES)]
COLUMNS = [*PARTS, *LATE, "energy_mwh"]
KEYS = ["site", "scenario", "year", "month"]
NEVER_RESIDENTIAL = ["spot_load_mwh", "direct_connect_mwh", "manual_mwh", "new_site_mwh"]
FLEETS: dict[Schema, str] = {Vehicles: "energy_mwh", VehicleNumbers: "vehicles"}
"""The inputs of vehicles, and the column that gives the size of each."""


def residential_vehicles_mwh(inputs: AdjustmentInputs, scenario: str) -> dict[int, float]:
    """By year, the vehicle adjustment as it would be with homes' vehicles alone (WA 4.8.2).

    residential growth = share × fleet in that year − share × fleet at the end of history
    """
    usual, homes = inputs.study.energy.customer_class.residential_vehicle_share, {}
    for schema, size in FLEETS.items():
        if (rows := inputs.table(schema)).empty:
            continue
        kinds = [own for _, own in rows.groupby("vehicle_type")] if "vehicle_type" in rows else [rows]
        parts = []
        for own in (for_scenario(kind, scenario, ["year"]) for kind in kinds):
            years = own["year"].to_numpy(dtype=float)
            shares = shares_at(years, years, own["residential_share"].to_numpy(dtype=float), usual)
            parts.append(own.assign(**{size: own[size] * shares}))
        homes[schema] = pd.concat(parts)
    # The whole fleet's adjustment has already given every notice.
    own_inputs = replace(inputs, table=lambda schema: homes.get(schema, inputs.table(schema)), notices=Notices())
    added_mwh = dict.fromkeys(inputs.timeline.forecast_years, 0.0)
    for item in vehicles.items(own_inputs, scenario):
        if item.measure == "energy":
            added_mwh[item.period.year] += item.quantity * item.factor
    return added_mwh


def residential_part(
    months: pd.DataFrame, baseline_shares: Floats, pv_shares: Floats, vehicles_mwh: Mapping[int, float]
) -> pd.DataFrame:
    """Homes' part of each of PARTS, for one site and scenario's rows of MonthlyForecast.

        baseline = the filed baseline × the residential share of the model's
        PV = the month's PV × homes' share of capacity
        vehicles = homes' vehicles in the year, spread evenly over its days

    Large loads and manual entries have no residential part. Any other adjustment is shared as the baseline is.
    """
    part = months[PARTS].mul(baseline_shares.clip(0, 1), axis=0)
    days = months["month"].dt.days_in_month
    return part.assign(
        baseline_mwh=months["baseline_mwh"] * baseline_shares,
        pv_mwh=months["pv_mwh"] * pv_shares,
        vehicle_mwh=months["year"].map(vehicles_mwh) * days / days.groupby(months["year"]).transform("sum"),
        **dict.fromkeys(NEVER_RESIDENTIAL, 0.0),
    )


def homes_months(months: pd.DataFrame, residential_mwh: Floats, customers: Floats) -> pd.DataFrame:
    """Homes' part of one name and scenario's MonthlyForecast before transfers. `residential_mwh` is months × PARTS.

    Netting belongs to large loads. Reconciliation scales both classes alike.
    """
    before_mwh = months[[*PARTS, "netting_mwh"]].sum(axis=1)
    scaling = (months["reconciliation_mwh"] / before_mwh.where(before_mwh != 0)).fillna(0.0)
    homes_mwh = residential_mwh.sum(axis=1)
    return months[KEYS].assign(
        **dict(zip(PARTS, residential_mwh.T, strict=True)),
        customers=customers,
        netting_mwh=0.0,
        reconciliation_mwh=homes_mwh * scaling,
        energy_mwh=homes_mwh * (1 + scaling),
    )


def both_classes(homes: pd.DataFrame, forecast: pd.DataFrame, transfers: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    """MonthlyClassForecast from `homes_months`, MonthlyForecast and TransferItems.

    A planned transfer takes the same share of each of its giver's classes. What is not homes' is non-residential.
    """
    ledger, shares = Ledger(homes, "energy_mwh", scope, KEYS[1:]), energy_shares(transfers)
    ledger.carry_out(list(shares), in_shares(shares))
    moved = ledger.table().set_index(KEYS)
    others = forecast.set_index(KEYS).loc[moved.index, COLUMNS] - moved[COLUMNS]
    return pd.concat({RESIDENTIAL: moved, NON_RESIDENTIAL: others}, names=["customer_class"]).reset_index()


def by_year_end(months: pd.DataFrame, year_ends: Sequence[int], timeline: Timeline) -> pd.DataFrame:
    """Rows of ClassForecast from one site, scenario and class's months."""
    ends, years, spans = zip(*whole_years(timeline, year_ends), strict=True)
    columns = [*COLUMNS, "customers"]
    values = months[columns].to_numpy(dtype=float)
    sums = pd.DataFrame([values[span].sum(axis=0) for span in spans], columns=columns)
    keys = {name: months[name].iloc[0] for name in ("site", "scenario", "customer_class")}
    return sums.assign(year_end_month=ends, year=years, customers=sums["customers"] / 12, **keys)


def class_history(residential: Sequence[pd.DataFrame], energy: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """ClassHistory in the years of EnergyHistory that each of the sites' ResidentialHistory has all months of.

    non-residential MWh = metered MWh + repairs − residential MWh  (WA 2.1.2)
    """
    months = pd.concat(residential)
    years = months[["energy_mwh", "pv_mwh", "customers"]].groupby(timeline.years_of(pd.DatetimeIndex(months["month"])))
    whole = energy.set_index("year")
    homes = years.sum()[years.size() == 12 * len(residential)]
    homes = homes[homes.index.isin(whole.index)]
    whole = whole.loc[homes.index]
    others = pd.DataFrame(
        {
            "energy_mwh": whole["metered_mwh"] + whole["outage_mwh"] - homes["energy_mwh"],
            "pv_mwh": whole["pv_mwh"] - homes["pv_mwh"],
        }
    )
    both = {RESIDENTIAL: homes.assign(customers=homes["customers"] / 12), NON_RESIDENTIAL: others}
    return pd.concat(both, names=["customer_class", "year"]).reset_index()
