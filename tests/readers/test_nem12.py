"""NEM12, on generated files and on the market operator's test scenarios."""

import re
import zipfile
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from tests.readers.reading import STARTS, load_text, read_load, refusal, write
from tests.support.shared import SHARED, needs_shared


def channel(meter, suffix, unit="kWh", minutes=30):
    return f"200,{meter},E1B1Q1,{suffix},{suffix},N1,S1,{unit},{minutes},"


def day(value, quality="A", count=48, updated="20240702000000"):
    return f"300,20240701,{','.join([str(value)] * count)},{quality},,,{updated},"


def nem12(path, *records, end="900"):
    return write(path, "\n".join(["100,NEM12,202407020000,FROM,TO", *records, end]))


def test_a_site_is_its_meters_import_less_export(tmp_path):
    first = nem12(tmp_path / "a.csv", channel("M1", "E1"), day(1000), channel("M1", "Q1", "kvarh"), day(77))
    second = nem12(tmp_path / "b.csv", channel("M1", "B1"), day(250), channel("M2", "E1", "Wh", 15), day(5e4, count=96))
    read = read_load([first, second], format="nem12", sites={"M1": "Town", "M2": "Town"})
    assert set(read.frame["site"]) == {"Town"}
    assert read.mw == pytest.approx([2 - 0.5 + 0.2] * 48)
    assert read.said("reactive energy, were left out")


def test_a_net_channel_beside_import_is_not_counted_twice(tmp_path):
    path = nem12(tmp_path / "a.csv", channel("M1", "E1"), day(1), channel("M1", "N1"), day(1))
    read = read_load(path, format="nem12")
    assert read.mw == [0.002] * 48
    assert read.said("'M1 E1' only filled gaps, or energy would be counted twice", "note")


def test_quality_flags(tmp_path):
    events = ["400,1,10,A,,", "400,11,12,N,,", "400,13,48,S14,32,"]
    read = read_load(nem12(tmp_path / "a.csv", channel("M1", "E1"), day(500, "V"), *events), format="nem12")
    assert np.flatnonzero(np.isnan(read.mw)).tolist() == [10, 11]
    assert read.said("(36 readings, 75.0%): Readings flagged as substituted were used", "warning")


def test_a_later_revision_replaces_an_estimate(tmp_path):
    revised = nem12(tmp_path / "a.csv", channel("M1", "E1"), day(500, updated="20240901000000"))
    estimate = nem12(tmp_path / "b.csv", channel("M1", "E1"), day(900, "E52"))
    assert read_load([revised, estimate], format="nem12").mw == [1] * 48


@pytest.mark.parametrize(
    ("record", "end", "words"),
    [
        (day(1, count=47), "900", "row 3: The 300 record has 47 values"),
        (day(1, count=96), "900", "row 3: The 300 record has 96 values"),
        (day("1x"), "900", "row 3: Value 1 of the 300 record, '1x'"),
        (day(1).replace("20240701", "20240231"), "900", "row 3"),
        (day(1), "", "cut short"),
    ],
    ids=["short", "long", "text", "date", "unfinished"],
)
def test_a_broken_record_is_refused_and_never_skipped(tmp_path, record, end, words):
    path = nem12(tmp_path / "a.csv", channel("M1", "E1"), record, end=end)
    assert words in str(refusal(read_load, path, format="nem12"))


def summed_by_hand(records):
    """Net MWh of each meter, straight from the text."""
    mwh = defaultdict(float)
    for cells in records:
        if cells[0] == "200":
            meter, count = cells[1], 1440 // int(cells[8])
            scale = {"E": 1, "B": -1}.get(cells[4][0], 0) * {"wh": 1e-6, "kwh": 1e-3}.get(cells[7].lower(), 0)
        elif cells[0] == "300":
            mwh[meter] += scale * sum(map(float, cells[2 : 2 + count]))
    return mwh


@needs_shared
def test_each_published_scenario_has_the_right_energy_or_a_true_reason():
    paths, refused = sorted((SHARED / "data" / "nem12").iterdir()), []
    for path in paths:
        with zipfile.ZipFile(path) as archive:
            records = [line.split(",") for line in archive.read(archive.namelist()[0]).decode().splitlines()]
        try:
            read = read_load(path, format="nem12")
        except InputError as error:
            (problem,) = error.problems
            if short := re.search(r"has (\d+) values, but needs (\d+)", problem.message):
                assert sum(map(bool, records[problem.row - 1][2:])) == int(short[1]) < int(short[2])
            else:
                assert "no channel of real energy" in problem.message
                assert {cells[7].lower() for cells in records if cells[0] == "200"} <= {"kvarh", "varh"}
            refused.append("broken" if short else "reactive")
        else:
            found = (read.frame.groupby("site")["mw"].sum() / 2).to_dict()
            assert found == pytest.approx(dict(summed_by_hand(records)), rel=1e-9, abs=1e-12), path.name
    assert (len(paths), refused.count("broken"), refused.count("reactive")) == (94, 1, 9)


def days(value, *dates):
    return [day(value).replace("20240701", f"202407{date:02}", 1) for date in dates]


@pytest.mark.parametrize(
    "files",
    [
        [{"E1": (1000, 1, 2)}, {"N1": (1000, 1, 2)}],
        [{"N1": (1000, 1), "E1": (1000, 2)}],
        [{"E1": (1500, 1), "B1": (500, 1)}, {"N1": (1000, 2)}],
        [{"D1": (1500, 1, 2), "A1": (500, 1, 2)}],
        [{"E1": (1000, 1, 2), "D1": (1005, 1, 2)}, {"F1": (1010, 1, 2)}],
        [{"E1": (1000, 1)}, {"F1": (1000, 1, 2)}],
        [{"E1": (1000, 1, 2), "F2": (1010, 1, 2)}],
        [{"E1": (700, 1, 2), "E2": (300, 1, 2)}, {"N1": (1000, 1, 2)}],
        [{"E1": (700, 1, 2), "E2": (300, 1, 2)}, {"N1": (700, 1, 2)}],
        [{"E1": (700, 2), "E2": (300, 2)}, {"N1": (1000, 1)}],
        [{"E1": (1000, 1, 2)}, {"Q1": (400, 1, 2)}],
    ],
    ids=str,
)
def test_each_flow_counts_once_across_files(tmp_path, files):
    paths = []
    for number, file in enumerate(files):
        records = [
            record
            for suffix, values in file.items()
            for record in (channel("M1", suffix, "kvarh" if suffix == "Q1" else "kWh"), *days(*values))
        ]
        paths.append(nem12(tmp_path / f"{number}.csv", *records))
    read = read_load(paths, format="nem12")
    assert read.mw == pytest.approx([2] * 96)
    assert not read.said("", "warning")


def test_a_check_meter_that_disagrees_is_told(tmp_path):
    path = nem12(tmp_path / "a.csv", channel("M1", "E1"), day(1000), channel("M1", "F1"), day(1200))
    read = read_load(path, format="nem12")
    assert read.mw == [2] * 48
    assert read.said("'M1 E1' and 'M1 F1' should hold the same energy", "warning")


def test_meters_do_not_add_to_a_file_of_the_whole_site(tmp_path):
    meter = nem12(tmp_path / "a.csv", channel("M1", "E1"), *days(1000, 1, 2))
    whole = write(tmp_path / "b.csv", load_text(pd.date_range("2024-07-01", periods=48, freq="30min"), [2] * 48, "M1"))
    assert read_load([(meter, {"format": "nem12"}), (whole, STARTS)]).mw == [2] * 96


def test_a_stated_clock_is_taken(tmp_path):
    read = read_load(nem12(tmp_path / "a.csv", channel("M1", "E1"), day(1)), format="nem12", clock="+08:00")
    assert read.frame["timestamp"][0] == pd.Timestamp("2024-07-01 02:00")


@pytest.mark.parametrize("other", ["qaaavzzzzz", "QAAAVZZZZZ3"])
def test_a_meter_is_the_same_in_lower_case_or_with_its_checksum(tmp_path, other):
    first = nem12(tmp_path / "a.csv", channel("QAAAVZZZZZ", "E1"), day(1000))
    second = nem12(tmp_path / "b.csv", channel(other, "N1"), day(1000))
    assert read_load([first, second], format="nem12", constants={"site": "A"}).mw == [2] * 48
