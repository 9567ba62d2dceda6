"""Spot loads planted in generated load."""

import numpy as np
import pytest

from gridcast_pipeline.schemas.cleaning import SpotLoadLevels, SpotStrippedLoad
from tests.history.cleaning.generated import load, prepared, repaired, said

BASE = load()["2018-07":]
MINE = (load("small", 1) / 10)["2019-01":]


@pytest.mark.parametrize("gap_fill", ["week_before", "similar_weather"])
def test_a_spot_load_is_not_counted_twice_in_a_site_outage(tmp_path, gap_fill):
    site, mine = BASE.add(MINE, fill_value=0), MINE.copy()
    outages = [("2019-03-06 08:00", "2019-03-07 20:00"), ("2019-08-07 08:10", "2019-08-07 09:50")]
    for series in (site, mine):
        series["2019-03-06 08:00":"2019-03-07 19:30"] = series["2019-08-07 08:00":"2019-08-07 09:30"] = 0
    run = prepared(
        tmp_path,
        {"A": site},
        f'[cleaning]\ngap_fill = "{gap_fill}"',
        outages=[("A", *outage, "") for outage in outages],
        spot_loads={("A", "mine"): mine},
    )
    alone = repaired(BASE, outages, gap_fill=gap_fill).load
    stripped = run.table(SpotStrippedLoad, "A")
    np.testing.assert_allclose(stripped["demand_mw"], alone["demand_mw"])
    assert stripped["measured"].tolist() == (alone["reason"] == "").tolist()


def test_gaps_closures_and_strays(tmp_path):
    smelter, mine = (BASE * 0 + 1.5)[:"2019-12"], MINE[:"2020-06-25"].copy()
    mine["2019-09-10":"2019-09-11"] = np.nan
    spot_loads = {("A", "mine"): mine, ("A", "smelter"): smelter, ("Elsewhere", "port"): MINE}
    run = prepared(tmp_path, {"A": BASE.add(MINE, fill_value=0).add(smelter, fill_value=0)}, spot_loads=spot_loads)
    stripped = run.table(SpotStrippedLoad, "A").set_index("timestamp")
    np.testing.assert_allclose(stripped["demand_mw"][stripped["measured"]], BASE[stripped["measured"]])
    assert (~stripped["measured"]).sum() == 7 * 48
    levels = run.table(SpotLoadLevels).set_index(["name", "season", "year"])
    closed = levels.loc["smelter", "annual", 2020]
    assert not closed["running_at_end"]
    assert closed[["coverage", "energy_mwh", "mean_mw", "at_peak_mw"]].tolist() == pytest.approx(
        [184 / 366, 1.5 * 184 * 24, 1.5, 1.5]
    )
    assert levels.loc[("mine", "annual", 2020), "running_at_end"]
    assert levels.loc[("mine", "annual", 2020), "energy_mwh"] == pytest.approx(MINE["2019-07":].sum() / 2, rel=0.002)
    for words in ("'smelter' stop on 2019-12-31", "'mine' were filled: 168 hours"):
        assert words in said(run, "spot loads")
    assert "Elsewhere" in said(run, None)


def test_steps_are_sought_in_load_less_metered_spot_loads(tmp_path):
    smelter = (BASE * 0 + BASE.mean() / 2)["2019-07":]
    sites = {"opened": BASE.add(smelter, fill_value=0), "metered late": BASE + smelter.iloc[0]}
    run = prepared(tmp_path, sites, spot_loads={(site, "smelter"): smelter for site in sites})
    assert "Load at metered late falls by" in said(run, "steps")
    assert "opened" not in said(run, "steps")
