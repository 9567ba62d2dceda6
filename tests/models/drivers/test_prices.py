"""Tariffs as average rates, and the margin that meets a known price."""

import numpy as np
import pytest
from pydantic import ValidationError

from gridcast_pipeline.core.errors import InputError
from tests.models.adjustments.generated import study_with
from tests.models.drivers.test_drivers import YEARS, complete, path

FIXED = 100.0 + 10 * (YEARS - 2015)
TIME_OF_USE = {"peak_per_mwh": 60, "shoulder_per_mwh": 30, "off_peak_per_mwh": 10}
BLOCKS = [{"above_mwh": 30, "energy_per_mwh": 120}, {"above_mwh": 20, "energy_per_mwh": 90}]


@pytest.mark.parametrize(
    ("tariff", "bill"),
    [
        ({"usage_mwh": 6.811, "energy_per_mwh": 70, "blocks": BLOCKS}, 6.811 * 70),
        ({"usage_mwh": 32.257, "energy_per_mwh": 70, "blocks": BLOCKS}, 20 * 70 + 10 * 90 + 2.257 * 120),
        # At load factors of 0.7 and 0.8, these customers peak at 78.33 and 1,922.68 kW.
        (
            {"usage_mwh": 480.319, "customer_class": "commercial", "demand_per_kw_year": 150} | TIME_OF_USE,
            78.33 * 150 + 480.319 * (25.2 + 8.1 + 3.1),
        ),
        ({"usage_mwh": 13474.139, "customer_class": "industrial", "demand_per_kw_year": 100}, 192268),
    ],
)
def test_a_tariff_gives_the_bill_of_each_customer_of_act_table_3(tariff, bill):
    rate = path(complete({"x": {"sign": "-", "tariff": tariff | {"fixed_per_year": "fixed"}}}, fixed=FIXED), "x")
    assert rate.to_numpy() * tariff["usage_mwh"] == pytest.approx(bill + FIXED, rel=1e-5)


def priced(per_mwh, year=2020):
    parts = {"wholesale": "spot", "network": "rate", "known_price": {"year": year, "per_mwh": per_mwh}}
    tariff = {"usage_mwh": 6.5, "fixed_per_year": "fixed", "energy_per_mwh": 81.523}
    drivers = {"rate": {"role": "input", "tariff": tariff}, "x": {"sign": "-", "retail_price": parts}}
    return complete(drivers, fixed=FIXED, spot=np.full(len(YEARS), 80.0))


def test_the_margin_of_act_455_is_recovered_and_held():
    """$228 a MWh left a margin of 9.3%, so costs were $208.60. Their split here is invented."""
    site = priced(228)
    assert path(site, "x")[2020] == pytest.approx(228)
    assert path(site, "x", "high")[2035] == pytest.approx(1.093 * (104 + 81.523 + 300 / 6.5), rel=1e-4)
    assert [(notice.level, "margin of 9.3%" in notice.message) for notice in site.notices.items] == [("note", True)]


def test_a_known_price_that_does_not_fit_the_costs_is_queried_or_refused():
    assert priced(190).notices.items[0].level == "warning"
    with pytest.raises(InputError, match=r"no sensible margin.*22\.8 cents"):
        priced(22.8)
    with pytest.raises(InputError, match="2016, but not all of its costs"):
        priced(228, 2016)


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ({"tariff": {"usage_mwh": 5, "peak_per_mwh": "a", "off_peak_per_mwh": 9}}, "no shoulder_per_mwh"),
        ({"tariff": {"usage_mwh": "a", "time_shares": [0.5, 0.3, 0.3]}}, "add up to 1.1"),
        ({"retail_price": {"wholesale": "a", "margin": 0.1, "known_price": {"year": 2020, "per_mwh": 9}}}, "Keep one"),
    ],
)
def test_a_price_that_leaves_use_out_or_has_two_margins_is_refused(recipe, message):
    with pytest.raises(ValidationError, match=message):
        study_with(drivers={"x": {"sign": "-"} | recipe})
