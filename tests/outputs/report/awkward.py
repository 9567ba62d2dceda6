"""A generated study in which every name that a user can give looks like code or a path."""

import json

import openpyxl
import pandas as pd

from tests.support.small_study import write_small_study

FORMULA, SCRIPT, QUOTE, PATH = SITES = ("=1+1", "<script>alert(1)</script>", "O'Connor", "../x")
GROUP = "<r>&</r>"
SCENARIO = "@high<i>"
SEASON = "wet/[hot]'<b>"
LOAD = "+<img src=x onerror=alert(2)>"
CAUSE = '=HYPERLINK("x")</svg><script>alert(3)</script>'
NAME = "</title><script>alert(4)</script>"

MORE = f"""
[seasons]
"{SEASON}" = [11, 12, 1, 2, 3, 4]
winter = [5, 6, 7, 8, 9, 10]

[sites."{FORMULA}"]
parent = "{GROUP}"
rating_mw = 30

[sites."{QUOTE}"]
parent = "{GROUP}"

[cleaning]
interpolate_under_hours = 1.5

[[inputs.outages]]
path = "outages.csv"
clock = "+10:00"

[[inputs.spot_load_forecast]]
path = "spot_loads.csv"

[[inputs.template]]
path = "form.xlsx"

[[inputs.template_mapping]]
path = "mapping.csv"
"""
MAPPING_COLUMNS = ["sheet", "cell", "table", "column", "site", "scenario", "season", "poe", "year", "unit"]
MAPPING = [
    ("Totals", "C2:E2", "energy_forecast", "year", "total", "central", "", "50", "", ""),
    ("Totals", "C3:E3", "energy_forecast", "energy_mwh", "total", "central", "", "50", "", "GWh"),
    ("totals", "$B$3", "energy_history", "metered_mwh", "total", "", "", "", "", ""),
    ("Zones", "B2:B3", "peak_forecast", "demand_mw", QUOTE, SCENARIO, SEASON, "POE10", "2025-26", "kW"),
    ("Zones", "A2", "peak_forecast", "site", FORMULA, "central", "winter", "50", "2026", ""),
]


def write_mapping(folder, rows, columns=MAPPING_COLUMNS):
    pd.DataFrame(rows, columns=columns).to_csv(folder / "mapping.csv", index=False)


def write_form(path):
    book = openpyxl.Workbook()
    totals = book.active
    totals.title = "Totals"
    totals["A3"], totals["F3"] = "Energy", "=SUM(C3:E3)"
    totals["C3"].number_format = "0.00"
    totals.merge_cells("A8:C8")
    book.create_sheet("Zones")
    book.save(path)


def write_awkward_study(folder):
    write_small_study(folder, SITES, years=3)
    for number, site in enumerate(SITES):
        load = pd.read_csv(folder / f"load_{number}.csv").assign(site=site)
        load.loc[load["timestamp"].between("2023-02-14 12", "2023-02-14 18"), "demand_mw"] = 0
        load.to_csv(folder / f"load_{number}.csv", index=False)
    drivers = pd.read_csv(folder / "drivers.csv").replace({"scenario": {"high": SCENARIO}})
    drivers.to_csv(folder / "drivers.csv", index=False)
    outages = {"site": SITES, "start": "2023-02-14 12:00", "end": "2023-02-14 18:00", "cause": CAUSE}
    pd.DataFrame(outages).to_csv(folder / "outages.csv", index=False)
    loads = {"site": [QUOTE], "scenario": "", "name": LOAD, "year": 2026, "capacity_mw": 10, "status": "proposed"}
    pd.concat([pd.DataFrame(loads), pd.DataFrame(loads | {"name": "-2+3", "status": "committed"})]).to_csv(
        folder / "spot_loads.csv", index=False
    )
    write_form(folder / "form.xlsx")
    write_mapping(folder, MAPPING)
    text = (folder / "study.toml").read_text().replace('"small"', json.dumps(NAME)).replace('"high"', f'"{SCENARIO}"')
    statuses = f'\n[adjustments.spot_load.include]\nproposed = ["{SCENARIO}"]\n'
    (folder / "study.toml").write_text(text + MORE + statuses)
    return folder
