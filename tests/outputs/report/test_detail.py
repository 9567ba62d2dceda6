"""The further charts, read back from the values that the page carries."""

import html
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.traces import LoadHistory, half_hours
from gridcast_pipeline.outputs.report.detail import average_demand, days, section, technologies
from gridcast_pipeline.outputs.report.detail.paths import Paths
from gridcast_pipeline.schemas.adjustment_inputs import Batteries, ChargingProfiles, VehicleNumbers
from gridcast_pipeline.schemas.base import empty
from gridcast_pipeline.schemas.energy import EnergyBaselines
from gridcast_pipeline.schemas.inputs import Vehicles
from gridcast_pipeline.schemas.monthly import MonthlyBaselines, MonthlyFits
from gridcast_pipeline.schemas.report import DetailSections
from tests.models.adjustments.generated import study_with, table, timeline_of
from tests.outputs.report.awkward import QUOTE, SCENARIO

STUDY = study_with()
PATHS = Paths(STUDY, timeline_of(STUDY), range(2020, 2036))


def charts(text):
    """By title and series, the values at each name along the axis. Of a band, its upper edge."""
    found = {}
    for title, values in re.findall(r"aria-label=\"([^\"]*)\"[^>]*? data-values='([^']*)'", text):
        values = json.loads(html.unescape(values))
        found[html.unescape(title)] = {
            label: dict(zip(values["names"][first:], edges[-1], strict=False))
            for label, _, first, *edges in values["series"]
        }
    return found


def drawn(figures):
    return charts("".join(figure.svg for figure in figures))


def reading(tables):
    return lambda schema: tables.get(schema, empty(schema))


def test_drivers_and_candidates_show_the_inputs_and_the_chosen_baseline(awkward):
    shown = charts(awkward.table(DetailSections, QUOTE)["html"].item())
    people = round(1000 * 1.02**12)
    assert [shown["Population"][name]["2026-27"] for name in ("Central", SCENARIO)] == [people, people + 30]
    candidates = shown["Candidate forecasts of energy"]
    baseline = awkward.table(EnergyBaselines, QUOTE).query("method == 'annual_regression' and scenario == 'central'")
    chosen = candidates[f"Chosen: {baseline['model'].iloc[0]}"]
    assert list(chosen.values()) == pytest.approx(baseline["baseline_mwh"] / 1000, abs=0.051)


def test_a_groups_technologies_are_its_sites_whole_stock():
    times = [f"{hour:02d}:00" for hour in range(24)]
    counted = table(VehicleNumbers, scenario=["", "", "high"], year=[2025, 2035, 2035], vehicles=[1000, 5000, 9000])
    counted |= table(ChargingProfiles, time=times, demand_kw=0.25)
    metered = table(Vehicles, year=[2025, 2035], energy_mwh=[500, 3000])
    metered |= table(Batteries, customer_class=["a", "a", "b"], year=[2025, 2035, 2035], capacity_mw=[1, 11, 4])
    shown = drawn(technologies.uptake_figures([reading(counted), reading(metered)], PATHS))
    charging = shown["Vehicle charging"]
    # A vehicle that draws 0.25 kW uses 2.19 MWh a year.
    assert [charging["History"]["2024-25"], charging["High"]["2034-35"]] == pytest.approx([2.69, 22.71], abs=0.051)
    assert [shown["Battery capacity"]["All scenarios"][year] for year in ("2029-30", "2034-35")] == [6, 15]
    assert "Rooftop PV capacity" not in shown


def test_the_peak_day_is_the_highest_that_was_measured_and_pv_hollows_only_the_metered_shape():
    dates = pd.date_range("2023-07-01", "2025-06-30", unit="us")
    pv_mw = np.zeros((len(dates), 48))
    pv_mw[366:, 20:28] = 3
    net_mw, measured = 10 - pv_mw, np.ones(pv_mw.shape, bool)
    net_mw[dates == "2025-02-03", 36], net_mw[dates == "2025-02-09", 36] = 14, 20
    measured[dates == "2025-02-09"] = False
    load = LoadHistory(dates, net_mw, 0 * pv_mw, pv_mw, measured, np.ones(len(dates), bool))
    traces = {f"p{poe}_mw": net_mw.ravel() + shift for poe, shift in ((10, 1), (50, -1), (90, -2))}
    normalised = pd.DataFrame({"timestamp": half_hours(dates), **traces})
    peak_day = drawn(days.normalised_days(load, normalised, 2025, PATHS.timeline))["Peak day, 3 February 2025"]
    assert [peak_day[name]["18:00"] for name in ("At actual weather", "Normalised, P50", "P10")] == [14, 13, 15]
    metered, underlying = drawn(days.shapes_by_year(load, [2024, 2025], PATHS.timeline)).values()
    noon = [metered["2023-24"]["12:00"], metered["2024-25"]["12:00"], underlying["2024-25"]["12:00"]]
    assert noon == pytest.approx([100, 100 * 7 / 9.5, 100], abs=0.1)


def test_a_quarterly_model_is_forecast_by_quarter_with_its_errors():
    quarters, months = (
        pd.date_range("2024-07-01", periods=4, freq="QS"),
        pd.date_range("2025-07-01", periods=7, freq="MS"),
    )
    hours, method = 24 * months.days_in_month, {"method": "monthly_armax"}
    tables = table(MonthlyFits, month=quarters, actual=9.0, fitted=9.5, target="energy", unit="MW", **method)
    ahead = {"baseline_mwh": 10.0 * hours, "std_error_mwh": 0.5 * hours, "scenario": "central", "year": 2026}
    tables |= table(MonthlyBaselines, month=months, **ahead, **method)
    fit, residuals = drawn(average_demand.figures(reading(tables), PATHS)).values()
    assert fit["Forecast"] == {"Jul 2025": 10, "Oct 2025": 10}
    assert (fit["± 2 standard errors"]["Oct 2025"], residuals["Residual"]["Jul 2024"]) == (11, -0.5)


def test_a_large_study_has_them_for_the_total_and_the_sites_that_it_names(awkward):
    scope = replace(awkward.scope, sites=tuple(f"Zone {number}" for number in range(13)))
    study = study_with(report={"detailed_sites": ["Zone 3"]})
    assert [name for name in ("total", *scope.sites) if section.is_detailed(study, scope, name)] == ["total", "Zone 3"]
