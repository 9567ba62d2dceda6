"""New loads' chances, ramps and types, their netting against growth, and the load factor on rated capacity."""

import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.frames import crossed
from gridcast_pipeline.models.netting import netted_rows, new_loads
from gridcast_pipeline.schemas.adjustments import AdjustmentShapes
from gridcast_pipeline.schemas.base import empty
from gridcast_pipeline.schemas.decisions import NewLoadRulings
from tests.models.adjustments.generated import Adjusted, study_with, table, timeline_of
from tests.models.adjustments.test_large_loads import HOURS, metered, plans


def peaks_mw(result, years, **where):
    return [result.mw("spot_load", year, **where) for year in years]


def test_a_load_is_weighted_by_its_chance_and_builds_up_over_its_ramp():
    result = Adjusted(plans(year=[2027], capacity_mw=40.0, probability=0.5, ramp_years=4.0, type="Data Center"))
    assert peaks_mw(result, (2026, 2027, 2028, 2030, 2035)) == pytest.approx([0, 4.5, 9, 18, 18])
    assert result.energy_mwh("spot_load", 2035) == pytest.approx(40 * 0.5 * 0.8 * HOURS)


def test_a_decision_takes_the_same_columns():
    cells = {"action": "new_load", "value": "40", "probability": 0.5, "ramp_years": 2.0, "type": "data centre"}
    result = Adjusted(table(NewLoadRulings, name=["Hub"], start=pd.Timestamp("2026-07-01"), **cells))
    assert peaks_mw(result, (2027, 2035)) == pytest.approx([9, 18])


def test_a_chance_takes_the_place_of_the_status():
    loads = plans(["a", "b"], year=2027, capacity_mw=[10.0, 100], status="proposed", probability=[0.5, None])
    assert peaks_mw(Adjusted(loads), [2030], scenario="low") == [5]
    assert peaks_mw(Adjusted(loads, spot_load={"probability": {"Proposed": 0.2}}), [2030]) == [25]


@pytest.mark.parametrize(
    ("tables", "expected_mw"),
    [
        pytest.param(metered() | plans(year=[2027], capacity_mw=-10.0, probability=0.25), 6, id="closure"),
        pytest.param(metered() | plans(year=[2027], peak_mw=12.0, probability=0.25), 9, id="own forecast"),
        pytest.param(plans(year=[2024], capacity_mw=10.0, ramp_years=5.0), 6, id="ramp under way in history"),
    ],
)
def test_only_the_change_is_weighted(tables, expected_mw):
    assert Adjusted(tables).mw("spot_load", 2035) == pytest.approx(expected_mw)


def test_a_types_shape_follows_the_local_clock_and_keeps_its_load_factor():
    own = {"types": {"Night pumps": {"load_factor": 0.2, "diversity": 0.9, "shape": [2] * 6 + [0] * 18}}}
    loads = plans(year=[2027, 2031], capacity_mw=[10.0, -5.0], type="night pumps")
    result = Adjusted(loads, "Australia/Sydney", spot_load=own)
    assert [result.mw("spot_load", 2030, hour=hour) for hour in (3, 5.5, 18, 23.5)] == pytest.approx([9, 0, 0, 9])
    assert result.day_mw("spot_load", 2030, measure="minimum").mean() == pytest.approx(2)
    assert [result.mw("spot_load", 2035, hour=hour) for hour in (3, 18)] == pytest.approx([4.5, 0])


def test_a_row_outranks_its_type_and_a_study_can_change_one():
    loads = plans(year=[2027], capacity_mw=10.0, type="commercial", diversity=0.6)
    result = Adjusted(loads, spot_load={"types": {"commercial": {"load_factor": 0.4}}})
    assert result.mw("spot_load", 2030, hour=3) == pytest.approx(6)
    assert result.energy_mwh("spot_load", 2030) == pytest.approx(4 * HOURS)
    with pytest.raises(InputError, match=r"row 2, column 'type'.*Did you mean 'data_centre'"):
        Adjusted(plans(year=[2027], capacity_mw=1.0, type="datacentre"))


def test_the_load_factor_is_on_rated_capacity_as_in_nt_table_5():
    """The mine is rated at 20 MW and then 30, but never draws over 10."""
    history = metered(range(2022, 2026), [0.29 * 20, 0.20 * 20, 0.32 * 30, 0.31 * 30])
    rows = plans(["Mine", "Mine", "Mill"], year=[2020, 2024, 2027], capacity_mw=[20.0, 10.0, 100.0])
    result = Adjusted(history | rows)
    added_mwh = result.energy_mwh("spot_load", 2027) - result.energy_mwh("spot_load", 2026)
    assert added_mwh / (100 * HOURS) == pytest.approx(0.307, abs=5e-4)


@pytest.mark.parametrize(
    ("yearly_mw", "largest_mw", "expected_mw"), [(1, None, [2, 10]), (1, 5, [2, 4]), (-1, 5, [0, 0])]
)
def test_netting_is_the_lesser_of_new_load_and_growth(yearly_mw, largest_mw, expected_mw):
    items = Adjusted(metered() | plans(["a", "b"], year=2027, capacity_mw=[4.0, 50.0])).items
    levels = crossed({"scenario": ["central"], "poe": [50], "year": range(2026, 2036)})
    baseline = 100 + yearly_mw * (levels["year"] - 2025)
    peaks = levels.assign(
        season="summer", month=1, time_of_day="18:00", baseline_mw=baseline, method="daily_regression"
    )
    own, timeline = new_loads(items, largest_mw), timeline_of(study_with())
    rows = netted_rows(peaks, levels.assign(baseline_mwh=1.0), own, empty(AdjustmentShapes), timeline)
    netted_mw = {row["year"]: row["netted"] for row in rows if row["measure"] == "peak"}
    assert [netted_mw[2027], netted_mw[2035]] == pytest.approx(expected_mw)
