import json
import re
import shlex
import shutil
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.filing import rerun
from gridcast_pipeline.filing.integrity import check_integrity
from gridcast_pipeline.filing.publish import stored_paths
from gridcast_pipeline.results.filing import Filing, read_filing, seal_of
from gridcast_pipeline.results.manifest import InputRecord, read_manifest
from gridcast_pipeline.runtime.store import Store
from gridcast_pipeline.study.files import find_inputs
from gridcast_pipeline.study.loading import load_study
from tests.support.command import gridcast_here
from tests.support.filings import edit_manifest, seal_again
from tests.support.results import QUICK, edit, hashes, make_results
from tests.support.shared import SHARED, needs_shared
from tests.support.small_study import write_small_study


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def test_a_moved_filing_verifies_and_is_left_untouched(sealed, capsys, monkeypatch):
    before = hashes(sealed)
    write_small_study(sealed.parent / "study", sites=["North"], years=1)
    status, printed = gridcast_here(capsys, monkeypatch, "verify", sealed)
    assert status == 0, printed
    assert all(words in printed for words in ("VERIFIED", "not a signature"))
    assert "rounding" not in printed
    assert "Filing: " not in gridcast_here(capsys, monkeypatch, "publish", sealed, "--as", "again")[1]
    assert "filing 2024 final" in gridcast_here(capsys, monkeypatch, "explain", sealed, "--year", "2026")[1]
    for out in (sealed, sealed / "results", sealed / "new" / "out"):
        assert "is a filing" in gridcast_here(capsys, monkeypatch, "run", sealed.parent / "study", "--out", out)[1]
    trace = ("trace", sealed.parent / "study", "--year", "2026", "--to", sealed / "trace.csv")
    assert gridcast_here(capsys, monkeypatch, *trace)[0] == 2
    assert hashes(sealed) == before


def test_part_of_a_seal_is_a_wrong_call_and_no_sign_of_tampering(sealed, capsys, monkeypatch):
    status, printed = gridcast_here(capsys, monkeypatch, "verify", sealed, "--seal", seal_of(sealed)[:8])
    assert (status, "ALTERED" in printed) == (2, False)


def test_the_command_in_its_readme_finds_the_same_inputs(sealed):
    words = shlex.split((sealed / "README.txt").read_text().splitlines()[-1])
    study_file = load_study(sealed, words[words.index("--set") + 1 :: 2])
    manifest = json.loads((sealed / "results/manifest.json").read_text())
    assert [file.sha256 for file in find_inputs(study_file)] == [record["sha256"] for record in manifest["inputs"]]
    assert study_file.study.seed == 5


def test_one_changed_byte_in_any_file_is_named(filing):
    for name in hashes(filing):
        flip_a_byte(filing / name)
        assert name in check_integrity(filing).faults
        assert name == "filing.json" or len(check_integrity(filing).faults) == 1
        flip_a_byte(filing / name)
    assert not check_integrity(filing).faults


def test_added_removed_and_linked_files_are_named(filing, sealed, capsys, monkeypatch):
    (filing / "results/extra.csv").touch()
    (filing / "results/.DS_Store").touch()
    (filing / "inputs/weather/0/weather.csv").unlink()
    (filing / "study.toml").unlink()
    (filing / "study.toml").symlink_to(sealed / "study.toml")
    status, printed = gridcast_here(capsys, monkeypatch, "verify", filing)
    assert status == 1
    for expected in ("ALTERED", "extra.csv: added", "weather.csv: removed", "study.toml: replaced by a link"):
        assert expected in printed
    assert ".DS_Store: added" not in printed


def test_an_edit_that_was_sealed_again_is_told_from_other_software(filing, sealed, common_out, capsys, monkeypatch):
    # The two reruns share their work.
    monkeypatch.setattr(rerun, "Store", SimpleNamespace(open=lambda _: Store.open(common_out)))
    edit(filing / "results/energy_history.csv", "North,2023,", "North,2023,1")
    seal_again(filing)
    assert gridcast_here(capsys, monkeypatch, "verify", filing, "--hashes-only")[0] == 0
    assert (
        "not the seal that you gave"
        in gridcast_here(capsys, monkeypatch, "verify", filing, "--seal", seal_of(sealed))[1]
    )
    status, printed = gridcast_here(capsys, monkeypatch, "verify", filing)
    assert status == 1
    assert all(words in printed for words in ("NOT REPRODUCED", "energy_history.csv: row 3, column 'metered_mwh'"))
    assert not re.search("edit|tamper|seal.* again", printed)

    # Later software, which works out another number from an intact filing.
    later, write_csv = rerun.versions() | {"numpy": "99.0"}, rerun.write_csv
    monkeypatch.setattr(rerun, "versions", lambda: later)
    monkeypatch.setattr(rerun, "write_csv", lambda frame, path: write_csv(frame.replace(2026, 2062), path))
    status, printed = gridcast_here(capsys, monkeypatch, "verify", sealed)
    assert status == 1
    assert all(words in printed for words in ("Intact", "SOFTWARE CHANGED", "-> 99.0", "add --own-software"))


def test_rounding_and_new_columns_are_no_difference(tmp_path):
    (tmp_path / "filed").write_text("site,mwh\nA,1000000.000001\nB,\n")
    for text, same in (("A,1000000.000002,1\nB,,2", True), ("A,1000001,1\nB,,2", False), ("A,1000000,1\nB,0,2", False)):
        (tmp_path / "again").write_text(f"site,mwh,new\n{text}\n")
        assert (rerun.table_difference(tmp_path / "filed", tmp_path / "again") is None) == same


@pytest.mark.parametrize("same_source", [True, False])
def test_no_table_or_column_may_be_lost_and_only_another_source_may_add_one(sealed, tmp_path, same_source):
    again = shutil.copytree(sealed / "results", tmp_path / "again")
    (again / "peak_forecast.csv").rename(again / "new.csv")
    edit(again / "holidays.csv", "\n", ",new\n")
    outcome = rerun.Rerun(["python: 3.11.1 -> 3.11.2"])
    rerun.compare_all(sealed / "results", again, read_manifest(again), outcome, same_source)
    assert outcome.different.keys() == {"peak_forecast.csv", *(("new.csv", "holidays.csv") if same_source else ())}


def test_what_a_mac_or_libreoffice_leaves_is_ignored_and_listed(filing, capsys, monkeypatch):
    left = ["._filing.json", "inputs/load/0/._load.csv", "._results", "results/.~lock.peak_forecast.csv#"]
    for name in left:
        (filing / name).write_bytes(b"\0\5\x16\7")
    status, printed = gridcast_here(capsys, monkeypatch, "verify", filing, "--hashes-only")
    assert status == 0, printed
    assert all(f"  {name}\n" in printed for name in left)
    (filing / "results/.~lock.csv").touch()
    assert check_integrity(filing).faults == {"results/.~lock.csv": "added"}


def test_a_rerun_takes_the_recorded_settings_where_a_default_has_moved(filing, common_out, capsys, monkeypatch):
    monkeypatch.setattr(rerun, "Store", SimpleNamespace(open=lambda _: Store.open(common_out)))

    def as_if_the_seed_had_been_the_default(manifest):
        manifest["overrides"].remove("seed=5")
        manifest["versions"]["numpy"] = "1.0"

    edit_manifest(filing, as_if_the_seed_had_been_the_default)
    seal_again(filing)
    status, printed = gridcast_here(capsys, monkeypatch, "verify", filing)
    assert status == 0, printed
    assert all(words in printed for words in ("seed: 5 -> 0", "recorded ones were used", "VERIFIED"))


def test_a_later_format_is_refused(filing):
    edit(filing / "filing.json", '"format_version": 1', '"format_version": 2')
    with pytest.raises(GridcastError, match="newer gridcast"):
        check_integrity(filing, seal_of(filing))


def test_publish_refuses_bad_names_and_anything_changed_since_the_run(small, study, tmp_path, capsys, monkeypatch):
    out = tmp_path / "out"
    shutil.copytree(small / "out/results", out / "results")

    def published(name):
        return gridcast_here(capsys, monkeypatch, "publish", out, "--as", name, "--study", study)

    status, printed = published("First")
    assert status == 0
    assert f"changed the study's settings, with {QUICK[0]}" in printed
    assert seal_of(out / "filings/First") in printed
    assert "results themselves" in gridcast_here(capsys, monkeypatch, "publish", out / "results", "--as", "x")[1]
    before = hashes(out)
    for name in ("../x", "/tmp/x", "a/b", "a\\b", "..", "", ".hidden", "x.", "NUL", "C:x", "x\n"):
        assert published(name)[0] == 2
    assert "never overwritten" in published("first")[1]
    for path in (study / "drivers.csv", study / "load_9.csv", study / "study.toml", out / "results/peak_forecast.csv"):
        original = path.read_bytes() if path.exists() else None
        path.write_bytes((original or b"") + b"\n[limits]\nmax_sites = 9\n")
        status, printed = published("second")
        assert status == 1
        assert path.name in printed
        path.unlink() if original is None else path.write_bytes(original)
    assert hashes(out) == before


@given(st.lists(st.one_of(st.text(max_size=8), st.sampled_from(["../a.csv", "b/A.CSV", "1_a.csv", "con.csv", ".."]))))
def test_every_input_gets_a_place_of_its_own_inside_the_filing(paths):
    places = stored_paths([InputRecord(kind="load", path=path, size_bytes=0, sha256="") for path in paths])
    assert len({place.lower() for place in places}) == len(paths)
    assert Filing(name="x", sealed_at=0, inputs=places, files={}).inputs == places


@needs_shared
def test_nem_is_published_moved_and_verified(common_out, tmp_path, capsys, monkeypatch):
    work = tmp_path / "work"
    for file in (*find_inputs(load_study(SHARED / "studies/nem")), None):
        name = file.name if file else "study.toml"
        copy = (work / "studies/nem" / name).resolve()
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(SHARED / "studies/nem" / name, copy)
    out = make_results(work / "studies/nem", work / "out", cache=common_out, whole=True)
    assert gridcast_here(capsys, monkeypatch, "publish", out, "--as", "2021")[0] == 0
    filing = (out / "filings/2021").rename(tmp_path / "elsewhere")
    shutil.rmtree(work)
    status, printed = gridcast_here(capsys, monkeypatch, "verify", filing, "--workers", "1")
    assert status == 0, printed
    assert "rounding" not in printed
    for name in (read_filing(filing).inputs[100], "results/peak_forecast.csv"):
        flip_a_byte(filing / name)
        status, printed = gridcast_here(capsys, monkeypatch, "verify", filing)
        assert status == 1
        assert f"{name}: edited" in printed
        flip_a_byte(filing / name)
