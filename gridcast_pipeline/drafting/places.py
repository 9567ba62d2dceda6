"""Evidence of where a network is: the names of its sites and stations, and which station its load follows."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from gridcast_pipeline.core.time_zones import standard_offset
from gridcast_pipeline.readers.dates import DAY
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.units import words_of

_STATE_ZONES = {
    "WA": "Perth",
    "NT": "Darwin",
    "SA": "Adelaide",
    "QLD": "Brisbane",
    "NSW": "Sydney",
    "VIC": "Melbourne",
    "TAS": "Hobart",
}
# The Bureau's station numbers begin with a rainfall district, and these are the last of each state's.
_LAST_DISTRICTS = (13, 15, 26, 45, 75, 90, 99)
# Load neither heats nor cools at about this mean temperature, and a season changes little within so many days.
COMFORT_C, SEASON_DAYS = 18, 15
FEWEST_DAYS = 90
# Weather from elsewhere explains a few percent of so many days by chance. A judgement.
LEAST_EXPLAINED = 0.08


@dataclass(frozen=True)
class Place:
    zone: str
    latitude: float
    longitude: float
    """Of the city that the zone is named after."""
    holidays: str
    evidence: str

    @property
    def standard_offset(self) -> str:
        return standard_offset(self.zone, 2024)


@cache
def _zones() -> dict[str, tuple[str, float, float]]:
    """Each IANA zone's country, latitude and longitude."""
    table = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    rows = re.findall(r"^(\w\w)\t([+-]\d\d)(\d\d)\d*([+-]\d{3})(\d\d)\d*\t(\S+)", table, re.MULTILINE)
    return {row[5]: (row[0], _degrees(row[1], row[2]), _degrees(row[3], row[4])) for row in rows}


def _degrees(whole: str, minutes: str) -> float:
    return round(int(whole) + int(whole[0] + minutes) / 60, 1)


def _place(zone: str, evidence: str) -> Place:
    country, latitude, longitude = _zones()[zone]
    state = next((f"-{state}" for state, city in _STATE_ZONES.items() if zone == f"Australia/{city}"), "")
    return Place(zone, latitude, longitude, country + state, evidence)


def of_region(site: str) -> Place | None:
    city = _STATE_ZONES.get(site.removesuffix("1")) if site.endswith("1") else None
    return _place(f"Australia/{city}", f"{site} is a region of the National Electricity Market.") if city else None


def _of_station(station: str, evidence: str) -> Place | None:
    if (number := re.fullmatch(r"(?:ASN00)?0(\d\d)\d{3}", station)) and int(number[1]):
        state = list(_STATE_ZONES)[int(np.searchsorted(_LAST_DISTRICTS, int(number[1])))]
        return _place(f"Australia/{_STATE_ZONES[state]}", f"{evidence} By the Bureau's numbering, that is in {state}.")
    words = f" {' '.join(words_of(station))} "
    named = [zone for zone in _zones() if f" {' '.join(words_of(zone.rpartition('/')[2]))} " in words]
    # Many zones are named after common words, such as Center, Wake and Easter.
    named = [zone for zone in named if zone.count("/") == 1 and not zone.startswith(("Pacific/Wake", "Antarctica"))]
    return _place(named[0], f"{evidence} It has the name of that zone's city.") if len(named) == 1 else None


def likely_place(traces: dict[str, "pd.Series[float]"], weather: pd.DataFrame) -> Place | None:
    if regions := [place for site in sorted(traces) if (place := of_region(site))]:
        return regions[0]
    if weather.empty:
        return None
    mean_c = weather.assign(c=weather[["tmax_c", "tmin_c"]].mean(axis=1)).pivot_table("c", "date", "station")
    if len(mean_c.columns) == 1:
        return _of_station(str(mean_c.columns[0]), f"The weather is that of '{mean_c.columns[0]}'.")
    votes = Counter(station for trace in traces.values() if (station := _followed(trace, mean_c)))
    zones = {station: place.zone if (place := _of_station(station, "")) else "" for station in votes}
    for zone, count in Counter(zones[station] for station in votes.elements()).most_common(1):
        stations = sorted(station for station in votes if zones[station] == zone)
        seen = f"Daily peaks follow the weather of {listed(stations, 3)} best, at {count} of {votes.total()} sites"
        return _of_station(stations[0], f"{seen} looked at.")
    return None


def _followed(trace: "pd.Series[float]", mean_c: pd.DataFrame) -> str | None:
    """The station whose heat and cold best explain how each weekday's peak differs from those of its fortnight."""
    peaks = trace.groupby(trace.index.to_numpy() // DAY).max()
    peaks.index = days = pd.to_datetime(peaks.index.to_numpy(), unit="D")
    peaks = peaks[days.day_of_week < 5]
    explained = {}
    for station, own_c in mean_c.items():
        above = own_c.reindex(peaks.index) - COMFORT_C
        rows = pd.DataFrame({"peak": peaks.rank(), "heat": above.clip(lower=0), "cold": above.clip(upper=0)}).dropna()
        if len(rows) >= FEWEST_DAYS:
            swings = (rows - rows.rolling(f"{SEASON_DAYS}D", center=True).mean()).to_numpy()
            fitted = swings[:, 1:] @ np.linalg.lstsq(swings[:, 1:], swings[:, 0])[0]
            explained[str(station)] = (fitted**2).sum() / ((swings[:, 0] ** 2).sum() or 1)
    return max((own for own in explained if explained[own] > LEAST_EXPLAINED), key=explained.__getitem__, default=None)


def is_northern(weather: pd.DataFrame) -> bool | None:
    """Whether mid-year is the warm season. None if the weather does not show it."""
    if weather.empty:
        return None
    months = pd.DatetimeIndex(weather["date"]).month
    lead_c = weather["tmin_c"][months.isin((6, 7, 8))].mean() - weather["tmin_c"][months.isin((12, 1, 2))].mean()
    return None if np.isnan(lead_c) else bool(lead_c > 0)
