"""Weather's dates are judged by the load that follows it, and load that follows none is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from gridcast_pipeline.core.traces import LoadHistory
from gridcast_pipeline.history import station_dating as dating
from gridcast_pipeline.history.weather.response import shows_no_response
from tests.history.cleaning.generated import DAYS, SITE, grid, load, weather

TRUE_C = weather().set_index("date").loc[DAYS, ["tmax_c", "tmin_c"]].to_numpy()


def changes(series):
    readings = series.rename_axis("timestamp").reset_index(name="demand_mw")
    return dating.Changes.of([dating.afternoons(readings, DAYS, SITE, 600)], DAYS, SITE)


@pytest.mark.parametrize("kind", ["region", "small"])
@pytest.mark.parametrize("lateness", [1, -1, 2])
def test_a_misdated_record_is_put_back(kind, lateness):
    record_c = dating.moved(TRUE_C, -lateness)
    (found,) = dating.misdated(record_c, changes(load(kind)))
    assert found == (0, len(DAYS), lateness, False)
    dating.redate(record_c.T, found)
    np.testing.assert_array_equal(record_c[2:-2], TRUE_C[2:-2])


def test_a_misdated_part_is_found_to_within_days():
    record_c = TRUE_C.copy()
    record_c[560:940] = TRUE_C[559:939]
    (found,) = dating.misdated(record_c, changes(load()))
    np.testing.assert_allclose(found[:2], (560, 940), atol=10)
    assert found.lateness == 1


def test_true_dates_stand_even_if_load_follows_yesterdays_heat_most():
    heat = np.maximum(TRUE_C.mean(axis=1) - 18, 0)
    lagging = load("factory") + np.repeat(3 * lfilter([0.3, 0.5, 0.2], 1, heat), 48)
    for series in (lagging, load(), load("solar"), load("factory")):
        assert not dating.misdated(TRUE_C, changes(series))


def test_misdated_load_shows_in_its_weekends():
    assert [changes(load().shift(48 * days)).weekend_lateness for days in (-1, 0, 1)] == [-1, 0, 1]


@pytest.mark.parametrize("seed", range(4))
def test_no_response_is_told_from_a_slight_one(seed):
    def unresponsive(series):
        mw = series.to_numpy().reshape(-1, 48)
        history = LoadHistory(DAYS, mw, 0 * mw, 0 * mw, np.isfinite(mw), grid().working)
        return shows_no_response(history, weather())

    wander = np.random.default_rng(seed).normal(0, 0.1, len(DAYS)).cumsum()
    factory = load("factory", seed) + np.repeat(wander + 2 * np.cos(np.arange(len(DAYS)) / 58.1), 48)
    assert unresponsive(factory)
    assert not unresponsive(factory + pd.Series(np.repeat(0.15 * np.maximum(TRUE_C[:, 0] - 26, 0), 48), factory.index))
