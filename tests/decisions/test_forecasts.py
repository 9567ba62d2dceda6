"""Decisions on growth, level, method, station and new loads, to year ten."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.schemas.decisions import Decisions
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast
from gridcast_pipeline.schemas.weather import SiteWeather

GROWTH = {"name": "Slower estate", "site": "growing", "action": "growth", "value": "0.015"}
WITH_MINIMUMS = ("poe_tables", "minimum_forecast", "decision_outcomes")
PUBLISHED = ("energy.method=annual_regression", "peak.method=daily_regression")
OUTCOMES = {EnergyForecast: "energy_mwh", PeakForecast: "demand_mw", MinimumForecast: "demand_mw"}


def paths(done, schema, site, column=None):
    """Years down, and a column for each scenario, season and POE level."""
    rows = done.table(schema, site)
    keys = [key for key in ("scenario", "season", "poe") if key in rows]
    return rows.pivot(index="year", columns=keys, values=column or OUTCOMES[schema])


def growth_of(table):
    growth = table.pct_change().iloc[1:].to_numpy()
    assert len(growth) >= 9
    return growth[np.isfinite(growth)]


@pytest.mark.parametrize(
    "settings",
    [(), PUBLISHED, ("energy.method=last_year", "peak.method=recent_peaks"), ("energy.level=total",)],
    ids=["default", "published", "simplest", "split total"],
)
def test_growth_holds_in_every_year_of_energy_peaks_and_minimums(decide, settings):
    done = decide(GROWTH, settings=settings, until=WITH_MINIMUMS if not settings else ["poe_tables"])
    assert growth_of(paths(done, EnergyForecast, "growing", "baseline_mwh")) == pytest.approx(0.015, abs=1e-9)
    for schema in (EnergyForecast, PeakForecast, *([] if settings else [MinimumForecast])):
        assert growth_of(paths(done, schema, "growing")) == pytest.approx(0.015, abs=1e-9)


@pytest.mark.parametrize("wild", [False, True])
def test_growth_starts_from_the_last_year_of_history_however_wild_the_methods_path(decide, planted, wild):
    drivers = pd.read_csv(planted / "drivers.csv")
    drivers["population"] *= np.where(drivers["year"] > 2025, 1.5, 1)
    drivers.to_csv(planted / "wild.csv", index=False)
    settings = ["inputs.drivers.0.path=wild.csv", "energy.method=annual_regression"] if wild else []
    done = decide(GROWTH | {"value": "-2%"}, settings=settings, until=["adjusted_forecast"])
    last_mwh = done.table(EnergyHistory, "growing")["normalised_mwh"].iloc[-1]
    assert done.table(AdjustedForecast, "growing")["energy_mwh"].iloc[9] == pytest.approx(last_mwh * 0.98**10, 0.01)


@pytest.mark.parametrize("settings", [(), PUBLISHED], ids=["default", "published"])
def test_a_group_carries_its_sites_decision(decide, settings):
    until = ["poe_tables"] if settings else WITH_MINIMUMS
    before, after = (decide(*rows, settings=settings, until=until) for rows in ([], [GROWTH | {"value": "0.08"}]))
    for schema in (EnergyForecast, PeakForecast, *([] if settings else [MinimumForecast])):
        own, total = (
            (paths(after, schema, site) - paths(before, schema, site)).loc[2034] for site in ("growing", "total")
        )
        assert (own > 0).all()
        # The planted sites peak together, but the group's peak grows on its own shape and not on that site's.
        assert total.to_numpy() == pytest.approx(own.to_numpy(), rel=1e-3 if schema is EnergyForecast else 0.15)
        pd.testing.assert_frame_equal(paths(after, schema, "flat"), paths(before, schema, "flat"))


@pytest.mark.parametrize("settings", [(), PUBLISHED], ids=["default", "published"])
def test_a_level_scales_every_forecast_from_the_first_season(decide, settings):
    until = ["poe_tables"] if settings else WITH_MINIMUMS
    before = decide(settings=settings, until=until)
    average_mw = before.table(EnergyHistory, "flat")["normalised_mwh"].iloc[-1] / 8784
    after = decide({"site": "flat", "action": "level", "value": 1.2 * average_mw}, settings=settings, until=until)
    for schema in (EnergyForecast, PeakForecast, *([] if settings else [MinimumForecast])):
        ratios = (paths(after, schema, "flat") / paths(before, schema, "flat")).to_numpy()
        assert ratios[np.isfinite(ratios)] == pytest.approx(1.2, abs=0.01)


def test_a_level_and_a_growth_give_the_baseline_exactly_and_a_peak_for_a_level_is_queried(decide):
    done = decide(GROWTH, {"site": "growing", "action": "level", "value": 200})
    assert paths(done, EnergyForecast, "growing").loc[2034, ("central", 50)] == pytest.approx(200 * 8766 * 1.015**10)
    assert "not the peak" in done.notices("decisions")[0].message


def test_a_named_site_or_scenario_outranks_a_blank(decide):
    rows = [GROWTH, GROWTH | {"scenario": "high", "value": 0.03}, GROWTH | {"site": "", "value": 0}]
    done = decide(*rows, settings=['scenarios=["central", "high"]'], until=["adjusted_forecast"])
    mwh = done.table(AdjustedForecast).pivot(index="year", columns=["site", "scenario"], values="baseline_mwh")
    for key, rate in {("growing", "central"): 0.015, ("growing", "high"): 0.03, ("stepped", "high"): 0}.items():
        assert growth_of(mwh[key]) == pytest.approx(rate, abs=1e-9)


def test_pv_still_moves_the_time_of_the_extremes_under_a_decided_growth(decide, planted):
    """The decided growth is what the method would have, so demand must not change for the baseline being held to it."""
    pv = {"site": "flat", "date": ["2024-12-31", "2035-12-31"], "capacity_mw": [0, 120]}
    pd.DataFrame(pv).to_csv(planted / "pv.csv", index=False)
    settings = ['inputs.pv_capacity=[{path="pv.csv"}]', "sites.flat={latitude=-27.5, longitude=153.0}"]
    before, after = (
        decide(*rows, settings=settings, until=WITH_MINIMUMS) for rows in ([], [GROWTH | {"site": "flat", "value": 0}])
    )
    for schema in (PeakForecast, MinimumForecast):
        assert growth_of(paths(after, schema, "flat", "baseline_mw")) == pytest.approx(0, abs=1e-9)
        assert (paths(after, schema, "flat") - paths(before, schema, "flat")).abs().max().max() < 4
        rows = after.table(schema, "flat").filter(regex="_mw$")
        assert rows.drop(columns="demand_mw").sum(axis=1).to_numpy() == pytest.approx(rows["demand_mw"].to_numpy())
    assert after.table(MinimumForecast, "flat")["timing_mw"].max() > 10


def test_a_site_takes_its_own_methods(decide):
    done = decide(*({"site": "growing", "action": "method", "value": name} for name in ("last_year", "recent_peaks")))
    alike = decide(settings=("energy.method=last_year", "peak.method=recent_peaks"))
    for schema in (EnergyForecast, PeakForecast):
        pd.testing.assert_frame_equal(paths(done, schema, "growing"), paths(alike, schema, "growing"))
        assert set(done.table(schema, "flat")["method"]) == {"combined"}


def test_a_site_takes_its_own_stations(decide, planted):
    warm = pd.read_csv(planted / "weather.csv")
    warm.assign(station="Hills", tmax_c=warm["tmax_c"] - 4).to_csv(planted / "weather_hills.csv", index=False)
    row = {"site": "flat", "action": "station", "value": "hills = 3; warm"}
    done = decide(row, settings=["inputs.weather.0.path=weather*.csv"], until=["site_weather"])
    own_c, other_c = (done.table(SiteWeather, site)["tmax_c"].to_numpy() for site in ("flat", "late"))
    assert own_c == pytest.approx(other_c - 3)


def test_a_new_load_is_added_from_its_year_and_never_twice(decide, planted):
    row = {"name": "Data centre", "site": "flat", "action": "new_load", "start": "2028-03-01", "value": 12}
    before, after = decide(), decide(row | {"load_factor": "90%"}, row | {"name": "Far off", "start": "2050-01-01"})
    for site in ("flat", "total"):
        mwh, mw = (paths(after, of, site) - paths(before, of, site) for of in (EnergyForecast, PeakForecast))
        assert mwh.loc[[2027, 2034], ("central", 50)].tolist() == pytest.approx([0, 12 * 0.9 * 8760])
        assert mw.loc[[2027, 2034], ("central", "winter", 50)].tolist() == pytest.approx([0, 12], abs=0.2)
    assert after.table(Decisions)["status"].tolist() == ["applied", "matches nothing"]
    (planted / "spot.csv").write_text("site,name,year,capacity_mw\nflat,data centre,2028,12\n")
    with pytest.raises(InputError, match=r"and so does spot\.csv, row 2"):
        decide(row, settings=['inputs.spot_load_forecast=[{path="spot.csv"}]'])


def test_an_ignored_decision_changes_nothing_and_is_still_listed(decide):
    done = decide(GROWTH, settings=['ignore_decisions=["Slower estate"]'])
    pd.testing.assert_frame_equal(done.table(PeakForecast), decide().table(PeakForecast))
    assert done.table(Decisions)["status"].tolist() == ["ignored"]
    with pytest.raises(InputError, match="Did you mean 'Slower estate'"):
        decide(GROWTH, settings=['ignore_decisions=["Slow estate"]'])


def test_a_decision_redoes_no_other_sites_work(decide):
    discard = {"site": "late", "action": "discard", "start": "2020-02-03", "end": "2020-02-03"}
    decide(discard, until=WITH_MINIMUMS)
    grown = decide(GROWTH | {"value": 0.0123}, discard | {"author": "manager"}, until=WITH_MINIMUMS).stages
    assert grown["load_summary"].computed == grown["spot_stripped_load"].computed == 0
    # The site and the total.
    assert grown["peak_combined"].computed == 2
    # The same two, and the netting and the transfers of the whole study.
    assert grown["minimum_forecast"].computed == 4
    ruling = 'cleaning.discard=[{site="flat", start="2020-02-05", end="2020-02-05", reason="test"}]'
    cleaned = decide(discard, settings=[ruling], until=["load_summary"]).stages
    assert (cleaned["raw_load"].computed, cleaned["weather_normalised_load"].computed) == (0, 1)
