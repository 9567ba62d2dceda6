"""Load that someone bridged with a straight line."""

import numpy as np
import pytest

from gridcast_pipeline.history.cleaning.straight_lines import straight
from tests.history.cleaning.generated import KINDS, TIMES, load, repaired


@pytest.mark.parametrize("decimals", [1, 2, 9])
@pytest.mark.parametrize(("kind", "last"), [("region", "05-23 03:30"), ("hourly", "06-01 03:30"), ("small", "06-10")])
def test_a_line_is_found_through_rounding(kind, last, decimals):
    step = 2 if kind == "hourly" else 1
    series = load(kind).iloc[::step]
    series["2019-05-20 19:00" : f"2019-{last}"] = np.nan
    lost = np.flatnonzero(np.repeat(series.isna(), step))
    (found,) = straight(np.repeat(series.interpolate().round(decimals).to_numpy(), step), 6)
    np.testing.assert_allclose((found.start, found.end), (lost[0], lost[-1] + 1), atol=3)


def test_it_is_refilled_to_the_true_energy():
    series, days = load(), slice("2019-05-20 19:00", "2019-06-10 18:00")
    series[days] = np.nan
    mended = repaired(series.interpolate().round(3)).load[days]
    assert set(mended["reason"]) == {"straight_line"}
    assert mended["demand_mw"].sum() == pytest.approx(load()[days].sum(), rel=0.03)


@pytest.mark.parametrize("decimals", [0, 1, 3])
def test_live_load_has_none(decimals):
    smooth_mw = 20 + np.sin(np.arange(len(TIMES)) * np.pi / 24)
    for load_mw in (smooth_mw, *(load(kind).to_numpy() for kind in KINDS)):
        assert not straight(load_mw.round(decimals), 6)


@pytest.mark.parametrize(
    "gaps", [[(9000, 500), (9501, 500), (10002, 500)], [(start, 20) for start in range(1000, 20_000, 100)]]
)
def test_lines_that_meet_or_are_many_do_not_hide_one_another(gaps):
    series = load()
    for start, length in gaps:
        series.iloc[start : start + length] = np.nan
    found = straight(series.interpolate().round(3).to_numpy(), 6)
    assert sum(own.end - own.start for own in found) == pytest.approx(series.isna().sum(), rel=0.03)
