import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core import folders as swap
from gridcast_pipeline.core.errors import SchemaError, StoreError
from gridcast_pipeline.runtime import parquet
from gridcast_pipeline.runtime.store import Store
from gridcast_pipeline.runtime.validation import validated
from gridcast_pipeline.schemas.models import SiteDrivers

ROW = {"site": "A", "scenario": "central", "driver": "gsp", "year": 2025, "value": 1.5, "origin": "given"}


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        ([ROW | {"value": np.nan}], "value"),
        ([ROW | {"value": np.inf}], "infinity"),
        ([ROW | {"year": "soon"}], "soon"),
        ([ROW | {"year": 2025.5}], "year"),
        ([ROW | {"extra": 1}], "extra"),
        ([ROW, ROW], "unique"),
        ([{"site": "A"}], "scenario"),
    ],
)
def test_a_bad_table_is_refused(rows, named):
    with pytest.raises(SchemaError, match=named):
        validated(SiteDrivers, pd.DataFrame(rows))


def test_equal_tables_are_stored_once_and_damage_is_noticed(tmp_path):
    store = Store.open(tmp_path)
    part = store.put(validated(SiteDrivers, pd.DataFrame([ROW])))
    assert store.put(validated(SiteDrivers, pd.DataFrame([ROW], index=[7]))) == part
    assert store.get(part).to_dict("records") == [ROW]
    store.path_of(part).write_bytes(store.path_of(part).read_bytes().replace(b"gsp", b"gdp"))
    with pytest.raises(StoreError, match="damaged"):
        store.get(part)
    assert not store.has(part)


@pytest.mark.parametrize("rows", [3, parquet.LONG_ROWS * 2])
def test_a_part_reads_back_as_pyarrow_reads_it(tmp_path, rows):
    some = {"mw": [0.1, np.nan], "year": [1, 2], "ok": [True, False], "text": ["é", None], "low_mw": [2.0, 3.0]}
    frame = pd.DataFrame(some | {"site": "A", "time": pd.to_datetime(["2024-02-29", None]).as_unit("us")})
    frame = frame.sample(rows, replace=True, random_state=0, ignore_index=True)
    store = Store.open(tmp_path)
    part = store.put(frame)
    for read in (store.get(part), pd.read_parquet(store.path_of(part))):
        pd.testing.assert_frame_equal(read, frame, check_exact=True)
    edited = store.get(part)
    edited.loc[0, "low_mw"] = -1
    pd.testing.assert_frame_equal(store.get(part, part), pd.concat([frame, frame], ignore_index=True))
    pd.testing.assert_frame_equal(store.get(part), frame)


def test_a_store_of_a_later_format_is_refused(tmp_path):
    (Store.open(tmp_path).root / "format_version").write_text("2")
    with pytest.raises(StoreError, match="format 2"):
        Store.open(tmp_path)


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(swap, "_exchange", lambda *folders: False)
    folder = tmp_path / "results"

    def fill(name, then_fail=False):
        with swap.replacing(folder) as new:
            (new / name).touch()
            if then_fail:
                raise OSError("full")

    fill("first")
    fill("second")
    with pytest.raises(OSError, match="full"):
        fill("third", then_fail=True)
    assert [path.name for path in tmp_path.rglob("*")] == ["results", "second"]

    folder.rename(tmp_path / ".results.old")  # As a kill between the two renames leaves it.
    with pytest.raises(OSError, match="full"):
        fill("third", then_fail=True)
    assert (folder / "second").exists()
