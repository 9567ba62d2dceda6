"""No group's POE50 peak exceeds the sum of its sites'."""

import json

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.explain.explain import explain
from gridcast_pipeline.explain.forms import Form, render
from gridcast_pipeline.explain.selection import find_row
from gridcast_pipeline.models.peak.parents import LEVEL, limited, reconciled
from gridcast_pipeline.results.reading import open_results
from tests.support.results import QUICK, assert_adds_up, make_results
from tests.support.small_study import write_small_study

PARENTS = {"A": "Coast", "B": "Coast", "Coast": "total", "C": "total"}
SCOPE = Scope(2020, ("A", "B", "C"), {"Coast": ("A", "B"), "total": ("A", "B", "C")}, parents=PARENTS)


def peaks(new_site_mw=0.0, **middles_mw):
    rows = [
        {"site": site, "poe": poe, "demand_mw": mw + spread, "new_site_mw": new_site_mw * (site in SCOPE.groups)}
        for site, mw in middles_mw.items()
        for poe, spread in ((10, 2.0), (50, 0.0), (90, -1.0))
    ]
    fixed = {"scenario": "central", "season": "summer", "year": 2021, "reconciliation_factor": np.nan}
    zeros = dict.fromkeys(("reconciliation_mw", "group_limit_mw", "growth_low", "growth_high"), 0.0)
    return pd.DataFrame(rows).assign(**fixed, **zeros)


def middles(forecast, column="demand_mw"):
    return forecast[forecast["poe"] == 50].set_index("site")[column].to_dict()


def test_nested_groups_are_held_from_the_bottom_up_and_keep_their_band():
    held = limited(peaks(A=10, B=20, C=5, Coast=34, total=38), SCOPE.groups, SCOPE)
    assert middles(held, "group_limit_mw") == {"A": 0, "B": 0, "C": 0, "Coast": -4, "total": -3}
    assert held["demand_mw"][held["site"] == "total"].tolist() == [37, 35, 34]


@pytest.mark.parametrize(
    "given",
    [
        peaks(A=10, B=20, C=5, Coast=29, total=33),
        peaks(A=10, C=5, Coast=29, total=33),
        peaks(3.0, A=10, B=20, C=5, Coast=32, total=37),
    ],
    ids=["within the sum", "a site without a forecast", "a new site"],
)
def test_a_group_is_otherwise_left_alone(given):
    pd.testing.assert_frame_equal(limited(given, SCOPE.groups, SCOPE), given)


def test_a_group_that_is_reconciled_upwards_takes_its_sites_along():
    given = peaks(A=10, B=20, C=5, Coast=30, total=38.5)
    factors = given.loc[given["site"] == "total", ["site", *LEVEL]].assign(reconciliation_factor=1.1)
    found = limited(reconciled(given, [factors], SCOPE, Notices()), SCOPE.groups, SCOPE)
    assert middles(found) == pytest.approx({"A": 11, "B": 22, "C": 5.5, "Coast": 33, "total": 38.5})
    assert not found["group_limit_mw"].any()


@pytest.mark.parametrize("reconcile", [False, True])
def test_a_total_on_drivers_of_its_own_agrees_with_its_sites(tmp_path, common_out, reconcile):
    study = write_small_study(tmp_path / "study")
    drivers = pd.read_csv(study / "drivers.csv")
    faster = drivers.assign(site="total", population=drivers["population"] * np.where(drivers["year"] > 2024, 1.2, 1))
    pd.concat([drivers, faster]).to_csv(study / "drivers.csv", index=False)
    settings = ("peak.method=base_plus_weather", *(["reconcile_to=['total']"] * reconcile))
    out = make_results(study, tmp_path / "out", *QUICK, *settings, cache=common_out, whole=not reconcile)
    results = open_results(out)
    rows = results.table("peak_forecast")
    parts = [name for name in rows if name.endswith("_mw") and name != "demand_mw"]
    np.testing.assert_allclose(rows[parts].sum(axis=1), rows["demand_mw"], atol=1e-5)
    wide = rows[rows["poe"] == 50].pivot(index=LEVEL, columns="site", values="demand_mw")
    assert (wide["total"] <= wide["North"] + wide["South"] + 1e-5).all()
    # Whichever the study trusts stands, and the other moves.
    assert (rows["group_limit_mw"].min() < -5, rows["reconciliation_mw"].max() > 2) == (not reconcile, reconcile)
    if not reconcile:
        row = find_row(results, "peak_forecast", {"site": "total", "year": "2027", "season": "summer", "poe": "10"})
        (number,) = json.loads(render(explain(results, row, "group_limit_mw"), Form.JSON))["numbers"]
        assert_adds_up(number)
        assert [part["label"] for part in number["parts"]] == ["North", "South", "less its own POE50 peak"]
        assert "Lowered by up to" in (out / "results/report.html").read_text()
