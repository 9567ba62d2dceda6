"""Slips in short series."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridcast_pipeline.history.slips import Nature, find_slips


def mended(values, nature, anchor=0):
    values = np.array(values, dtype=float)
    slips = find_slips(np.arange(len(values), dtype=float), values.copy(), nature, anchor)
    for slip in slips:
        values[slip.start : slip.end] = values[slip.start : slip.end] if slip.values is None else slip.values
    return values, [(slip.reason, slip.values is not None) for slip in slips]


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.integers(10_000, 9_000_000), st.floats(-0.02, 0.06), st.integers(0, 14), st.integers(0, 3), st.integers(0, 2))
def test_a_dropped_or_doubled_digit_or_a_zero_is_mended_anywhere(size, growth, place, digit, slip):
    truth = np.round(size * (1 + growth) ** np.arange(15) * (1 + 0.002 * np.sin(np.arange(15) * 2)))
    text, values = str(int(truth[place])), truth.copy()
    digit = max(digit, slip == 0)
    values[place] = int((text[:digit] + text[digit + 1 :], text[: digit + 1] + text[digit:], "0")[slip])
    found, slips = mended(values, Nature.LEVEL, 7)
    assert slips == [("slip", True)]
    np.testing.assert_allclose(found, truth, rtol=0.025)


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 0.01, 1000])
def test_a_drivers_projection_is_brought_to_the_unit_of_its_history(factor):
    truth = 5e6 * 1.02 ** np.arange(20)
    np.testing.assert_allclose(mended(truth * np.repeat([1, factor], 10), Nature.LEVEL, 9)[0], truth)


@pytest.mark.parametrize(
    ("values", "truth"),
    [
        ([12, 14, 16, 1.8, 20, 22], [12, 14, 16, 18, 20, 22]),
        ([12, 14, 16, 8, 20, 22], [12, 14, 16, 18, 20, 22]),
        ([50, 52, 45, 56, 58], [50, 52, 54, 56, 58]),
        ([12, 14, 0, 0, 20, 22], [12, 14, 16, 18, 20, 22]),
        ([20, 21, 2.2, 2.3, 2.4, 2.5, 2.6, 27, 28], range(20, 29)),
        ([1, 2, 4, 80, 16, 32], [1, 2, 4, 8, 16, 32]),
    ],
)
def test_a_stock_does_not_dip_or_leap_and_return(values, truth):
    np.testing.assert_allclose(mended(values, Nature.STOCK)[0], truth, rtol=0.02)


@pytest.mark.parametrize(
    ("values", "nature", "reason"),
    [
        ([10, 11, 12, 13_000, 14_000, 15_000], Nature.STOCK, "changed_unit"),
        ([100, 101, 102, 103, 0, 0, 0], Nature.LEVEL, "drop_out"),
        ([200, 204, 208, 100, 102, 104], Nature.LEVEL, "jump"),
        ([6300, 6350, 4600, 6450, 6500], Nature.LEVEL, "slip"),
    ],
)
def test_what_the_series_does_not_settle_is_not_changed(values, nature, reason):
    assert mended(values, nature)[1] == [(reason, False)]


@pytest.mark.parametrize(
    ("values", "nature"),
    [
        ([100, 102, 104, 1050, 1070, 1100], Nature.ACTIVITY),
        ([100, 102, 104, 106, 107, 500], Nature.ACTIVITY),
        ([0, 100, 102, 104, 106], Nature.ACTIVITY),
        ([100, 102, 104, 0, 0, 107, 108, 110, 111], Nature.ACTIVITY),
        ([8.2, 8.8, 9.2, 9.4, 6.7, 0.15, 1.2, 5.9, 8, 8.6], Nature.ACTIVITY),
        ([2.5, 2.6, 2.5, -1.9, 2.5, 2.6], Nature.ACTIVITY),
        ([500, 510, 520, 2500, 2600, 560, 570], Nature.LEVEL),
        ([2, 2.1, 2.2, 2.3, 2.4, 12], Nature.STOCK),
        ([0.005, 0.01, 0.02, 30, 31, 32], Nature.STOCK),
        ([100, 200, 300, 200, 100, 0, 0], Nature.STOCK),
        ([50, 50, 5, 50, 50], Nature.PLAN),
        ([5, 5, 5, 5, 50], Nature.PLAN),
    ],
)
def test_mines_slumps_camps_and_solar_farms_are_neither_changed_nor_taken_for_another_unit(values, nature):
    found, slips = mended(values, nature)
    assert found.tolist() == values
    assert "changed_unit" not in dict(slips)


@pytest.mark.parametrize("nature", [Nature.LEVEL, Nature.ACTIVITY])
@pytest.mark.parametrize("wrong", [-520, -999, 0, 52, 9999])
def test_one_false_value_in_a_steady_driver_is_mended(wrong, nature):
    np.testing.assert_allclose(mended([500, 510, wrong, 530, 540], nature)[0], range(500, 550, 10), rtol=0.001)


@pytest.mark.parametrize(
    ("values", "nature"),
    [
        ([0, 0, 0.1, 2, 9, 30, 70, 120], Nature.STOCK),
        ([2, 2.1, 2.2, 22, 23, 24], Nature.STOCK),
        ([20, 22, 21, 30, 22, 25, 24], Nature.LEVEL),
        ([1, 1, 0, 1, 1], Nature.LEVEL),
        ([2.1, 2.4, -0.3, 0.1, 4], Nature.LEVEL),
        ([5, 5, 20, 5, 0, 0], Nature.PLAN),
    ],
)
def test_take_off_shocks_switches_rates_and_plans_stay(values, nature):
    assert not mended(values, nature)[1]
