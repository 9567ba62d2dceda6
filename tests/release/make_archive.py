"""Generates a small study, and packs what gridcast 0.1.0 makes of it into `made_by_0.1.0.tar.xz`.

The places are invented and every reading is generated here. Run it with the Python of an environment that holds
release 0.1.0. Manifests, the database and the run history record full paths, so it works in /srv/gridcast, which must
not exist, and removes that folder afterwards. The archive holds:

    study/      the study and its inputs
    out/        the store, results, database, run history, a backtest and the filing `2024-final`
    seal.txt    the seal that `gridcast publish` printed
"""

import lzma
import re
import shutil
import socket
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd

RELEASE = "0.1.0"
ARCHIVE = Path(__file__).with_name(f"made_by_{RELEASE}.tar.xz")
ROOT = Path("/srv/gridcast")
SITES = {"Northside": (20, "2019-07-01"), "Southside": (12, "2021-07-01")}
"""Each site's usual demand in MW, and its first day. One has years enough for a regression, the other for a trend."""
FIRST_YEAR, LAST_YEAR = 2020, 2025
"""Of the load. History ends a year sooner, so that `outturn` has a year to compare."""

STUDY = """\
# The places are invented, and all the data in this folder is generated.
name = "release"
clock = "+10:00"
last_history_year = 2024
horizon_years = 3
scenarios = ["central", "high"]

[[inputs.load]]
path = "load.csv"
clock = "+10:00"
stamp = "start"

[[inputs.weather]]
path = "weather.csv"

[[inputs.drivers]]
path = "drivers.csv"

[[inputs.outages]]
path = "outages.csv"
clock = "+10:00"

[[inputs.spot_load_forecast]]
path = "spot_load_forecast.csv"

[drivers.population]
sign = "+"

[energy]
method = "annual_regression"

[peak]
method = "daily_regression"

[peak.half_hourly]
simulations = 100

[site_defaults]
timezone = "Australia/Brisbane"
stations = { airport = 1.0 }
"""
OUTAGES = "site,start,end,cause\nNorthside,2023-03-14 09:00,2023-03-14 15:00,Storm\n"
SPOT_LOADS = "site,scenario,name,year,capacity_mw\nSouthside,,Cold store,2026,2\n"


def population(year, scenario="central"):
    """Relative to the first year. It grows unevenly, so that a regression can tell it from a trend."""
    extra = (1.01 if scenario == "high" else 1) ** np.maximum(year - 2024, 0)
    return 1.025 ** (year - FIRST_YEAR) * (1 + 0.015 * (year % 2)) * extra


def write_study(folder: Path) -> None:
    random = np.random.default_rng(0)
    days = pd.date_range("2014-07-01", f"{LAST_YEAR}-06-30")
    usual_c = 20 + 5 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 15) / 365)
    # Whole degrees and whole MW repeat, and so do the stored traces made from them, which keeps the archive small.
    mean_c = (usual_c + random.normal(0, 2, len(days))).round()
    half_range_c = random.integers(4, 7, len(days))
    weather = pd.DataFrame(
        {"station": "airport", "date": days, "tmax_c": mean_c + half_range_c, "tmin_c": mean_c - half_range_c}
    )
    hours = pd.date_range(f"{FIRST_YEAR - 1}-07-01", f"{LAST_YEAR}-06-30 23:00", freq="h")
    day = days.get_indexer(hours.normalize())
    shape = 1 + 0.25 * np.cos(2 * np.pi * (hours.hour.to_numpy() - 17) / 24)
    response = 1 + 0.03 * np.maximum(mean_c - 21, 0) + 0.02 * np.maximum(17 - mean_c, 0) - 0.1 * (days.day_of_week > 4)
    growth = population(hours.year.to_numpy() + (hours.month > 6))
    loads = []
    for site, (usual_mw, first_day) in SITES.items():
        demand_mw = usual_mw * growth * shape * (response + random.normal(0, 0.02, len(days)))[day]
        load = pd.DataFrame({"site": site, "timestamp": hours, "demand_mw": demand_mw.round().astype(int)})
        loads.append(load[hours >= first_day])
    loads[0].loc[loads[0]["timestamp"].between("2023-03-14 09:00", "2023-03-14 14:00"), "demand_mw"] = 0
    drivers = pd.DataFrame(
        {"site": "", "scenario": scenario, "year": year, "population": round(50_000 * population(year, scenario))}
        for scenario in ("central", "high")
        for year in range(FIRST_YEAR - 1, LAST_YEAR + 5)
    )
    folder.mkdir()
    pd.concat(loads).to_csv(folder / "load.csv", index=False)
    weather.to_csv(folder / "weather.csv", index=False, float_format="%.0f")
    drivers.to_csv(folder / "drivers.csv", index=False)
    for name, text in {"study.toml": STUDY, "outages.csv": OUTAGES, "spot_load_forecast.csv": SPOT_LOADS}.items():
        (folder / name).write_text(text)


def gridcast(*arguments: str) -> str:
    command = [sys.executable, "-m", "gridcast_pipeline", *arguments]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def check_neutral(files: list[Path]) -> None:
    """Stop if a file names the machine that made it."""
    places = {Path.home(), Path.cwd(), Path(sys.prefix), ARCHIVE.resolve().parent}
    tops = {"/".join(place.parts[1:2]) for place in places} - {"", ROOT.parts[1]}
    for path in files:
        content = path.read_bytes()
        found = [top for top in tops if f"/{top}/".encode() in content]
        # A short name turns up by chance in packed numbers, so it counts only as a word within text.
        host = re.escape(socket.gethostname().encode())
        if found or re.search(rb"[ -~]{8}(?<!\w)" + host + rb"(?!\w)[ -~]{2}", content):
            sys.exit(f"{path} holds a path or the name of this machine.")


def pack(files: list[Path]) -> None:
    with tarfile.open(ARCHIVE, "w:xz", preset=9 | lzma.PRESET_EXTREME) as archive:
        for path in files:
            member = archive.gettarinfo(path, path.relative_to(ROOT).as_posix())
            member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
            with path.open("rb") as content:
                archive.addfile(member, content)


def main() -> None:
    ROOT.mkdir()
    try:
        if (found := gridcast("--version").strip()) != f"gridcast {RELEASE}":
            sys.exit(f"This is {found}. Use an environment that holds {RELEASE}.")
        write_study(ROOT / "study")
        options = ("study", "--out", "out", "--executor", "serial")
        print(gridcast("backtest", *options, "--first-origin", "2023", "--method", "annual_regression"))
        print(gridcast("run", *options))
        printed = gridcast("publish", "out", "--as", "2024-final")
        (ROOT / "seal.txt").write_text(re.findall("[0-9a-f]{64}", printed)[0])
        files = sorted(path for path in ROOT.rglob("*") if path.is_file())
        check_neutral(files)
        pack(files)
    finally:
        shutil.rmtree(ROOT)


if __name__ == "__main__":
    main()
