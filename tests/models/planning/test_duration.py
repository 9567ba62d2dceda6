"""Hours and energy at risk against a direct count on generated load, ten years on."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import LoadHistory, profile_rows
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.planning import table
from gridcast_pipeline.models.planning.duration import Futures, top_of_curves
from gridcast_pipeline.models.planning.limits import Limits
from gridcast_pipeline.models.planning.origins import Blend, Origin, shares_held
from gridcast_pipeline.models.planning.sample import CELLS, sample_of
from gridcast_pipeline.schemas.adjustments import AdjustmentItems
from gridcast_pipeline.schemas.base import dtypes, empty
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast

TIMELINE = Timeline(6, {"summer": (11, 12, 1, 2, 3, 4)}, 2024, 10)
DAYS = pd.date_range("2016-07-01", "2034-06-30", unit="us")
HOURS = np.arange(48) / 2
YEARS = TIMELINE.years_of(DAYS)
SUMMER = np.isin(DAYS.month, TIMELINE.seasons["summer"])
SUN = np.maximum(np.cos((HOURS - 12.5) / 13 * np.pi), 0) * (np.abs(HOURS - 12.5) < 6.5)


def each_year_shuffled(values_of_count, seed):
    """Every summer has the same days in another order, so the duration curve is known."""
    rng, values = np.random.default_rng(seed), np.zeros(len(DAYS))
    for year in np.unique(YEARS):
        own = SUMMER & (year == YEARS)
        values[own] = rng.permutation(values_of_count(own.sum()))
    return values[:, None]


class World:
    """Load that grows by 3% a year, with hot days, and from 2028 a flat block and PV, which were not in history."""

    def __init__(self, block_mw=0.0, pv_mw=0.0, mvar_per_mw=0.0, peak_hour=15, growth=0.03, metered_mw=0.0):
        heat = each_year_shuffled(lambda count: np.linspace(0, 1, count) ** 4, 1)
        day = 0.5 + 0.5 * np.cos((HOURS - peak_hour) / 12 * np.pi)
        self.underlying_mw = (1 + growth) ** (YEARS[:, None] - 2024.0) * (10 + 8 * day + 12 * heat * day**2)
        later = YEARS[:, None] >= 2028
        self.metered_mw = metered_mw + 0 * self.underlying_mw
        self.block_mw, self.capacity_mw = block_mw * later + self.metered_mw, pv_mw
        self.pv_mw = pv_mw * later * SUN
        self.net_mw = self.underlying_mw + self.block_mw - self.pv_mw
        self.mvar_per_mw = mvar_per_mw

    def history(self):
        past = YEARS <= 2024
        demand_mw, working = self.underlying_mw[past].copy(), np.ones(past.sum(), bool)
        return LoadHistory(DAYS[past], demand_mw, self.metered_mw[past], 0 * demand_mw, demand_mw > 0, working)

    def season_mva(self, year):
        own = SUMMER & (year == YEARS)
        return np.hypot(self.net_mw[own], self.mvar_per_mw * (self.net_mw + self.pv_mw)[own]).ravel()

    def origin(self, history=None):
        """With forecasts that are right."""
        peaks, energy, items = [], [], []
        for year in TIMELINE.forecast_years:
            key, own = {"scenario": "central", "year": year, "poe": 50}, SUMMER & (year == YEARS)
            at = self.net_mw[own].argmax()
            parts = {"demand": self.net_mw, "spot_load": self.block_mw, "pv": -self.pv_mw}
            peaks.append(key | {"season": "summer"} | {f"{name}_mw": mw[own].flat[at] for name, mw in parts.items()})
            parts["energy"] = parts.pop("demand")
            energy.append(key | {f"{name}_mwh": mw[year == YEARS].sum() / 2 for name, mw in parts.items()})
            item = {"measure": "peak", "season": "summer", "adjustment": "pv", "shape": "pv", "factor": -1.0}
            items.append(key | item | {"quantity": self.capacity_mw * (year >= 2028)})
        shapes = profile_rows(np.tile(SUN, (12, 1))).assign(shape="pv")
        adjustments = DemandAdjustments(filled(AdjustmentItems, items), shapes)
        sample = sample_of(history or self.history(), "summer", TIMELINE)
        tables = filled(PeakForecast, peaks), filled(EnergyForecast, energy)
        return Origin(*tables, adjustments, sample, self.mvar_per_mw, TIMELINE)


def filled(schema, rows):
    return pd.DataFrame(rows).reindex(columns=list(dtypes(schema)), fill_value=0.0)


def planned(origins, firm_mva, shares=None):
    rating = Limits(firm_mva=firm_mva)._asdict() | {"season": "", "year": 0}
    blend = Blend(origins, shares or [np.ones(10)])
    return table.planning_rows(blend, "stated", [rating], empty(MinimumForecast), TIMELINE).set_index("year")


def assert_agrees(row, demand_mva, firm_mva, tolerance=0.1):
    excess_mva = np.maximum(demand_mva - firm_mva, 0)
    assert row["demand_mva"] == pytest.approx(demand_mva.max(), rel=0.005)
    assert row["hours_at_risk"] == pytest.approx((excess_mva > 0).sum() / 2, rel=tolerance)
    assert row["energy_at_risk_mwh"] == pytest.approx(excess_mva.sum() / 2 * row["power_factor"], rel=tolerance)
    assert row["hours_above_95"] == pytest.approx((demand_mva > 0.95 * row["demand_mva"]).sum() / 2, rel=tolerance)


WORLDS = {
    "growth": {},
    "a flat block": {"block_mw": 20},
    "PV": {"pv_mw": 25, "peak_hour": 13},
    "all, with reactive power": {"block_mw": 8, "pv_mw": 12, "mvar_per_mw": 0.4},
}


@pytest.mark.parametrize("world", WORLDS.values(), ids=WORLDS)
def test_light_and_heavy_overloads_agree_with_a_count(world):
    world = World(**world)
    origin = world.origin()
    for year, share in [(2025, 0.9), (2034, 0.96), (2034, 0.85), (2034, 0.6), (2034, 0.0)]:
        demand_mva = world.season_mva(year)
        firm_mva = share * demand_mva.max()
        assert_agrees(planned([origin], firm_mva).loc[year], demand_mva, firm_mva)


@pytest.mark.parametrize("world", [WORLDS["a flat block"], WORLDS["PV"]])
def test_scaling_the_past_curve_to_the_peak_would_not_agree(world):
    world = World(**world)
    past, future = (own / own.max() for own in (world.season_mva(2024), world.season_mva(2034)))
    assert (past > 0.6).sum() != pytest.approx((future > 0.6).sum(), rel=0.2)


def test_a_season_with_switched_load_and_one_with_a_gap_do_not_bend_the_curve():
    world = World()
    history, demand_mva = world.history(), world.season_mva(2034)
    history.net_mw[(history.days >= "2022-01-10") & (history.days < "2022-01-14")] += 15
    history.net_mw[(history.days >= "2023-02-01") & (history.days < "2023-02-20")] = np.nan
    firm_mva = 0.85 * demand_mva.max()
    assert_agrees(planned([world.origin(history)], firm_mva).loc[2034], demand_mva, firm_mva)


SHIFT = (HOURS >= 6) & (HOURS < 14)
SPOT_LOADS = {
    "a shift that began lately": 15.0 * SHIFT * (DAYS >= "2023-02-01")[:, None],
    "a shift beside a flat load that closed": 15.0 * SHIFT + 40 * (DAYS < "2023-02-01")[:, None],
    "a flat load that began in the last summer": 15.0 * (DAYS >= "2024-01-15")[:, None],
}


@pytest.mark.parametrize("metered_mw", SPOT_LOADS.values(), ids=SPOT_LOADS)
def test_metered_spot_loads_swing_as_they_do_today(metered_mw):
    world = World(metered_mw=metered_mw)
    origin, demand_mva = world.origin(), world.season_mva(2034)
    for firm_mva in np.array([0.9, 0.7]) * demand_mva.max():
        assert_agrees(planned([origin], firm_mva).loc[2034], demand_mva, firm_mva)


def test_random_weather_is_right_on_the_whole():
    """One history is a few draws of the weather, so the median of many is set against the median summer."""
    rng, days = np.random.default_rng(0), DAYS[YEARS <= 2024]
    day, years, summer = 0.5 + 0.5 * np.cos((HOURS - 15) / 12 * np.pi), YEARS[: len(days)], SUMMER[: len(days)]
    heat = np.maximum(rng.normal(size=(80, len(days), 1)), 0) ** 2
    histories_mw = 10 + 8 * day + 2 * heat * day**2
    summers_mw = np.concatenate([histories_mw[:, summer & (years == year)] for year in (2018, 2019, 2021, 2022)])
    peak_mw, none, flat = np.median(summers_mw.max(axis=(1, 2))), np.zeros(1), np.zeros((1, CELLS))
    futures = Futures(*np.array([[peak_mw], *[[histories_mw.mean()]] * 2]), none, none, flat, flat, flat, none)
    loads = (LoadHistory(days, own, 0 * own, 0 * own, own > 0, summer) for own in histories_mw)
    curves = np.concatenate([top_of_curves(sample_of(load, "summer", TIMELINE), futures, 400) for load in loads])
    for rating in (0.95, 0.88, 0.8):
        counted = np.maximum(summers_mw / peak_mw - rating, 0).sum(axis=(1, 2))
        found = np.maximum(curves - rating, 0).sum(axis=1)
        assert np.median(found) == pytest.approx(np.median(counted), rel=0.1)


def test_the_top_of_a_curve_is_that_of_the_whole(monkeypatch):
    origin = World(**WORLDS["all, with reactive power"]).origin()
    quick = planned([origin], 42.0)
    monkeypatch.setattr(table, "FIRST_COUNT", 10**6)
    assert quick["hours_at_risk"].max() > 0
    pd.testing.assert_frame_equal(quick, planned([origin], 42.0), rtol=1e-3)


def test_a_site_far_from_its_rating_sorts_only_the_top_of_its_curves(monkeypatch):
    counts, whole = [], Blend.top_of_curves
    monkeypatch.setattr(Blend, "top_of_curves", lambda *given: counts.append(given[2]) or whole(*given))
    rows = planned([World().origin()], 100.0)
    assert (counts, rows["hours_at_risk"].max(), set(rows["first_year_over_firm"])) == ([table.FIRST_COUNT], 0, {""})


def test_a_new_site_takes_the_shape_and_the_power_factor_of_its_giver():
    world = World(mvar_per_mw=0.5)
    giver = world.origin()
    moved_mw, moved_mwh = (
        0.4 * rows[name] * (rows["year"] >= 2030)
        for rows, name in ((giver.peaks, "demand_mw"), (giver.energy, "energy_mwh"))
    )
    peaks = giver.peaks.assign(demand_mw=moved_mw, planned_transfer_mw=moved_mw)
    energy = giver.energy.assign(energy_mwh=moved_mwh, planned_transfer_mwh=moved_mwh)
    new = Origin(peaks, energy, giver.adjustments, None, 0.0, TIMELINE)
    moves = pd.DataFrame([{"scenario": "central", "year": 2030, "from_site": "Old", "to_site": "New", "share": 0.4}])
    demand_mva = 0.4 * world.season_mva(2034)
    firm_mva = 0.8 * demand_mva.max()
    rows = planned([new, giver], firm_mva, list(shares_held("New", moves, peaks).values()))
    assert_agrees(rows.loc[2034], demand_mva, firm_mva)
    assert rows.loc[2029, ["demand_mva", "hours_at_risk", "first_year_over_firm"]].tolist() == [0, 0, "2030"]


def test_load_that_is_passed_on_is_traced_to_its_origin():
    moves = pd.DataFrame(
        [("central", 2026, "A", "B", 0.5), ("central", 2028, "B", "C", 0.4), ("high", 2026, "A", "C", 1.0)],
        columns=["scenario", "year", "from_site", "to_site", "share"],
    )
    peaks = pd.DataFrame({"scenario": "central", "year": [2027, 2028]})
    held = {site: shares.tolist() for site, shares in shares_held("C", moves, peaks).items()}
    assert held == {"C": [1, 1], "B": [0, 0.4], "A": [0, 0.2]}
