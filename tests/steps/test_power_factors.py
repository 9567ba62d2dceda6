"""Power factors at the peaks, from generated files of each layout and from real ones."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.schemas.inputs import RawLoad
from gridcast_pipeline.schemas.power_factors import PowerFactors, ReactiveLoad
from gridcast_pipeline.schemas.solar import PvHistory
from tests.readers.reading import write
from tests.support.runs import run_study
from tests.support.shared import SHARED, needs_shared

TIMES = pd.date_range("2023-07-01", "2024-07-01", freq="h", inclusive="left")
SUMMER = np.isin(TIMES.month, [11, 12, 1, 2, 3])
SHAPE = (1 + 0.4 * np.cos((TIMES.hour - 15) * np.pi / 12)) * (1 + 0.1 * np.cos(TIMES.day_of_year * np.pi / 9))
MW = (20 * SHAPE.to_numpy() * np.random.default_rng(0).normal(1, 0.005, len(TIMES))).round(3)
# Only near the peaks is the factor 0.8 in summer and 0.96 in winter.
MVAR = MW * np.where(MW < 27, 0.1, np.where(SUMMER, 0.75, 7 / 24))
STAMPED = 'clock = "+10:00"\nstamp = "start"\n'
SITE = 'timezone = "Australia/Brisbane"\nstations = { airport = 1 }\nlatitude = -27.5\nlongitude = 153.0\n'


def study(folder, sources, more="", first_year=2023):
    """`sources` holds the settings of each source of load, by its path."""
    days = pd.date_range(f"{first_year - 10}-07-01", f"{first_year + 1}-06-30")
    mean_c = 21 + 5 * np.cos(days.day_of_year * np.pi / 182.6) + np.random.default_rng(0).normal(0, 2, len(days))
    weather = pd.DataFrame({"station": "airport", "date": days, "tmax_c": mean_c + 5, "tmin_c": mean_c - 5})
    weather.to_csv(folder / "weather.csv", index=False)
    text = 'name = "test"\nclock = "+10:00"\n[[inputs.weather]]\npath = "weather.csv"\n'
    text += "".join(f"[[inputs.load]]\npath = '{path}'\n{own}\n" for path, own in sources.items())
    return write(folder / "study.toml", f"{text}[site_defaults]\n{SITE}{more}")


def save(path, site=None, **columns):
    frame = pd.DataFrame({"timestamp": TIMES, **columns})
    (frame.assign(site=site) if site else frame).to_csv(path, index=False)


def nem12(path, **channels):
    lines = ["100,NEM12,202407020000,FROM,TO"]
    for name, values in channels.items():
        meter, suffix = name.split("_")
        lines.append(f"200,{meter},E1,{suffix},{suffix},N1,S1,{'kWh' if suffix == 'E1' else 'kVArh'},30,")
        for date, day in zip(TIMES[::24], np.repeat(values * 500, 2).round(1).reshape(-1, 48), strict=True):
            lines.append(f"300,{date:%Y%m%d},{','.join(map(str, day))},A,,,20240702000000,")
    write(path, "\n".join([*lines, "900"]))


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder, mva = tmp_path_factory.mktemp("factors"), np.hypot(MW, MVAR)
    spiked = np.where((TIMES.day == 9) & (TIMES.hour == 3), 300, MW)
    save(folder / "a.csv", "spiked", demand_mw=spiked, kVAr=MVAR * 1000, **{"Rating (MVA)": 90})
    save(folder / "i.csv", "misread", demand_mw=MW, MVAr=np.where(TIMES.date == TIMES[MW.argmax()].date(), 90, MVAR))
    save(folder / "b.csv", "factor", demand_mw=MW, PF=MW / mva)
    save(folder / "c.csv", **{"wide (MVA)": mva, "wide (MW)": MW, "sunny MW": MW, "sunny MVAr": MVAR})
    rows = [pd.DataFrame({"timestamp": TIMES, "demand": own, "UOM": unit}) for own, unit in ((MW, "MW"), (mva, "MVA"))]
    pd.concat(rows).assign(site="rows").to_csv(folder / "d.csv", index=False)
    save(folder / "e.csv", "apparent", demand_mva=mva)
    save(folder / "f.csv", "converted", demand_mva=mva)
    save(folder / "g.csv", "stated", demand_mw=MW, MVAr=MVAR)
    save(folder / "h.csv", "bare", demand_mw=MW)
    nem12(folder / "real.nem", M1_E1=MW, M2_E1=MW)
    nem12(folder / "reactive.nem", M1_Q1=MVAR + 1, M1_K1=np.ones(len(MW)))
    write(folder / "pv.csv", "site,date,capacity_mw\nsunny,2020-01-01,10\nsunny,2040-01-01,10\n")
    sources = dict.fromkeys(["[abdfghi].csv"], STAMPED) | {
        "c.csv": f'{STAMPED}format = "column_per_site"',
        "e.csv": f"{STAMPED}power_factor = 1",
        "*.nem": 'format = "nem12"\nsites = { M1 = "meters", M2 = "meters" }',
    }
    more = """
        [sites]
        stated = { power_factor = 0.6, parent = "pair" }
        wide = { parent = "pair" }
        converted = { power_factor = 0.9 }
        [[inputs.pv_capacity]]
        path = "pv.csv"
    """
    return run_study(study(folder, sources, more), folder / "out", until=["power_factors"])


def factors(done, site):
    return done.table(PowerFactors).query("site == @site").set_index("season").loc[["summer", "winter"]]


@pytest.mark.parametrize("site", ["spiked", "misread", "factor", "wide", "rows", "meters", "sunny"])
def test_each_layout_gives_the_factor_at_the_peaks(done, site):
    assert factors(done, site)["power_factor"].tolist() == pytest.approx([0.8, 0.96], abs=1e-4)
    assert set(factors(done, site)["source"]) == {"measured"}


def test_reactive_power_is_per_mw_of_demand_before_pv(done):
    peak = TIMES[np.where(SUMMER, MW, 0).argmax()]
    pv_mw = done.table(PvHistory).query("site == 'sunny'").set_index("timestamp")["pv_mw"][peak]
    assert pv_mw > 2
    expected = 0.75 * MW[SUMMER].max() / (MW[SUMMER].max() + pv_mw)
    assert factors(done, "sunny")["mvar_per_mw"]["summer"] == pytest.approx(expected, rel=1e-3)


def test_a_stated_factor_wins_and_a_group_sums_reactive_power(done):
    assert factors(done, "stated")["mvar_per_mw"].tolist() == pytest.approx([4 / 3] * 2)
    assert factors(done, "pair")["mvar_per_mw"]["summer"] == pytest.approx((4 / 3 + 0.75) / 2, abs=1e-4)


def test_load_in_mva_comes_back_as_it_was_metered(done):
    load_mw = done.table(RawLoad).groupby("site")["demand_mw"].max()
    for site, source in (("apparent", "metered in MVA"), ("converted", "stated")):
        summer = factors(done, site).loc["summer"]
        assert load_mw[site] * np.hypot(1, summer["mvar_per_mw"]) == pytest.approx(np.hypot(MW, MVAR).max())
        assert summer["source"] == source
    warned = [(notice.site, notice.message) for notice in done.notices("power factor") if notice.level == "warning"]
    assert [(site, "adds the MVA of 'apparent'" in message) for site, message in warned] == [("total", True)]


def test_a_site_with_only_mw_has_a_factor_of_one(done):
    assert factors(done, "bare")[["power_factor", "mvar_per_mw", "source"]].to_numpy().tolist() == [[1, 0, "none"]] * 2
    assert "bare" not in set(done.table(ReactiveLoad)["site"])


@needs_shared
def test_mva_agrees_with_the_publishers_own_column_at_each_peak(tmp_path):
    paths = {path.name.split("_")[0]: path for path in sorted((SHARED / "data" / "energex").glob("*.csv"))}
    sources = {path: f'{STAMPED}constants = {{ site = "{site}" }}' for site, path in paths.items()}
    done = run_study(study(tmp_path, sources, first_year=2020), tmp_path / "out", until=["power_factors"])
    assert len(paths) == 3
    for site, path in paths.items():
        rows = pd.read_csv(path)
        dates = pd.to_datetime(rows["Date"], format="%d-%b-%y")
        for season, per_mw in factors(done, site)["mvar_per_mw"].items():
            year = int(factors(done, site)["detail"][season][-4:])
            own = rows[done.timeline.season_years_of(season, pd.DatetimeIndex(dates)) == year]
            peak = own.loc[own["MW"].idxmax()]
            assert peak["MW"] * np.hypot(1, per_mw) == pytest.approx(peak["MVA"], rel=0.005), (site, season)
