"""The factors that a supplied system forecast gives."""

import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.models.peak.parents import in_order
from gridcast_pipeline.models.system_forecast import reconciled_energy, system_factors, usable_rows
from gridcast_pipeline.schemas.reconciliation import SystemForecast
from tests.models.adjustments.generated import table
from tests.models.transfers.test_moving import MEANS_MW, PEAKS_MW, SCOPE, TIMELINE, forecast

PEAKS = forecast(PEAKS_MW, "demand_mw", summer=1, winter=0.5)


def factors(own=PEAKS, measure="peak", notices=None, **columns):
    supplied = table(SystemForecast, **{"site": "", "scenario": "central"} | columns)[SystemForecast]
    return system_factors(own, usable_rows(supplied, SCOPE, TIMELINE, ()), measure, "central", notices or Notices())


def test_what_is_not_supplied_takes_the_nearest_factor():
    notices = Notices()
    found = factors(notices=notices, year=[2026, 2030], peak_mw=[52, 1.08 * 52 * 1.02**4])
    by_year = found.groupby("year")["factor"]
    assert by_year.min()[[2026, 2028, 2030, 2035]].tolist() == pytest.approx([1, 1.04, 1.08, 1.08])
    assert by_year.max().equals(by_year.min())
    assert found.query("basis == 'supplied'")["season"].tolist() == ["summer"] * 2
    assert "ends in 2030" in notices.items[0].message


def test_each_level_and_season_meets_its_own_figure():
    found = factors(year=2026, season=["summer", "summer", "Winter"], poe=[50, 10, 50], peak_mw=[52, 1.2 * 52, 24.7])
    found = found.query("year == 2026 and scenario == 'central'").set_index(["season", "poe"])["factor"]
    assert found["summer"].tolist() == pytest.approx([1.2 / 1.1, 1, 1])
    assert found["winter"].tolist() == pytest.approx([0.95] * 3)


def test_a_groups_forecast_scales_its_sites_alone_and_the_total_follows():
    own = forecast(MEANS_MW, "energy_mwh", annual=1).drop(columns="season").assign(growth_low=0.0, growth_high=0.0)
    rows = reconciled_energy(own, factors(own, "energy", site=["Coast"], year=2026, energy_mwh=29.7), SCOPE)
    energy = rows.query("year == 2026 and poe == 50 and scenario == 'central'").set_index("site")["energy_mwh"]
    assert energy[["A", "B", "C", "Coast", "total"]].tolist() == pytest.approx([16.5, 13.2, 4, 29.7, 33.7])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"year": [2026], "peak_mw": 52_000.0}, r"row 2, column 'peak_mw'.*Check its unit"),
        ({"year": [2020], "peak_mw": 52.0}, r"row 2, column 'year'"),
        ({"year": [2026], "peak_mw": 52.0, "poe": 20}, r"row 2, column 'poe'"),
        ({"year": 2026, "peak_mw": [52.0, 50.0], "poe": [50, 10]}, r"row 3, .*POE10 is below"),
        ({"year": 2026, "peak_mw": [52.0, 45.0], "site": ["", "Coast"]}, r"row 3, .*Coast is under total"),
        ({"year": [2026], "peak_mw": 52.0, "season": "spring"}, r"row 2, column 'season'"),
    ],
)
def test_a_forecast_that_cannot_be_met_is_refused(columns, expected):
    with pytest.raises(InputError, match=expected):
        factors(**columns)


def test_no_factor_puts_the_poe_levels_out_of_order():
    rows = PEAKS.assign(reconciliation_factor=PEAKS["poe"].map({10: 0.85, 50: 0.98, 90: 1.02}))
    assert in_order(rows, Notices())["reconciliation_factor"][:3].tolist() == [0.98, 0.98, 1.02]
