"""`gridcast init --from`, and the tutorial's second step."""

import re
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.cli.check_report import check_and_print
from gridcast_pipeline.cli.own_files import start_from
from gridcast_pipeline.cli.starter import write_starter
from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.drafting.kinds import input_kinds
from gridcast_pipeline.drafting.patterns import globs, name_pattern
from gridcast_pipeline.drafting.study import draft_study
from gridcast_pipeline.readers.opening import open_study
from gridcast_pipeline.study.files import matching_files
from gridcast_pipeline.study.inputs import Inputs
from tests.readers.published import BY_FORMAT, text
from tests.readers.reading import workbook, write
from tests.support.shared import REPOSITORY, SHARED, needs_shared

KINDS = input_kinds(PIPELINE)
DAYS = pd.date_range("2023-07-01", "2024-06-30")
STARTS = pd.date_range(DAYS[0], periods=24 * len(DAYS), freq="h", tz="+10:00")
LOCAL = STARTS.tz_convert("Australia/Sydney")


def weather(seed=0, northern=False):
    summer = np.cos(2 * np.pi * (DAYS.day_of_year - 20) / 365) * (-1 if northern else 1)
    tmax_c = 24 + 6 * summer + np.random.default_rng(seed).normal(0, 3, len(DAYS))
    return pd.DataFrame({"Date": DAYS, "Max": tmax_c.round(1), "Min": (tmax_c - 9).round(1)})


def load_mw():
    """Customers who keep Sydney's time and feel the weather of seed 0."""
    hour = LOCAL.hour.to_numpy()
    shape = np.interp(hour, [0, 3, 5, 7, 12, 18, 24], [14, 11, 12, 20, 19, 24, 14])
    cooling = np.abs(weather()["Max"].to_numpy() - 22.5).repeat(24) * 0.03 * shape
    return (shape + cooling + np.random.default_rng(1).normal(0, 0.1, len(hour))).round(2)


def drafted(folder):
    drafting = draft_study(folder, folder, KINDS)
    return tomllib.loads(drafting.draft.text), drafting.left_out


def test_a_folder_needs_nothing_but_its_questions_answered(tmp_path, capsys):
    own, home = tmp_path / "my files", tmp_path / "study"
    own.mkdir()
    for site in ("North Hill", "South"):
        rows = {"Date": STARTS.strftime("%d-%b-%y"), "Time": STARTS.strftime("%I:%M:%S %p"), "MW": load_mw()}
        pd.DataFrame(rows).assign(MVA=load_mw() / 0.9).to_csv(own / f"{site}_ZS_20232024.csv", index=False)
    weather().to_csv(own / "sydney.csv", index=False)
    write(own / "limits.csv", text("Substation,Firm capacity (MVA),Total capacity (MVA)", "South,40,80"))
    write(own / "list.csv", text("site,parent,power_factor", "South,City,0.95"))
    write(own / "moves.csv", text("From,To,Year,Peak (MW)", "South,North Hill,2027,2"))
    write(own / 'odd "\n[sites].csv', "a,b\n1,2\n")
    write(own / "notes.txt", "Sent on Friday.")
    start_from(own, home)
    said = capsys.readouterr().out
    assert "Not in the study (2)" in said
    assert "notes.txt" in said
    with pytest.raises(InputError, match=r"'inputs\.load\.0\.stamp' is an open question\. If start is right"):
        check_and_print(home, [])
    write(home / "study.toml", (home / "study.toml").read_text().replace('"?', '"'))
    check_and_print(home, [])
    study = open_study(home).study
    assert {kind for kind, sources in study.inputs if sources} == {
        "load",
        "weather",
        "ratings",
        "sites",
        "planned_transfers",
    }
    assert (study.inputs.load[0].clock, study.site_defaults.timezone) == ("+10:00", "Australia/Sydney")
    assert (str(study.history_end), study.sites["South"].parent) == ("2024-06-30", "City")
    with pytest.raises(InputError, match="exists already"):
        start_from(own, home)


@pytest.mark.parametrize(("clock", "stamp"), [("+10:00", "end"), ("Australia/Sydney", "start"), ("UTC", "end")])
def test_the_evidence_points_to_the_true_clock_stamp_and_unit(tmp_path, clock, stamp):
    stamps = (STARTS + pd.Timedelta(hours=int(stamp == "end"))).tz_convert(clock).tz_localize(None)
    pd.DataFrame({"Feeder": "A", "Time": stamps, "Load": load_mw() * 1000}).to_csv(tmp_path / "scada.csv", index=False)
    stations = [weather(seed).assign(Station=name) for seed, name in enumerate(["66037", "009021"])]
    pd.concat(stations).replace("66037", "066037").to_csv(tmp_path / "obs.csv", index=False)
    study, _ = drafted(tmp_path)
    (load,) = study["inputs"]["load"]
    assert (load["clock"], load["stamp"], load["unit"]) == (f"?{clock}", f"?{stamp}", "?kW")
    assert (study["site_defaults"]["holidays"], study["inputs"]["weather"][0]["unit"]) == ("?AU-NSW", "?C")


def test_headers_of_one_word_and_files_that_only_look_like_inputs(tmp_path):
    starts = STARTS[:48].tz_localize(None)
    rows = {"Site": "A", "From": starts, "To": starts + pd.Timedelta(hours=1), "MW": 1}
    pd.DataFrame(rows).to_csv(tmp_path / "a.csv", index=False)
    write(tmp_path / "transfers.csv", text("From,To,Year,MW", "A,B,2027,2"))
    write(tmp_path / "postcodes.csv", text("postcode,site", "999,A"))
    write(tmp_path / "n.csv", BY_FORMAT["pv_capacity", "cer_postcodes"].replace("Rated Power Output In kW", "Quantity"))
    study, left_out = drafted(tmp_path)
    assert study["inputs"]["load"][0]["stamp"] == "start"
    assert study["inputs"]["planned_transfers"][0]["columns"]["peak_mw"] == "MW"
    assert "not in kW" in left_out["n.csv"]


def test_northern_weather_in_fahrenheit_and_no_load(tmp_path):
    days = weather(northern=True)
    days.assign(Max=days["Max"] * 1.8 + 32, Min=days["Min"] * 1.8 + 32).to_csv(tmp_path / "town.csv", index=False)
    study, _ = drafted(tmp_path)
    assert (study["seasons"]["summer"][0], study["inputs"]["weather"][0]["unit"]) == (5, "?F")
    assert (study["inputs"]["load"], study["site_defaults"]["timezone"]) == ([{"path": "?"}], "?")


def test_every_layout_is_recognised_by_its_content(tmp_path):
    for number, content in enumerate(BY_FORMAT.values()):
        write(tmp_path / f"{number:02d}.csv", content)
    write(tmp_path / "where.csv", text("Postcode,Zone substation,Share", "999,North,1"))
    study, left_out = drafted(tmp_path)
    found = {
        source["path"]: (kind, source.get("format", "plain").removeprefix("?"))
        for kind, sources in study["inputs"].items()
        for source in sources
    }
    assert ([found[name] for name in sorted(found)], left_out) == ([*BY_FORMAT, ("postcodes", "plain")], {})


def test_every_kind_of_input_that_is_a_table_can_be_recognised():
    assert Inputs.model_fields.keys() - KINDS.keys() == {"template"}


def test_a_table_that_might_be_of_another_kind_is_asked_about_or_listed(tmp_path):
    for name in ("batteries.csv", "plan.csv"):
        write(tmp_path / name, text("site,year,capacity_mw", "North,2025,1"))
    write(tmp_path / "contacts.csv", text("person,phone", "desk,123"))
    write(tmp_path / "cer.csv", BY_FORMAT["pv_capacity", "cer_postcodes"])
    with zipfile.ZipFile(tmp_path / "mixed.zip", "w") as archive:
        archive.writestr("a.csv", BY_FORMAT["load", "plain"])
        archive.writestr("b.csv", BY_FORMAT["weather", "plain"])
    ratings = [["site", "firm_mva"], ["North", 30]]
    workbook(tmp_path / "book.xlsx", Ratings=ratings, About=[["Made in May"]])
    study, left_out = drafted(tmp_path)
    assert study["inputs"]["batteries"] == [{"path": "batteries.csv"}, {"path": "plan.csv", "format": "?plain"}]
    assert study["inputs"]["ratings"] == [{"path": "book.xlsx", "sheet": "Ratings"}]
    assert left_out.keys() == {"contacts.csv", "cer.csv", "mixed.zip", "book.xlsx [About]"}


@pytest.mark.parametrize(
    ("names", "sites"),
    [
        (["Acacia Ridge_EGX_20232024.csv"], ["Acacia Ridge"]),
        (["y.zip/A ZS_FY23.csv", "y.zip/B C ZS_FY23.csv"], ["A", "B C"]),
        (["North_Ryde_2023.csv", "North_Ryde_2024.csv", "Kurri_2024.csv.gz"], ["Kurri", "North_Ryde"]),
        (["load_Albert Park.csv", "load_Olympic Park.csv"], ["Albert Park", "Olympic Park"]),
        (["Albert Park Zone Substation.xlsx"], ["Albert Park"]),
        (["Zone 1.csv", "Zone 2.csv"], ["Zone 1", "Zone 2"]),
        (["North/2023.csv", "South/2023.csv", "South/2024.csv"], ["North", "South"]),
        (["obs_066037.csv", "obs_066062.csv"], ["066037", "066062"]),
        (["feeder_1001.csv", "feeder_1002.csv"], ["1001", "1002"]),
        (["North_Ryde.csv", "North_Sydney.csv"], ["North_Ryde", "North_Sydney"]),
    ],
)
def test_sites_are_found_in_names(names, sites):
    assert name_pattern(names, "site")[1] == sites


def test_globs_name_their_files_and_no_others(tmp_path):
    folder = tmp_path / "data [new]"
    folder.mkdir()
    names = [
        f"{folder.name}/{write(folder / name, 'x').name}" for name in ("Kurri.csv", "Mosman.csv", "obs.csv", "Mean.csv")
    ]
    for wanted in (names[:2], names[:3], names):
        assert sorted(name for path in globs(wanted, tmp_path) for name in matching_files(tmp_path, path)) == sorted(
            wanted
        )
    assert len(globs(names, tmp_path)) == 1


@needs_shared
def test_the_energex_files(tmp_path):
    for path in (*(SHARED / "data/energex").iterdir(), SHARED / "data/au_weather.csv"):
        (tmp_path / path.name).symlink_to(path)
    study, left_out = drafted(tmp_path)
    (load,) = study["inputs"]["load"]
    assert (load["columns"], load["clock"], load["stamp"], left_out) == ({"demand_mw": "MW"}, "?+10:00", "?start", {})
    assert study["site_defaults"]["timezone"] == "?Australia/Brisbane"


def test_the_tutorials_weather_needs_no_column_of_stations(tmp_path, capsys):
    example = re.search(r"```toml\n(\[\[inputs.load.*?)```", (REPOSITORY / "docs/tutorial.md").read_text(), re.S)[1]
    study = write_starter(tmp_path)[0]
    opening, defaults = re.split(r"\[\[inputs.load.*(?=\n\[site_defaults\]\n)", study.read_text(), flags=re.S)
    write(study, opening.replace("2026-04-30", "2024-06-30") + example + defaults)
    (tmp_path / "inputs/scada").mkdir()
    ends = (LOCAL + pd.Timedelta(hours=1)).tz_localize(None)
    rows = pd.DataFrame({"Substation": "North", "Time": ends, "Load": load_mw() * 1000})
    rows.to_csv(tmp_path / "inputs/scada/north.csv", index=False)
    weather().to_csv(tmp_path / "inputs/temperatures.csv", index=False)
    check_and_print(tmp_path, [])
    assert "taken to be of 'airport'" in capsys.readouterr().out


@pytest.mark.parametrize("clock", ["+10:00", "Australia/Sydney"])
def test_pv_output_shows_its_clock_by_the_sun(tmp_path, clock):
    output_mw = np.maximum(np.cos((STARTS.hour.to_numpy() - 11.5) / 12 * np.pi), 0).round(3)
    rows = {"site": "A", "timestamp": STARTS.tz_convert(clock).tz_localize(None), "output_mw": output_mw}
    pd.DataFrame(rows).to_csv(tmp_path / "a.csv", index=False)
    weather().to_csv(tmp_path / "sydney.csv", index=False)
    assert drafted(tmp_path)[0]["inputs"]["pv_output"][0]["clock"] == f"?{clock}"
