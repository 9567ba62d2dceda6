"""PV, batteries, vehicles, savings and manual entries, against the reports' figures."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.scenarios import for_scenario
from gridcast_pipeline.core.traces import profile_rows
from gridcast_pipeline.history.solar.factors import scaled_clear_sky
from gridcast_pipeline.models.adjustments.rows import applying
from gridcast_pipeline.schemas.adjustment_inputs import (
    Batteries,
    ChargingProfiles,
    Efficiency,
    ManualAdjustments,
    TariffReform,
    VehicleNumbers,
)
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.inputs import Vehicles
from gridcast_pipeline.schemas.solar import PvFactors, SitePvCapacity
from tests.models.adjustments.generated import Adjusted, study_with, table

ENDS = [2025, 2035]
HOURLY = [f"{hour}:00" for hour in range(24)]
EVENING_KW = [2.0 if hour == 18 else 0.0 for hour in range(24)]


def test_pv_of_1300_growing_to_3700_mw_removes_the_energy_of_qld_table_b1():
    dates = pd.to_datetime(["2025-07-01", "2026-07-01", "2034-07-01", "2036-07-01"])
    capacity = pd.DataFrame({"date": dates, "capacity_mw": [1300.0, 1300, 3700, 3700], "origin": "given"})
    result = Adjusted(
        {
            SitePvCapacity: pd.concat(capacity.assign(scenario=name) for name in ("low", "central", "high")),
            PvFactors: profile_rows(scaled_clear_sky(-27.5, 153.0, 600, 0.15)).assign(route="capacity_factor"),
        }
    )
    first_gwh, last_gwh = (-result.energy_mwh("pv", year) / 1000 for year in (2026, 2035))
    assert (last_gwh, last_gwh - first_gwh) == pytest.approx((4862, 3154), abs=0.5)
    assert result.mw("pv", 2035, hour=22) == 0 > -1500 > result.mw("pv", 2035, measure="minimum", hour=12)


def test_370_mw_of_batteries_at_half_cut_the_peak_by_185_mw_and_only_move_energy():
    result = Adjusted(table(Batteries, year=ENDS, capacity_mw=[0, 370]))
    assert result.mw("battery", 2035) == pytest.approx(-185)
    assert result.energy_mwh("battery", 2035) == 0
    # Five hours of discharge go back in over six.
    assert result.mw("battery", 2035, "annual", "minimum", hour=12) == pytest.approx(185 * 5 / 6)
    assert result.mw("battery", 2035, hour=3) == 0


def test_batteries_take_the_factors_of_their_class_and_season_and_count_only_growth():
    rows = table(Batteries, customer_class=["Homes"] * 2 + ["shops"] * 2, year=ENDS * 2, capacity_mw=[20, 120, 0, 10])
    factors = {"homes": {"summer": 0.033, "winter": 0.383}, "shops": {"summer": 0.916, "winter": 0.529}}
    result = Adjusted(rows, battery={"discharge_factors": factors})
    assert result.mw("battery", 2035) == pytest.approx(-3.3 - 9.16)
    assert result.mw("battery", 2035, "winter", month=7) == pytest.approx(-38.3 - 5.29)
    assert result.mw("battery", 2035, "annual", "minimum", month=7) == pytest.approx(-38.3 - 5.29)
    assert not result.warnings()
    assert "'shops'" in Adjusted(rows, battery={"discharge_factors": {"homes": factors["homes"]}}).warnings()


@settings(max_examples=8)
@given(st.integers(0, 47), st.integers(1, 20), st.integers(1, 20), st.floats(0.5, 1))
def test_a_battery_takes_back_what_it_gives_and_its_losses(start, out_slots, in_slots, efficiency):
    first, second, third = (slot % 48 / 2 for slot in np.cumsum([start, out_slots, in_slots]).tolist())
    cycle = {"discharge_hours": [first, second], "charge_hours": [second, third], "round_trip_efficiency": efficiency}
    result = Adjusted(table(Batteries, year=ENDS, capacity_mw=[0, 2]), "Australia/Sydney", battery=cycle)
    lost_mwh = out_slots / 2 * (1 / efficiency - 1)
    assert result.day_mw("battery", 2035).sum() / 2 == pytest.approx(lost_mwh, abs=1e-9)
    assert result.energy_mwh("battery", 2035) == pytest.approx(365 * lost_mwh, abs=1e-5)


def test_batteries_cannot_charge_while_they_discharge():
    with pytest.raises(ValidationError, match="overlap"):
        study_with(adjustments={"battery": {"charge_hours": [10, 17]}})


def test_a_peak_outside_the_discharge_hours_is_warned_of():
    times = pd.date_range("2024-07-01", "2025-07-01", freq="30min", inclusive="left")
    load = table(SpotStrippedLoad, timestamp=times, demand_mw=1.0 + (times.hour == 7), spot_load_mw=0.0, measured=True)
    assert "peaks fell at 07:00" in Adjusted(load | table(Batteries, year=ENDS, capacity_mw=[0, 1])).warnings()


def test_vehicles_as_energy_count_as_growth_and_keep_that_energy_in_their_shape():
    rows = table(Vehicles, year=ENDS, energy_mwh=[1000, 9760])
    result = Adjusted(rows)
    assert [result.energy_mwh("vehicle", year) for year in (2030, 2035)] == pytest.approx([4380, 8760], rel=1e-3)
    for measure in ("peak", "minimum"):
        day_mw = result.day_mw("vehicle", 2035, measure=measure)
        assert day_mw.mean() == pytest.approx(1)
        assert day_mw[38] > 1 > day_mw[10]
    assert Adjusted(rows, vehicle={"peak_factor": 2.5}).day_mw("vehicle", 2035) == pytest.approx(2.5)
    shaped = Adjusted(rows | table(ChargingProfiles, time=HOURLY, demand_kw=EVENING_KW))
    assert shaped.mw("vehicle", 2035) == pytest.approx(24)


def test_vehicles_times_a_profile_follow_local_time():
    numbers = table(VehicleNumbers, vehicle_type="Car", year=ENDS, vehicles=[500, 10_500])
    profile = table(ChargingProfiles, vehicle_type="car", time=HOURLY, demand_kw=EVENING_KW)
    result = Adjusted(numbers | profile, "Australia/Sydney")
    assert result.energy_mwh("vehicle", 2035) == pytest.approx(20 * 365)
    # Under daylight saving, 18:00 in Sydney is 17:00 on the study's clock.
    assert [result.mw("vehicle", 2035, hour=hour) for hour in (17.5, 18)] == [20, 0]
    assert [result.mw("vehicle", 2035, "winter", month=7, hour=hour) for hour in (17.5, 18)] == [0, 20]


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ({"time": HOURLY, "vehicle_type": "cars"}, "no charging profile.*Did you mean 'cars'"),
        ({"time": HOURLY[:-1]}, "no row for 23:00"),
        ({"time": [*HOURLY, "24:00"]}, "row 26, column 'time'"),
        ({"time": [*HOURLY, "03:00:00"]}, "twice"),
        ({"time": HOURLY, "month": 1}, "no rows for month 2"),
    ],
)
def test_a_profile_that_does_not_cover_the_vehicles_is_refused(profile, message):
    numbers = table(VehicleNumbers, vehicle_type="car", year=ENDS, vehicles=[0, 1])
    with pytest.raises(InputError, match=message):
        Adjusted(numbers | table(ChargingProfiles, demand_kw=1.0, **profile))


def test_efficiency_and_tariff_reform_give_qld_table_b1():
    result = Adjusted(
        table(Efficiency, year=ENDS, saving_mwh=[0, 1_686_000], peak_saving_mw=[0, 315])
        | table(TariffReform, year=[2028, 2035], season="summer", peak_saving_mw=[0, 100])
    )
    assert (result.energy_mwh("efficiency", 2035), result.mw("efficiency", 2035)) == (-1_686_000, -315)
    assert result.mw("efficiency", 2035, measure="minimum") == pytest.approx(-1_686_000 / 8760)
    assert [result.mw("tariff_reform", year) for year in (2027, 2035)] == [0, -100]
    assert result.energy_mwh("tariff_reform", 2035) == result.mw("tariff_reform", 2035, "winter") == 0


def test_each_adjustment_follows_its_own_scenario():
    paths = {"scenario": ["", "low", "central", "high"], "year": [2025, 2035, 2035, 2035]}
    tables = table(Batteries, capacity_mw=[0, 2, 4, 6], **paths) | table(
        Efficiency, peak_saving_mw=[0, 1, 2, 3], **paths
    )
    result = Adjusted(tables, battery={"scenario": "central"})
    assert [result.mw("battery", 2035, scenario=name) for name in ("low", "high")] == [-2, -2]
    assert [result.mw("efficiency", 2035, scenario=name) for name in ("low", "high")] == [-1, -3]


def test_a_projection_must_reach_the_end_and_a_late_start_is_queried():
    with pytest.raises(InputError, match=r"input.csv.*does not reach 2035"):
        Adjusted(table(Batteries, year=[2025, 2030], capacity_mw=[0, 1]))
    assert "add a row for 2025" in Adjusted(table(Vehicles, year=[2026, 2035], energy_mwh=[50, 90])).warnings()


def test_manual_entries_last_their_years_and_carry_their_reason():
    entries = {"season": ["", "winter"], "energy_mwh": [-500, None], "peak_mw": [-2, -1]}
    result = Adjusted(table(ManualAdjustments, year=2027, duration_years=2, reason="Rebuild", **entries))
    assert [result.energy_mwh("manual", year) for year in range(2026, 2030)] == [0, -500, -500, 0]
    assert [result.mw("manual", 2028, season) for season in ("summer", "winter")] == [-2, -1]
    assert set(result.items["basis"]) == {"Rebuild"}
    assert "outside the forecast" in Adjusted(table(ManualAdjustments, year=[2020], peak_mw=1, reason="Old")).warnings()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"season": "sumer", "peak_mw": 1}, "row 2, column 'season'.*Did you mean 'summer'"),
        ({"season": "summer", "energy_mwh": 1}, "row 2, column 'energy_mwh'.*by year"),
        ({}, "row 2.*no figure"),
    ],
)
def test_a_manual_entry_that_cannot_be_placed_is_refused(entry, message):
    with pytest.raises(InputError, match=message):
        Adjusted(table(ManualAdjustments, year=[2027], reason="Why", **entry))


@given(
    st.sets(st.tuples(st.sampled_from(["", "A"]), st.sampled_from(["", "low", "high"]), st.integers(1, 3)), min_size=1)
)
def test_plain_rows_follow_the_same_rule_for_blanks_as_tables(keys):
    rows = pd.DataFrame(sorted(keys, reverse=True), columns=["site", "scenario", "year"])
    assert applying(rows.to_dict("records"), "low", "year") == for_scenario(rows, "low", ["year"]).to_dict("records")


def test_blank_years_between_a_scenarios_own_are_warned_of():
    scenarios, years = ["", "", "", "high", "high"], [2025, 2030, 2035, 2027, 2035]
    result = Adjusted(table(Batteries, scenario=scenarios, year=years, capacity_mw=[0.0, 5, 10, 8, 30]))
    assert "the row for 2030 has a blank site or scenario but lies between named rows" in result.warnings()
