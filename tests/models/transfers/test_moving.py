"""Planned transfers, on forecasts whose every figure is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.frames import crossed
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.models.transfers import plans
from gridcast_pipeline.models.transfers.amounts import Sizes
from gridcast_pipeline.models.transfers.moving import Ledger, energy_shares, in_shares
from tests.models.adjustments.generated import study_with, timeline_of

TIMELINE, SCENARIOS = timeline_of(study_with()), ["central", "high"]
SCOPE = Scope(
    2025,
    ("A", "B", "C"),
    {"Coast": ("A", "B"), "Hills": ("C",), "total": ("A", "B", "C")},
    parents={"A": "Coast", "B": "Coast", "C": "Hills", "Coast": "total", "Hills": "total"},
    planned={"New": ("Coast", "total")},
)
PEAKS_MW = {"A": 30, "B": 20, "C": 10, "New": 0, "Coast": 45, "Hills": 10, "total": 52}
MEANS_MW = {"A": 15, "B": 12, "C": 4, "New": 0, "Coast": 27, "Hills": 4, "total": 31}


def forecast(sizes, column, scale=1.0, **seasons):
    """Growth is 2% a year from 2026, and POE10 and POE90 are a tenth above and below POE50."""
    axes = {"site": list(sizes), "scenario": SCENARIOS, "season": list(seasons), "year": range(2026, 2036)}
    rows = crossed(axes | {"poe": [10, 50, 90]})
    size = scale * rows["site"].map(sizes) * rows["season"].map(seasons)
    return rows.assign(**{column: size * 1.02 ** (rows["year"] - 2026) * (1 + (50 - rows["poe"]) / 400)})


def row(from_site, to_site, year, number=2, **cells):
    blank = dict.fromkeys(("peak_mw", "share", "energy_mwh"), np.nan) | dict.fromkeys(
        ("scenario", "season", "name"), ""
    )
    place = {"source_file": "moves.csv", "source_row": number}
    return blank | place | {"from_site": from_site, "to_site": to_site, "year": year} | cells


class Moved:
    def __init__(self, *rows):
        moves, self.notices = plans.moves_of(rows, SCENARIOS, TIMELINE), Notices()
        plans.check_sizes(moves, lambda site, year: 2.0 * PEAKS_MW[site], SCOPE)
        plans.tell(rows, moves, TIMELINE, self.notices)
        sizes = Sizes(self.notices)
        peak = Ledger(forecast(PEAKS_MW, "demand_mw", summer=1, winter=0.5), "demand_mw", SCOPE)
        energy = Ledger(forecast(MEANS_MW, "energy_mwh", 8760, annual=1), "energy_mwh", SCOPE)
        minimum = Ledger(forecast(MEANS_MW, "demand_mw", annual=-0.1), "demand_mw", SCOPE)
        peak.carry_out(moves, sizes.of_peak)
        energy.carry_out(moves, sizes.of_energy)
        shares = energy_shares(energy.items("energy"))
        minimum.carry_out(list(shares), in_shares(shares))
        self.ledgers = {"peak": peak, "energy": energy, "minimum": minimum}
        for measure, ledger in self.ledgers.items():
            ledger.hold_groups(peaks=measure == "peak")

    def rows(self, measure="peak"):
        rows = self.ledgers[measure].table()
        return rows.set_axis([*rows.columns[:-2], "outcome", "change"], axis=1)

    def at(self, year, measure="peak", column="change", season="summer", scenario="central"):
        rows = self.rows(measure).query("year == @year and poe == 50 and scenario == @scenario")
        return rows[rows["season"].isin([season, "annual"])].set_index("site")[column].to_dict()

    def warnings(self):
        return " ".join(notice.message for notice in self.notices.items if notice.level == "warning")


def test_six_megawatts_move_at_every_level_with_their_share_of_energy_and_minimum():
    moved = Moved(row("A", "C", 2028, peak_mw=6.0))
    rows = moved.rows()
    signs = rows["site"].map({"A": -1, "Coast": -1, "C": 1, "Hills": 1}).fillna(0) * (rows["year"] >= 2028)
    np.testing.assert_allclose(rows["change"], 6 * signs, atol=1e-12)
    # A's load factor is 0.5, and its minimum is an export of a twentieth of its peak.
    assert moved.at(2035, "energy")["C"] == pytest.approx(6 * 0.5 * 8760)
    assert moved.at(2035, "minimum")["C"] == pytest.approx(-6 / 20)


def test_a_share_grows_with_its_giver_and_a_group_with_both_ends_stays():
    changes = Moved(row("A", "B", 2028, share=0.2)).at(2035)
    assert [changes["B"], -changes["A"]] == pytest.approx([6 * 1.02**9] * 2)
    assert changes["Coast"] == changes["total"] == 0


def test_a_figure_for_one_season_moves_its_share_of_the_other():
    assert Moved(row("A", "C", 2028, peak_mw=6.0, season="summer")).at(2035, season="winter")["C"] == pytest.approx(3)
    both = Moved(row("A", "C", 2028, peak_mw=6.0, season="summer"), row("A", "C", 2028, peak_mw=5.0, season="winter"))
    assert [both.at(2030, season=season)["C"] for season in ("summer", "winter")] == pytest.approx([6, 5])


def test_stated_energy_and_a_named_scenario_win():
    moved = Moved(row("A", "C", 2028, peak_mw=6.0, energy_mwh=4e4), row("A", "C", 2028, peak_mw=9.0, scenario="high"))
    assert [moved.at(2030, scenario=name)["C"] for name in SCENARIOS] == pytest.approx([6, 9])
    assert moved.at(2030, "energy")["C"] == pytest.approx(4e4)


@pytest.mark.parametrize("measure", ["peak", "energy", "minimum"])
def test_a_retirement_leaves_nothing_and_passes_on_what_the_site_was_given(measure):
    thirds = [row("C", site, 2030, share=0.33) for site in ("A", "B", "New")]
    moved = Moved(row("A", "C", 2027, peak_mw=6.0), *thirds)
    assert not moved.rows(measure).query("year >= 2030 and site in ('C', 'Hills')")["outcome"].any()
    own, given = {"peak": (10, 6), "energy": (4 * 8760, 3 * 8760), "minimum": (-0.4, -0.3)}[measure]
    assert moved.at(2035, measure, "outcome")["New"] == pytest.approx((own * 1.02**9 + given) / 3)


def test_a_groups_peak_stays_at_or_above_that_of_the_site_left_in_it():
    peaks_mw = Moved(row("A", "C", 2026, share=1.0)).at(2026, column="outcome")
    assert peaks_mw["Coast"] == peaks_mw["B"] == 20


def test_no_level_goes_below_zero():
    moved = Moved(row("C", "A", 2026, peak_mw=9.5, season="summer"))
    assert moved.rows()["outcome"].min() == 0
    assert "all of it moves" in moved.warnings()


def test_shares_that_add_up_to_one_over_several_years_are_queried():
    assert "some stays" in Moved(row("A", "B", 2027, share=0.5), row("A", "C", 2029, share=0.5)).warnings()


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([row("C", "A", 2026, peak_mw=600.0)], r"row 2, column 'peak_mw': 600 MW is to leave C"),
        ([row("C", "A", 2026, peak_mw=6.0)], r"row 2, column 'peak_mw'.* 5.00 MW at POE50 in winter 2026.* season"),
        ([row("C", "A", 2026, peak_mw=1.0, energy_mwh=1e6)], r"row 2, column 'energy_mwh'"),
        ([row("C", "A", 2026, share=0.7), row("C", "B", 2026, 3, share=0.5)], r"row 3, column 'share'.* 1.2"),
        ([row("C", "A", 2026, share=1.0), row("C", "B", 2026, 3, peak_mw=1.0)], r"row 3, .*none left"),
        ([row("C", "A", 2026, share=1.0), row("C", "B", 2028, 3, share=0.5)], r"row 3, .*has retired"),
        ([row("C", "A", 2026, share=1.0), row("B", "C", 2026, 3, share=0.5)], r"row 3, .*C retires in 2026"),
        ([row("A", "New", 2028, peak_mw=2.0), row("New", "B", 2027, 3, peak_mw=1.0)], r"row 3, .*not yet open"),
    ],
)
def test_more_load_than_a_site_has_is_refused(rows, expected):
    with pytest.raises(InputError, match=expected):
        Moved(*rows)


ENDS = st.sampled_from([(a, b) for a in "ABC" for b in ("A", "B", "C", "New") if a != b])


@settings(max_examples=10)
@given(st.lists(st.tuples(ENDS, st.integers(2026, 2029), st.booleans()), min_size=1, max_size=4, unique=True))
def test_no_load_is_made_or_lost_whatever_the_order_of_rows(drawn):
    rows = [
        row(*ends, year, **({"share": 0.1, "name": "a"} if shared else {"peak_mw": 0.5}))
        for ends, year, shared in drawn
    ]
    moved = Moved(*rows)
    pd.testing.assert_frame_equal(moved.rows(), Moved(*rows[::-1]).rows(), check_exact=True)
    for measure in moved.ledgers:
        changes = moved.at(2035, measure)
        assert changes["total"] == 0
        assert sum(changes[site] for site in SCOPE.with_forecasts) == pytest.approx(0, abs=1e-8)
