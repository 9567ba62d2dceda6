"""Any unit that a file states is honoured or refused, wherever it states it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridcast_pipeline.readers.units import split_unit
from gridcast_pipeline.schemas.inputs import PvCapacity, SpotLoadForecast, Weather
from tests.readers.reading import STARTS, problems, read_load, read_table, refusal, workbook, write

STAMPS = pd.date_range("2024-07-01", periods=4, freq="30min")
MW = [20.0, 21.0, 22.5, 19.0]
MINE = STARTS | {"constants": {"site": "A"}}
# How many of each are read in a half-hour at 1 MW.
PER_MW = {"kW": 1e3, "MW": 1, "GW": 1e-3, "kWh": 500, "MWh": 0.5, "Wh": 5e5, "kWp": 1e3, "MWe": 1}
PER_MW |= {"kilowatts": 1e3, "Megawatt hours": 0.5, "MWhr": 0.5, "'000 kWh": 0.5, "kWh/30min": 500}
WORDS = st.sampled_from(["Load", "avg", "Total", "Tenth Street", "Thousand Oaks", "E1", "11kV", "Kwinana", "5MW farm"])
PLACES = ["{0} {unit}", "{unit} {0}", "{0} ({unit}) {1}", "{0}_{unit}_{1}", "{0} [{unit}]", "{0}, in {unit}"]


def table(path, header, *columns, title=""):
    rows = (",".join(map(str, row)) for row in zip(STAMPS, *columns, strict=True))
    return write(path / "load.csv", "\n".join([f"{title}timestamp,{header}", *rows]) + "\n")


def mapped(header):
    return MINE | {"columns": {"demand_mw": header}}


@given(
    st.sampled_from(sorted(PER_MW)), st.sampled_from(PLACES), WORDS, WORDS, st.sampled_from([str, str.upper, str.lower])
)
def test_a_unit_is_found_anywhere_in_a_header(unit, place, before, after, case):
    found = split_unit(case(place.format(before, after, unit=unit)))[1]
    assert found.per_standard * (0.5 if found.measures == "energy" else 1) == pytest.approx(PER_MW[unit])


@given(st.lists(WORDS, min_size=1, max_size=3))
def test_a_name_is_no_unit(words):
    assert split_unit(" ".join(words))[1] is None


@pytest.mark.parametrize("header", ["10% POE", "High voltage load", "Current demand", "West Tenth"])
def test_words_that_only_look_like_another_quantity(header):
    assert split_unit(header)[1] is None


@given(st.text("kMWVArh()[]/ _°CFx01.,'", max_size=12))
def test_no_header_breaks_the_search(header):
    unit = split_unit(header)[1]
    assert unit is None or unit.per_standard > 0


@settings(max_examples=25)
@given(st.lists(st.sampled_from(sorted(PER_MW)), min_size=4, max_size=4), st.sampled_from(["Units", "UOM", "Measure"]))
def test_each_row_may_have_its_own_unit(tmp_path_factory, units, header):
    values = [mw * PER_MW[unit] for mw, unit in zip(MW, units, strict=True)]
    units = [unit.replace("'000 ", "thousand ") for unit in units]
    path = table(tmp_path_factory.mktemp("rows"), f"Value,{header}", values, units)
    assert read_load(path, **mapped("Value")).mw == pytest.approx(MW)


@pytest.mark.parametrize(
    "header", ["DemandKW", "kW Total", "TOTALKW", "Load/kW", "KWDEMAND", "InstalledkWp", "Net kW (less 5 MW of solar)"]
)
def test_a_mapped_header_keeps_its_unit(tmp_path, header):
    assert read_load(table(tmp_path, header, np.multiply(MW, 1000)), **mapped(header)).mw == MW


def test_a_title_or_a_sheet_may_state_the_unit(tmp_path):
    kw = np.multiply(MW, 1000)
    titled = table(tmp_path, "Value", kw, title="North zone (rated 30 MVA)\nUnits:,kW\n")
    book = workbook(tmp_path / "load.xlsx", kW=[["timestamp", "Value"], *zip(STAMPS, kw, strict=True)])
    assert read_load(titled, **mapped("Value")).mw == read_load(book, **mapped("Value")).mw == MW


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Current (A)", "voltage_kv"),
        ("Feeder amps", "voltage_kv"),
        ("Load (MVAr)", "reactive power"),
        ("Demand (kVA) max", "power_factor"),
        ("Load (pu)", "not a unit of power"),
        ("kWh per day", "Set unit"),
        ("kW x 10", "Set unit"),
        ("Load (100 kW)", "Set unit"),
        ("Load ('000)", "Set unit"),
        ("Current (A rms)", "voltage_kv"),
        ("Phase A current", "Set unit"),
        ("Reactive power", "Set unit"),
        ("Loading %", "Set unit"),
    ],
)
def test_what_is_not_real_power_is_refused(tmp_path, header, words):
    assert words in str(refusal(read_load, table(tmp_path, header, MW), **mapped(header)))


def test_amps_convert_with_a_voltage(tmp_path):
    path = table(tmp_path, "North (A),South (A)", [1000] * 4, [1000] * 4)
    read = read_load(path, **STARTS, format="column_per_site", voltage_kv={"north": 11, "South": 22}, power_factor=0.9)
    assert read.mw == pytest.approx([17.147] * 4 + [34.295] * 4, abs=1e-3)


@pytest.mark.parametrize("header", ["Load (kW)", "demand_kw", "Load (MVA)"])
def test_the_study_overrules_a_header_with_a_warning_as_in_the_first_release(tmp_path, header):
    read = read_load(table(tmp_path, header, MW), **mapped(header), unit="MW")
    assert (read.mw, read.said("The file says", "warning")) == (MW, True)
    assert not read_load(tmp_path / "load.csv", **mapped(header), unit="MW", overrule_unit=True).said("", "warning")


def test_the_study_overrules_a_file_only_when_told_to(tmp_path):
    for path, header in (
        (table(tmp_path, "Load (kVAr)", MW).rename(tmp_path / "header.csv"), "Load (kVAr)"),
        (table(tmp_path, "Value,Units", MW, ["kW"] * 4), "Value"),
    ):
        assert "The file says k" in refusal(read_load, path, **mapped(header), unit="MW").message
        assert read_load(path, **mapped(header), unit="MW", overrule_unit=True).mw == MW


def test_a_file_that_contradicts_itself_or_leaves_a_unit_out_is_refused(tmp_path):
    both = refusal(read_load, table(tmp_path, "Load (MW),Units", MW, ["kW"] * 4), **mapped("Load (MW)"))
    blank = refusal(read_load, table(tmp_path, "Value,Units", MW, ["kW", "MW", "", "MW"]), **mapped("Value"))
    assert [(problem.row, problem.column) for problem in (both, blank)] == [(2, "Units"), (4, "Units")]


def test_a_column_that_only_looks_like_units_changes_nothing(tmp_path):
    path = table(tmp_path, "Value,Units,Quality,Business unit", MW, [3] * 4, ["A"] * 4, ["Retail"] * 4)
    assert read_load(path, **mapped("Value")).mw == MW


def test_small_tables_honour_their_units(tmp_path):
    path = write(tmp_path / "pv.csv", "date,Capacity (kWp)\n2024-06-30,5000\n")
    assert read_table(PvCapacity, "pv_capacity", path).frame["capacity_mw"].tolist() == [5]
    write(path, "name,year,Capacity,Unit,Energy,Energy unit\nA,2030,500,kW,2,GWh\nB,2030,3,MW,900,MWh\n")
    read = read_table(SpotLoadForecast, "spot_load_forecast", path)
    assert read.frame[["capacity_mw", "energy_mwh"]].to_numpy().tolist() == [[0.5, 2000], [3, 900]]
    write(path, "date,capacity_mw,UOM\n2024-06-30,5000,kWh\n")
    assert refusal(read_table, PvCapacity, "pv_capacity", path).column == "UOM"


@pytest.mark.parametrize(
    ("header", "cells", "own"),
    [
        ("tmax,tmin,units", "77,59,degF", {}),
        ("TMAX (tenths of °C),TMIN (0.1 °C)", "250,150", {}),
        ("tmax,tmin", "770,590", {"unit": "tenths of F"}),
        ("tmax (tenths of a degree),tmin (0.01 C)", "250,1500", {}),
        ("tmax [K],tmin [K]", "298.15,288.15", {}),
    ],
)
def test_temperature_in_other_units(tmp_path, header, cells, own):
    path = write(tmp_path / "w.csv", f"station,date,{header},Solar (kWh/m²)\nairport,2020-01-31,{cells},5\n")
    found = read_table(Weather, "weather", path, **own).frame[["tmax_c", "tmin_c", "solar_mj_m2"]]
    assert found.iloc[0].tolist() == pytest.approx([25, 15, 18])


@pytest.mark.parametrize(("scale", "zero", "words"), [(1.8, 32, 'unit = "F"'), (10, 0, 'unit = "tenths of C"')])
def test_an_unstated_unit_of_temperature_is_named_once(tmp_path, scale, zero, words):
    rows = (f"airport,2020-01-{day:02},{(day + 5) * scale + zero},{day * scale + zero}" for day in range(1, 32))
    path = write(tmp_path / "w.csv", "\n".join(["station,date,tmax_c,tmin_c", *rows]))
    assert [words in problem.remedy for problem in problems(read_table, Weather, "weather", path)] == [True, True]


def read_register(folder, values, header="kWh", **own):
    stamps = pd.date_range("2024-07-01 00:30", periods=len(values), freq="30min")
    pd.DataFrame({"timestamp": stamps, header: values}).to_csv(folder / "load.csv", index=False)
    read = read_load(folder / "load.csv", **mapped(header) | {"stamp": "end"}, **own)
    return read, read.frame.set_index("timestamp")["mw"].reindex(stamps - pd.Timedelta("30min")).to_numpy()


def daily_mw(seed, days=10, swing=8):
    return 20 + swing * np.sin(np.arange(48 * days) * np.pi / 24) + np.random.default_rng(seed).normal(0, 1, 48 * days)


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(0, 999_999), st.sampled_from(["rolls over", "cleared daily", "runs back"]))
def test_a_register_gives_back_its_load(tmp_path_factory, seed, first_kwh, habit):
    mw = daily_mw(seed, swing=26 if habit == "runs back" else 8)
    kwh = first_kwh + np.cumsum(mw * 500)
    registers = {"rolls over": kwh % 1e6, "cleared daily": (mw * 500).reshape(-1, 48).cumsum(1).ravel()}
    read, found = read_register(tmp_path_factory.mktemp("register"), registers.get(habit, kwh + 1e6))
    assert found[1:] == pytest.approx(mw[1:])
    assert read.said("are cumulative", "warning")


def test_a_reset_a_new_meter_and_a_lost_reading_leave_gaps_and_no_spike(tmp_path):
    mw = daily_mw(0)
    kwh = 2e6 + np.cumsum(mw * 500)
    kwh[100:] -= kwh[100] - 7
    kwh[200:] += 4e7
    kwh[300], kwh[400] = np.nan, 0
    read, found = read_register(tmp_path, kwh, cumulative=True)
    assert np.flatnonzero(np.isnan(found)).tolist() == [0, 100, 200, 300, 301, 400, 401]
    assert found[~np.isnan(found)] == pytest.approx(mw[~np.isnan(found)])
    assert read.said("are cumulative", "note")


def test_a_register_with_no_unit_of_energy_is_refused(tmp_path):
    assert "cumulative" in refusal(read_register, tmp_path, np.cumsum(daily_mw(0)), "Reading").message


@pytest.mark.parametrize(
    "mw",
    [daily_mw(1) + np.arange(480) / 20, np.tile([0] * 40 + [9] * 8, 30), np.maximum(daily_mw(2) - 20, 0)],
    ids=["growing fast", "on and off", "PV"],
)
def test_ordinary_energy_is_no_register(tmp_path, mw):
    assert read_register(tmp_path, mw * 500)[1] == pytest.approx(mw)


def test_sites_may_be_named_like_units(tmp_path):
    path = table(tmp_path, "A,VA,North (A),Thousand Oaks (MW)", *[MW] * 4)
    read = read_load(path, **STARTS, format="column_per_site", unit="MW")
    assert read.frame.groupby("site")["mw"].agg(list).to_dict() == dict.fromkeys(
        ["A", "VA", "North (A)", "Thousand Oaks"], MW
    )


def test_the_unit_of_another_column_stays_with_it(tmp_path):
    path = table(tmp_path, "Value,Rating,Rating unit,State", MW, MW, ["kW"] * 4, ["VA"] * 4)
    assert read_load(path, **mapped("Value")).mw == MW
    write(path, "name,year,capacity_mw,Capacity unit,peak_mw\nA,2030,500,kW,2\n")
    read = read_table(SpotLoadForecast, "spot_load_forecast", path)
    assert read.frame[["capacity_mw", "peak_mw"]].to_numpy().tolist() == [[0.5, 2]]


@pytest.mark.parametrize("unit", ["MVAr", "MVA"])
def test_rows_that_are_not_real_power_are_never_load(tmp_path, unit):
    days = [f"A,2024-07-01,{own},{','.join([value] * 24)}" for own, value in (("MW", "4"), (unit, "5"), ("kV", "11"))]
    header = f"site,date,UOM,{','.join(map(str, range(1, 25)))}"
    own = {"format": "day_per_row", "clock": "+10:00"}
    assert read_load(write(tmp_path / "load.csv", "\n".join([header, *days])), **own).mw == [4] * 48
    assert "real power" in refusal(read_load, write(tmp_path / "load.csv", f"{header}\n{days[1]}"), **own).message


def test_a_register_of_pv_that_is_cleared_each_night(tmp_path):
    mw = np.where(np.tile(np.arange(48), 10) // 12 % 3 > 0, daily_mw(3), 0)
    found = read_register(tmp_path, (mw * 500).reshape(-1, 48).cumsum(1).ravel())[1]
    assert found[1:] == pytest.approx(mw[1:])


@pytest.mark.parametrize(
    ("title", "per_mw"),
    [
        ("All values are kW", 1000),
        (",kW", 1000),
        ("Installed PV (kW),5000", 1),
        ("Total energy (MWh): 1234", 1),
        ("Transformer rating (MVA): 20", 1),
        ("Feeder (A)", 1),
    ],
)
def test_a_title_gives_the_unit_of_the_values_and_not_of_its_own_figure(tmp_path, title, per_mw):
    path = table(tmp_path, "Value", np.multiply(MW, per_mw), title=f"{title}\n")
    assert read_load(path, **mapped("Value")).mw == MW


@pytest.mark.parametrize(
    ("header", "cell", "per_mw"),
    [("Eng Units", "W", 1e6), ("Measure", "kW avg", 1e3), ("Units", "TX1", 1), ("Units", "degC", 1)],
)
def test_a_column_of_units_counts_if_it_is_about_the_load(tmp_path, header, cell, per_mw):
    value = "Value" if per_mw > 1 else "demand_mw"
    path = table(tmp_path, f"{value},{header}", np.multiply(MW, per_mw), [cell] * 4)
    assert read_load(path, **mapped(value)).mw == MW


def test_thousands_that_nothing_calls_mw_are_doubted(tmp_path):
    path = table(tmp_path, "Value", np.multiply(MW, 1000))
    assert read_load(path, **mapped("Value")).said('Set unit = "kW"', "warning")
    assert not read_load(path, **mapped("Value"), unit="MW").notices.items


def test_a_register_goes_on_from_file_to_file(tmp_path):
    mw, ends = daily_mw(4), pd.date_range("2024-07-01 00:30", periods=480, freq="30min")
    rows = pd.DataFrame({"timestamp": ends, "kWh": np.cumsum(mw * 500)})
    paths = [write(tmp_path / f"{day}.csv", rows[day * 96 : day * 96 + 96].to_csv(index=False)) for day in range(5)]
    assert read_load(paths, **mapped("kWh") | {"stamp": "end"}).mw == pytest.approx(mw[1:])


def test_a_register_that_stalls_and_catches_up_gives_a_gap_and_no_spike(tmp_path):
    kwh = np.cumsum(daily_mw(5) * 500)
    kwh[101:105] = kwh[100]
    assert np.flatnonzero(np.isnan(read_register(tmp_path, kwh)[1])).tolist() == [0, 101, 102, 103, 104, 105]
