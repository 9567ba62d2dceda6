"""How signs are joined into events, and how decisions find them."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.findings.events import events_of
from gridcast_pipeline.findings.identity import Decided, finding_rows
from gridcast_pipeline.findings.kinds import DAY, KINDS, Sign

END = pd.Timestamp("2025-01-01")


def sign(kind, site, start, days=1, effect_mw=5.0, share=0.2, change_mw=float("nan")):
    start = pd.Timestamp(start)
    return Sign(kind, start, start + days * DAY, "summer", 100.0, effect_mw, "Seen.", change_mw, share, site=site)


def decided(site, action, finding="", start=None, end=None):
    return Decided("mine", site, action, start and pd.Timestamp(start), end and pd.Timestamp(end), "", finding, "why")


def rows(signs, *decisions):
    return finding_rows(events_of(signs, 0.15, 40), decisions, END)


def test_a_step_that_is_dated_anew_keeps_the_id_of_its_decision():
    (before,) = rows([sign("step", "A", "2020-03-30")])
    (after,) = rows([sign("step", "A", "2020-04-06")], decided("A", "step", before["id"], "2020-03-30"))
    assert (after["id"], after["status"], after["decision"]) == (before["id"], "decided", "mine")


def test_a_decision_settles_neither_a_neighbouring_step_nor_another_sites():
    signs = [sign("step", "A", "2020-03-02"), sign("step", "A", "2020-04-20"), sign("step", "B", "2020-03-02")]
    name = next(row["id"] for row in rows(signs) if row["start"].month == 4)
    assert [row["id"] for row in rows(signs, decided("A", "seen", name)) if row["status"] == "decided"] == [name]


def test_a_shift_that_was_ruled_to_be_switching_is_asked_again_if_it_lasts():
    (shift,) = rows([sign("open_shift", "A", "2023-11-20", 40)])
    ruling = decided("A", "switching", shift["id"], "2023-11-20", "2024-01-01")
    (step,) = rows([sign("step", "A", "2023-11-20")], ruling)
    assert (step["id"], step["status"]) == (shift["id"], "open")


@pytest.mark.parametrize(
    ("decision", "status"),
    [
        (decided("A", "discard", "", "2022-02-01", "2022-02-20"), "decided"),
        (decided("", "seen", "", "2022-02-01", "2022-02-20"), "decided"),
        (decided("A", "discard", "", "2022-03-01", "2022-03-20"), "open"),
        (decided("B", "discard", "", "2022-02-01", "2022-02-20"), "open"),
        (decided("A", "growth"), "open"),
        (decided("A", "seen"), "open"),
        (decided("A", "seen", "spike-20229999T0000-many"), "open"),
    ],
)
def test_a_decision_without_an_id_settles_only_what_it_covers(decision, status):
    assert [row["status"] for row in rows([sign("spike", "A", "2022-02-08")], decision)] == [status]


def test_a_step_at_many_sites_is_one_event_and_no_end_of_a_chance_transfer():
    falls = [sign("step", site, "2020-03-14", 14, -5.0, -0.3) for site in "ABC"]
    ends = [sign("transfer", "A", "2020-03-14", 14, change_mw=-9), sign("transfer", "D", "2020-04-09", 60, change_mw=8)]
    assert [row["kind"] for row in rows(ends)] == ["transfer"]
    assert [(row["sites"], row["effect_mw"]) for row in rows(falls + ends)] == [("A | B | C", -15)]


signs = st.builds(
    sign,
    st.sampled_from(sorted(KINDS.keys() - {"transfer", "growth"})),
    st.sampled_from("ABC"),
    st.dates(pd.Timestamp("2020-01-01").date(), pd.Timestamp("2020-02-20").date()),
    st.integers(1, 9),
    st.integers(-9, 9).map(float),
)


@given(st.lists(signs, max_size=12, unique_by=lambda sign: (sign.kind, sign.site, sign.start)), st.data())
def test_ids_are_unique_in_any_order_and_seen_settles_just_its_own(signs, data):
    listed = pd.DataFrame(rows(signs))
    pd.testing.assert_frame_equal(listed, pd.DataFrame(rows(signs[::-1])))
    if len(listed):
        assert listed["id"].is_unique
        place = data.draw(st.integers(0, len(listed) - 1))
        after = pd.DataFrame(rows(signs, decided(listed["site"][place], "seen", listed["id"][place])))
        pd.testing.assert_frame_equal(listed[["id", "kind", "start"]], after[["id", "kind", "start"]])
        assert after.index[after["status"] == "decided"].tolist() == [place]
