"""Steps and transfers planted in generated load."""

import re

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.history.cleaning.doubts import find_doubts
from gridcast_pipeline.schemas.cleaning import Corrections, OutageCorrectedLoad, SpotStrippedLoad, YearCoverage
from gridcast_pipeline.study.cleaning import Cleaning
from tests.history.cleaning.generated import KINDS, TIMES, grid, load, prepared, said

A, B, C = load() * 2, load("small", 1), load(seed=2)


def progress(start, end):
    start, end = pd.Timestamp(start), pd.Timestamp(end)
    return np.clip(
        (TIMES + pd.Timedelta(minutes=15) - start) / max(end - start, pd.Timedelta(seconds=1)), 0, 1
    ).to_numpy()


def declared(source, target, start, more=""):
    return f'[[cleaning.transfers]]\nfrom_site = "{source}"\nto_site = "{target}"\nstart = {start}\n{more}\n'


def demand(run, site):
    return run.table(OutageCorrectedLoad, site).set_index("timestamp")["demand_mw"]


def doubts(series, **settings):
    rows = series.rename_axis("timestamp").reset_index(name="demand_mw").assign(raw_mw=series.to_numpy())
    found = find_doubts(rows, grid(), Cleaning(**settings))
    return found[(found["reason"] != "lasting_step") | (found["share"] >= 0.15)] if len(found) else found


@pytest.mark.parametrize("kind", KINDS)
def test_seasons_and_growth_are_not_steps(kind):
    irrigation = 8 * np.isin(TIMES.month, [11, 12, 1, 2])
    assert doubts((load(kind) + irrigation) * np.linspace(1, 2, len(TIMES))).empty


def test_temporary_switching_is_reported_and_so_are_copied_days_that_are_not_repaired():
    series = load() + 12 * ((TIMES >= "2018-04-10") & (TIMES < "2018-05-01"))
    series["2019-10-02":"2019-10-11"] = np.tile(series["2019-10-01"], 10)
    assert doubts(series, faults=())[["reason", "start", "end"]].astype(str).to_numpy().tolist() == [
        ["passing_shift", "2018-04-10", "2018-05-01"],
        ["repeated_days", "2019-10-02", "2019-10-12"],
    ]


@pytest.mark.parametrize("end", ["2018-09-03", "2018-10-29"])
def test_the_suggested_dates_restate_a_transfer(tmp_path, end):
    moved = 0.3 * A * progress("2018-09-03", end)
    loads = {"A": A - moved, "B": B + moved, "C": C}
    (notice,) = prepared(tmp_path, loads).notices("steps")
    dates = re.findall(r"\d{4}-\d\d-\d\d", notice.message.partition("a transfer from A to B")[2])
    run = prepared(tmp_path, loads, declared("A", "B", dates[0], f"end = {dates[-1]}"))
    assert not run.notices("steps")
    for site, truth in (("A", 0.7 * A), ("B", B + 0.3 * A)):
        np.testing.assert_allclose(demand(run, site).resample("MS").mean(), truth.resample("MS").mean(), rtol=0.025)
    np.testing.assert_allclose(run.table(SpotStrippedLoad, "total")["demand_mw"], A + B + C)
    assert run.table(SpotStrippedLoad)["measured"].all()
    rows = run.table(OutageCorrectedLoad)
    np.testing.assert_allclose(rows["raw_mw"] + rows["transfer_mw"], rows["demand_mw"])
    corrections = run.table(Corrections).set_index("site")
    change_mwh = corrections["energy_after_mwh"] - corrections["energy_before_mwh"]
    assert change_mwh["B"] == pytest.approx(-change_mwh["A"])
    assert change_mwh["B"] == pytest.approx(rows["transfer_mw"].clip(lower=0).sum() / 2)


def test_stated_shares_restate_exactly_through_a_split_and_a_chain(tmp_path):
    first, second = progress("2017-09-01", "2017-10-01"), progress("2019-02-01", "2019-02-01")
    b = B + 0.2 * A * first
    loads = {"A": A * (1 - 0.5 * first), "B": b * (1 - 0.25 * second), "C": C + 0.3 * A * first + 0.25 * b * second}
    lines = declared("B", "C", "2019-02-01", "share = 0.25")
    lines += declared("A", "B", "2017-09-01", "end = 2017-10-01\nshare = 0.2")
    lines += declared("A", "C", "2017-09-01", "end = 2017-10-01\nshare = 0.3")
    run = prepared(tmp_path, loads, lines)
    for site, truth in (("A", 0.5 * A), ("B", 0.75 * (B + 0.2 * A)), ("C", C + 0.3 * A + 0.25 * (B + 0.2 * A))):
        np.testing.assert_allclose(demand(run, site), truth)


def test_a_new_substation_inherits_the_history_of_the_one_that_it_replaced(tmp_path):
    run = prepared(
        tmp_path, {"old": A[:"2018-02"], "new": A["2018-03":]}, declared("old", "new", "2018-03-01", "share = 1")
    )
    assert run.scope.sites == ("new",)
    np.testing.assert_allclose(demand(run, "new"), A)
    assert run.table(YearCoverage, "new")["complete"].tolist() == [True] * 4


def test_a_year_is_incomplete_where_the_moved_load_is_unknown(tmp_path):
    moved = 0.3 * A * progress("2019-01-01", "2019-01-01")
    run = prepared(
        tmp_path, {"A": (A - moved)["2017-07":], "B": B + moved}, declared("A", "B", "2019-01-01", "mw = 12")
    )
    assert run.table(YearCoverage, "B")["complete"].tolist() == [False, True, True, True]
    assert demand(run, "B")[:"2017-06"].isna().all()


def test_a_transfer_after_history_is_not_applied(tmp_path):
    run = prepared(
        tmp_path, {"A": A, "B": B}, declared("A", "B", "2019-09-01", "share = 0.3"), top="last_history_year = 2019"
    )
    assert not run.table(OutageCorrectedLoad)["transfer_mw"].any()
    assert "not applied" in said(run, "transfers")


def test_a_transfer_declared_backwards_is_refused(tmp_path):
    moved = 0.3 * A * progress("2019-01-01", "2019-01-01")
    with pytest.raises(InputError, match="does not show"):
        prepared(tmp_path, {"A": A - moved, "B": B + moved}, declared("B", "A", "2019-01-01"))
