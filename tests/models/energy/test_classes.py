"""Homes' shares of PV and vehicles, and whether their energy already includes PV."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.models import classes
from gridcast_pipeline.models.adjustments.interface import AdjustmentInputs
from gridcast_pipeline.models.energy import customer_class
from gridcast_pipeline.models.energy.residential_pv import group_shares, site_shares
from gridcast_pipeline.schemas.adjustment_inputs import ChargingProfiles, VehicleNumbers
from gridcast_pipeline.schemas.base import empty
from gridcast_pipeline.schemas.classes import MonthlyDegreeDays, ResidentialHistory, ResidentialPvShares
from gridcast_pipeline.schemas.inputs import PvCapacity, Vehicles
from gridcast_pipeline.schemas.monthly import MonthlyBaselines
from gridcast_pipeline.schemas.solar import PvHistory
from tests.models.adjustments import generated
from tests.models.energy.planted import AHEAD, HOURS, MONTHS, degree_days, inputs_of, table, told
from tests.models.energy.test_customer_class import CUSTOMERS, OTHER_MWH, RESIDENTIAL, SIGNS, USE_MWH, truth

PV_MW = 5 * np.linspace(0, 1, len(MONTHS)) ** 2 * (1 + 0.4 * np.cos(2 * np.pi * (MONTHS.month.to_numpy() - 1) / 12))
SHARES = np.linspace(1, 0.6, len(MONTHS))
OWN_PV_MWH = SHARES * PV_MW * HOURS


def forecast(given_mwh, **settings):
    demand_mw = (CUSTOMERS * USE_MWH + OTHER_MWH) / HOURS - PV_MW
    given = RESIDENTIAL.assign(residential_mwh=given_mwh)
    plain = inputs_of({"customer_class": settings}, demand_mw, signs=SIGNS, residential=given)
    tables = {
        PvHistory: pd.DataFrame({"timestamp": MONTHS, "pv_mw": PV_MW}),
        ResidentialPvShares: pd.DataFrame({"scenario": "central", "month": MONTHS, "share": SHARES}),
    }
    inputs = replace(plain, table=lambda schema: tables[schema] if schema in tables else plain.table(schema))
    return customer_class.forecast(inputs), told(inputs, "warning")


@pytest.mark.parametrize(("billed", "stated"), [(True, None), (False, True), (False, None)])
def test_a_falling_share_of_pv_is_counted_once_whether_or_not_the_input_includes_it(billed, stated):
    result, warnings = forecast(CUSTOMERS * USE_MWH - billed * OWN_PV_MWH, residential_includes_pv=stated)
    customers, use_mwh, other_mwh = truth(AHEAD)
    tenth = table(result, MonthlyBaselines).query("scenario == 'central' and year == 2034")
    assert tenth["residential_mwh"].sum() == pytest.approx(customers[-12:] @ use_mwh[-12:], rel=0.005)
    assert tenth["non_residential_mwh"].sum() == pytest.approx(other_mwh[-12:].sum(), rel=0.005)
    np.testing.assert_allclose(table(result, ResidentialHistory)["energy_mwh"], CUSTOMERS * USE_MWH - OWN_PV_MWH)
    assert ("taken to include PV" in warnings) == (not billed and stated is None)


def test_use_that_rises_as_fast_as_pv_is_not_taken_to_include_it():
    rising_mwh = CUSTOMERS * USE_MWH + np.linspace(0, 2200, len(MONTHS))
    result, warnings = forecast(rising_mwh - OWN_PV_MWH)
    history = table(result, ResidentialHistory)
    np.testing.assert_allclose(history["energy_mwh"] + history["pv_mwh"], rising_mwh)
    assert "PV is added to it" in warnings


def test_the_degree_days_are_those_of_each_base():
    days = table(forecast(CUSTOMERS * USE_MWH - OWN_PV_MWH)[0], MonthlyDegreeDays).set_index(["kind", "base_c"])
    assert set(days.index) == {("heating", 18), ("cooling", 24), ("cooling", 26)}
    cooling = days.sort_index(kind="stable").loc[("cooling", 24)]
    np.testing.assert_allclose(cooling["actual"], degree_days(1, 24), atol=1e-9)
    np.testing.assert_allclose(cooling["normal"][:12], degree_days(1, 24, AHEAD)[:12])


def test_shares_of_pv_follow_the_scenario_and_a_group_weighs_them_by_capacity():
    """WA 3.3.1: in June 2030, homes have 2,038 of 2,639 MW as expected, and 2,762 of 3,718 MW in the high scenario."""
    rows = {
        "scenario": ["", "", "central", "high"],
        "date": pd.to_datetime(["2020-06-16", "2025-06-16", "2030-06-16", "2030-06-16"]),
        "capacity_mw": [1000, 1500, 2639, 3718],
        "residential_share": [0.9, np.nan, 2038 / 2639, 2762 / 3718],
    }
    given, months = generated.table(PvCapacity, **rows)[PvCapacity], pd.to_datetime(["2010-06", "2025-06", "2030-06"])
    for scenario, homes_mw in (("central", 2038), ("high", 2762)):
        capacity = given[given["scenario"].isin(["", scenario])].assign(scenario=scenario)
        shares, capacity_mw = site_shares(given, capacity, scenario, months, 1.0)
        assert shares[2] * capacity_mw[2] == pytest.approx(homes_mw)
        assert shares[:2] == pytest.approx([0.9, (0.9 + shares[2]) / 2])
    unshared = site_shares(given.assign(residential_share=np.nan), capacity, "high", months, 0.3)
    assert group_shares([(shares, 3 * capacity_mw), unshared])[0] == pytest.approx((3 * 0.9 + 0.3) / 4)


def homes_vehicles_mwh(tables, **settings):
    study = generated.study_with(energy={"customer_class": settings})
    timeline = generated.timeline_of(study)
    inputs = AdjustmentInputs(study.site("A"), study, timeline, lambda kind: tables.get(kind, empty(kind)), Notices())
    return classes.residential_vehicles_mwh(inputs, "central")[2035]


def test_homes_take_the_growth_of_their_own_vehicles():
    fleet = {"year": [2025, 2035], "energy_mwh": [1000, 9000]}
    shared = generated.table(Vehicles, **fleet, residential_share=[0.9, 0.5])
    assert homes_vehicles_mwh(shared) == pytest.approx(0.5 * 9000 - 0.9 * 1000)
    assert homes_vehicles_mwh(generated.table(Vehicles, **fleet), residential_vehicle_share=0.25) == pytest.approx(2000)
    numbers = {"vehicle_type": ["car", "car", "bus", "bus"], "year": [2025, 2035] * 2, "vehicles": [100, 1100, 0, 50]}
    counted = generated.table(VehicleNumbers, **numbers, residential_share=[np.nan, np.nan, 0, np.nan])
    counted |= generated.table(ChargingProfiles, time=[f"{hour}:00" for hour in range(24)], demand_kw=0.25)
    assert homes_vehicles_mwh(counted) == pytest.approx(1000 * 0.25 * 8.76)
