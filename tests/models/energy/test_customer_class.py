import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.core.errors import InputError, NoModelError
from gridcast_pipeline.models.energy import customer_class
from gridcast_pipeline.models.energy.residential import by_month
from gridcast_pipeline.schemas.models import ModelCoefficients
from gridcast_pipeline.schemas.monthly import MonthlyBaselines
from gridcast_pipeline.schemas.solar import PvHistory
from tests.models.energy.planted import AHEAD, HOURS, MONTHS, degree_days, driver, inputs_of, noise, table, told, yearly

SIGNS = {"population": "+", "gsp": "+"}


def truth(months):
    """Customers, MWh per customer and non-residential MWh."""
    heating = degree_days(-1, 18, months)
    return (
        2000 + 0.29 * driver("population", months) + 1500 * (months >= "2016-01"),
        0.42 + 4e-4 * heating + 2e-3 * degree_days(1, 26, months) - 0.04 * (months.month == 2),
        9000 + 6 * heating + 40 * degree_days(1, 24, months) + 1.5 * driver("gsp", months) + 900 * (months.month == 7),
    )


CUSTOMERS, USE_MWH, OTHER_MWH = (
    values + noise(scale, seed=seed)
    for values, scale, seed in zip(truth(MONTHS), (10, 0.003, 80), (1, 2, 3), strict=True)
)
RESIDENTIAL = pd.DataFrame({"month": MONTHS, "residential_mwh": CUSTOMERS * USE_MWH, "customers": CUSTOMERS})


def run(residential=RESIDENTIAL, signs=SIGNS, **settings):
    demand_mw = (CUSTOMERS * USE_MWH + OTHER_MWH) / HOURS
    inputs = inputs_of({"customer_class": settings}, demand_mw, signs=signs, residential=residential)
    return inputs, customer_class.forecast(inputs)


def test_recovers_planted_coefficients_and_keeps_only_significant_terms():
    inputs, result = run(max_p_value=0.001)
    found = table(result, ModelCoefficients).set_index(["target", "term"])["coefficient"]
    planted = {
        "residential customers": {"constant": 2000, "population": 0.29, "step(2016-01)": 1500},
        "use per customer": {"constant": 0.42, "hdd": 4e-4, "cdd": 2e-3, "Feb": -0.04},
        "non-residential energy": {"constant": 9000, "hdd": 6, "cdd": 40, "gsp": 1.5, "Jul": 900},
    }
    for target, coefficients in planted.items():
        assert found[target].to_dict() == pytest.approx(coefficients, rel=0.06)
    assert "jump in customers at step(2016-01)" in told(inputs, "warning")


def test_forecasts_each_class_on_long_run_degree_days():
    _, result = run()
    customers, use_mwh, other_mwh = truth(AHEAD)
    months = table(result, MonthlyBaselines).query("scenario == 'central'")
    assert list(months["customers"]) == pytest.approx(customers, rel=0.002)
    assert list(months["residential_mwh"]) == pytest.approx(customers * use_mwh, rel=0.01)
    assert list(months["non_residential_mwh"]) == pytest.approx(other_mwh, rel=0.01)
    assert list(months.groupby("year")["baseline_mwh"].sum()) == pytest.approx(list(yearly(result)))
    parts = result.contributions.query("scenario == 'central' and year == 2034").set_index("term")["contribution_mwh"]
    added = customers[-12:] - truth(MONTHS)[0][-12:]
    assert parts["residential customers: population"] == pytest.approx(added @ use_mwh[-12:], rel=0.01)


def test_finds_each_class_its_own_bases():
    names = ("heating_base_c", "residential_cooling_base_c", "non_residential_cooling_base_c")
    notes = told(run(**dict.fromkeys(names, "auto"))[0], "note")
    assert list(map(int, re.findall(r"(\d+) °C", notes))) == pytest.approx([18, 26, 18, 24], abs=1)


@pytest.mark.parametrize(("net", "share"), [(True, 1), (False, 0), (False, 1)])
def test_pv_is_added_to_residential_energy_once_with_a_warning_if_the_input_had_it(net, share):
    pv_mw = np.linspace(0, 4, len(MONTHS))
    given = RESIDENTIAL.assign(residential_mwh=CUSTOMERS * USE_MWH - net * pv_mw * HOURS)
    demand_mw = (CUSTOMERS * USE_MWH + OTHER_MWH) / HOURS - pv_mw
    plain = inputs_of({"customer_class": {"residential_pv_share": share}}, demand_mw, signs=SIGNS, residential=given)
    pv = pd.DataFrame({"timestamp": MONTHS, "pv_mw": pv_mw})
    inputs = replace(plain, table=lambda schema: pv if schema is PvHistory else plain.table(schema))
    months = table(customer_class.forecast(inputs), MonthlyBaselines).query("scenario == 'central'")
    customers, use_mwh, _ = truth(AHEAD)
    assert months["residential_mwh"].sum() == pytest.approx(customers @ use_mwh, rel=0.01)
    assert ("residential_includes_pv = true" in told(inputs, "warning")) == (net != share)


def test_missing_inputs_are_named():
    with pytest.raises(InputError, match=r"(?s)\[\[inputs.residential\]\].*population driver"):
        run(None, {"gsp": "+"})
    with pytest.raises(NoModelError, match="36 months"):
        run(RESIDENTIAL[-20:])


def test_wrong_units_and_stale_rows_are_reported():
    with pytest.raises(InputError, match="above its whole load"):
        run(RESIDENTIAL.assign(residential_mwh=RESIDENTIAL["residential_mwh"] * 1000))
    assert "Check the input's units" in told(run(RESIDENTIAL.assign(customers=CUSTOMERS / 1000))[0], "warning")
    assert "leaves out 24 months" in told(run(RESIDENTIAL[:-24])[0], "warning")


def rows_of(texts):
    return pd.DataFrame({"site": "A", "month": texts, "source_file": "r.csv", "source_row": np.arange(len(texts)) + 2})


@given(
    st.sampled_from(
        ["%Y-%m", "%Y%m", "%b-%y", "%B %Y", "%m/%Y", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%d %H:%M:%S"]
    ),
    st.integers(0, 150),
    st.booleans(),
)
def test_months_are_read_in_any_usual_spelling(spelling, first, at_month_end):
    months = MONTHS[first : first + 14]
    written = months + pd.offsets.MonthEnd(0) if at_month_end else months
    assert list(by_month(rows_of(written.strftime(spelling)))["month"]) == list(months)


@pytest.mark.parametrize(
    ("second", "fault"),
    [
        ("2024-13", "is not a month"),
        ("2024", "is not a month"),
        ("2024-07-15", "already has"),
        ("3/4/2024", "day or the"),
    ],
)
def test_a_bad_month_is_refused_with_its_row(second, fault):
    with pytest.raises(InputError, match=f"r.csv, row 3, column 'month'.*{fault}"):
        by_month(rows_of(["2024-07", second]))
