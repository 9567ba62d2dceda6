"""Spot loads and direct-connect customers. Above all, nothing is counted twice."""

import numpy as np
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.models.adjustments.load_factors import typical_load_factor
from gridcast_pipeline.schemas.adjustment_inputs import DirectConnect
from gridcast_pipeline.schemas.cleaning import SpotLoadLevels
from gridcast_pipeline.schemas.inputs import SpotLoadForecast
from tests.models.adjustments.generated import Adjusted, table

HOURS = 8760


def metered(year=2025, mean_mw=6.0):
    """A mine that draws at most 10 MW, and 8 MW at the site's peak."""
    years = np.atleast_1d(year)
    levels = {"mean_mw": mean_mw, "max_mw": 10.0, "at_peak_mw": 8.0, "at_minimum_mw": 5.0, "energy_mwh": 0.0}
    return table(SpotLoadLevels, name="Mine", season="annual", year=years, coverage=1.0, running_at_end=True, **levels)


def plans(name="Mine", **columns):
    return table(SpotLoadForecast, name=name, **columns)


def test_the_load_factors_of_nt_table_5_give_its_30_percent():
    assert typical_load_factor([0.29, 0.20, 0.32, 0.31], 0.25) == pytest.approx(0.307, abs=5e-4)
    history = metered(range(2018, 2026), [0.2, 0.9, 1.3, 1.7, 2.9, 2.0, 3.2, 3.1])
    result = Adjusted(history | plans("Mill", year=[2027], capacity_mw=100.0))
    added_mwh = result.energy_mwh("spot_load", 2027) - result.energy_mwh("spot_load", 2026)
    assert added_mwh / (100 * HOURS) == pytest.approx(0.307, abs=5e-4)


def test_a_metered_load_returns_at_its_latest_level():
    result = Adjusted(metered([2024, 2025], [2.0, 6.0]))
    assert result.energy_mwh("spot_load", 2030) == pytest.approx(6 * HOURS)
    assert (result.mw("spot_load", 2030), result.mw("spot_load", 2030, measure="minimum")) == (8, 5)


def test_a_new_load_is_capacity_times_load_factor_or_diversity_from_its_year():
    result = Adjusted(plans(year=[2027], capacity_mw=20.0, load_factor=0.4, diversity=0.7))
    assert [result.energy_mwh("spot_load", year) for year in (2026, 2027, 2035)] == pytest.approx(
        [0, 8 * HOURS, 8 * HOURS]
    )
    # The winter of 2026 lies in the year that ends in June 2027.
    assert [result.mw("spot_load", 2026, season) for season in ("summer", "winter")] == pytest.approx([0, 14])


@pytest.mark.parametrize(
    ("tables", "settings", "mean_mw"),
    [
        pytest.param(metered() | plans(year=[2020], capacity_mw=10.0), {}, 6, id="metered and listed"),
        pytest.param(metered() | plans("MINE", year=[2027], energy_mwh=7.0 * HOURS), {}, 7, id="own forecast"),
        pytest.param(metered() | plans(year=[2027], capacity_mw=-50.0), {}, 0, id="closure beyond its size"),
        pytest.param(metered() | plans(year=[2027], capacity_mw=-5.0), {}, 3, id="half closes"),
        pytest.param(metered(2022) | plans(year=[2027], capacity_mw=-10.0), {}, 0, id="closed already"),
        pytest.param(plans(year=[2020], capacity_mw=10.0), {}, 0, id="in the fitted history"),
        pytest.param(
            plans(year=[2020, 2027], capacity_mw=[10.0, 14.0], load_factor=0.5),
            {"capacity": "level"},
            2,
            id="in the fitted history, and grows",
        ),
        pytest.param(
            plans(year=[2025, 2027], energy_mwh=[5.0 * HOURS, 6.0 * HOURS], peak_mw=7.0),
            {},
            1,
            id="in the fitted history, with its own forecast",
        ),
        pytest.param(
            metered() | plans(year=[2025, 2027], capacity_mw=25.0), {"capacity": "level"}, 6, id="rating restated"
        ),
    ],
)
def test_nothing_is_counted_twice(tables, settings, mean_mw):
    assert Adjusted(tables, spot_load=settings).energy_mwh("spot_load", 2030) == pytest.approx(
        mean_mw * HOURS, abs=1e-6
    )


def test_status_decides_the_scenarios():
    loads = plans(list("abc"), year=2027, capacity_mw=[1.0, 10, 100], status=["Committed", "advanced", "proposed"])

    def peaks_mw(**settings):
        result = Adjusted(loads, spot_load=settings)
        return [result.mw("spot_load", 2030, scenario=scenario) for scenario in ("low", "central", "high")]

    assert peaks_mw() == [1, 11, 111]
    assert peaks_mw(include={"advanced": ["high"]}) == [1, 1, 111]
    assert peaks_mw(scenario="high") == [111, 111, 111]
    with pytest.raises(InputError, match=r"row 2, column 'status'.*Did you mean 'committed'"):
        Adjusted(plans(year=[2027], capacity_mw=1.0, status="comitted"))


def test_a_closure_under_an_unknown_name_is_queried():
    assert "Did you mean 'Mine'" in Adjusted(metered() | plans("Mines", year=[2027], capacity_mw=-10.0)).warnings()


def test_a_direct_connect_customer_leaves_the_spot_load_column():
    own = table(DirectConnect, name="mine", year=2028, season=["", "Winter"], energy_mwh=[7e4, None], peak_mw=[9, 11])
    result = Adjusted(metered() | own)
    assert result.energy_mwh("spot_load", 2030) == result.mw("spot_load", 2030) == 0
    assert [result.energy_mwh("direct_connect", year) for year in (2027, 2030)] == pytest.approx([6 * HOURS, 7e4])
    assert [result.mw("direct_connect", 2030, season) for season in ("summer", "winter")] == [9, 11]


def test_a_direct_connect_customer_in_the_fitted_history_counts_as_its_change():
    result = Adjusted(table(DirectConnect, name="Port", year=[2025, 2028], energy_mwh=[5e4, 4e4], peak_mw=[9, 7]))
    assert [result.energy_mwh("direct_connect", year) for year in (2027, 2028)] == [0, -1e4]
    assert result.mw("direct_connect", 2030) == -2


def test_direct_connect_rows_that_cannot_be_used_are_refused():
    with pytest.raises(InputError, match="counted twice"):
        Adjusted(plans(year=[2027], capacity_mw=1.0) | table(DirectConnect, name="Mine", year=[2028], peak_mw=1.0))
    with pytest.raises(InputError, match=r"row 2, column 'peak_mw'"):
        Adjusted(table(DirectConnect, name="Port", year=[2028], energy_mwh=1.0))


def test_a_meter_number_is_one_load_with_or_without_its_leading_zeros():
    history = {SpotLoadLevels: metered()[SpotLoadLevels].assign(name="007")}
    own_forecast = Adjusted(history | plans("7", year=[2027], energy_mwh=7.0 * HOURS, peak_mw=9.0))
    assert own_forecast.energy_mwh("spot_load", 2030) == pytest.approx(7 * HOURS)
    direct = Adjusted(history | table(DirectConnect, name="7", year=[2027], energy_mwh=7.0 * HOURS, peak_mw=9.0))
    assert direct.energy_mwh("spot_load", 2030) == 0
    assert direct.energy_mwh("direct_connect", 2030) == pytest.approx(7 * HOURS)
