"""The demo's adjustments from file to forecast, and each block of docs/examples.md run on the demo."""

import re

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.schemas.peak import PeakForecast
from tests.support.runs import run_study
from tests.support.shared import REPOSITORY

PAGE = (REPOSITORY / "docs" / "examples.md").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"^## (\w+):.*?```toml\n(.*?)```", PAGE, re.DOTALL | re.MULTILINE))
# The NT report forecasts no peaks, so the quickest method will do.
QUICKER = {"NT": ["peak.method=recent_peaks"], "ACT": ["peak.half_hourly.simulations=100"]}


def demo_with(demo_study, folder, block="", **files):
    """The demo with settings added and files replaced. The others are linked, so that their reading is reused."""
    texts = {f"{name}.csv": text for name, text in files.items()}
    texts["study.toml"] = f"{(demo_study / 'study.toml').read_text()}\n{block}"
    for name, text in texts.items():
        (folder / name).write_text(text)
    for file in demo_study.iterdir():
        if file.name not in texts:
            (folder / file.name).hardlink_to(file)
    return folder


@pytest.fixture(scope="module")
def example(demo_study, common_out, tmp_path_factory):
    runs = {}

    def run(report):
        if report not in runs:
            study = demo_with(demo_study, tmp_path_factory.mktemp(report), EXAMPLES[report])
            runs[report] = run_study(study, common_out, *QUICKER.get(report, ()), until=["poe_tables"])
        return runs[report]

    return run


@pytest.mark.parametrize("report", ["NT", "QLD", "ACT", "WA"])
def test_an_example_runs_its_own_methods_and_its_columns_add_up(example, report):
    run = example(report)
    energy, peaks = run.table(EnergyForecast), run.table(PeakForecast)
    assert set(energy["method"]) == {run.study.energy.method}
    assert set(peaks["method"]) == {run.study.peak.method}
    assert set(run.study.drivers) - {"building"} <= set(run.table(SiteDrivers, "total")["driver"])
    parts = ["baseline", *NAMES]
    np.testing.assert_allclose(
        energy[[f"{name}_mwh" for name in (*parts, "weather")]].sum(axis=1), energy["energy_mwh"]
    )
    np.testing.assert_allclose(
        peaks[[f"{name}_mw" for name in (*parts, "group_limit")]].sum(axis=1), peaks["demand_mw"]
    )


def test_each_input_file_reaches_its_own_column(example, demo_study):
    run = example("QLD")
    final = run.table(PeakForecast).query("scenario == 'central' and season == 'summer' and year == 2035 and poe == 50")
    peaks = final.set_index("site")

    def growth(kind, column):
        rows = pd.read_csv(demo_study / f"{kind}.csv").query("site == 'Mangrove Bay'")
        return (
            rows.query("scenario == 'central' and year == 2035")[column].sum()
            - rows.query("year == 2025")[column].sum()
        )

    expected = {
        "direct_connect_mw": 3,
        "battery_mw": -0.5 * growth("batteries", "capacity_mw"),
        "efficiency_mw": -growth("efficiency", "peak_saving_mw"),
        "tariff_reform_mw": -growth("tariff_reform", "peak_saving_mw"),
    }
    assert peaks.loc["Mangrove Bay", list(expected)].to_dict() == pytest.approx(expected)
    assert (peaks["vehicle_mw"] > 0).all()
    assert peaks.loc["total", "battery_mw"] == pytest.approx(peaks["battery_mw"].drop("total").sum())
    manual = run.table(EnergyForecast, "total").query("scenario == 'low' and poe == 50").set_index("year")["manual_mwh"]
    assert manual[manual != 0].to_dict() == {2027: 1800, 2028: 1800}


def test_a_row_for_the_total_is_refused_and_one_for_every_site_is_queried(demo_study, common_out, tmp_path_factory):
    def run(site):
        entry = f"site,year,peak_mw,reason\n{site},2027,5,Why\n"
        study = demo_with(demo_study, tmp_path_factory.mktemp("manual"), manual_adjustments=entry)
        return run_study(study, common_out, until=["adjustments"])

    with pytest.raises(InputError, match=r"manual_adjustments.csv, row 2, column 'site'"):
        run("total")
    assert any("the total has them 3 times" in notice.message for notice in run("").notices("adjustments"))
