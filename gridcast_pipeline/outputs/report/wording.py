"""How years, numbers and names are written for a reader."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from gridcast_pipeline.study.base import TOTAL

# `explain` and `diff` use these words too, and start without pandas.
if TYPE_CHECKING:
    from gridcast_pipeline.core.timeline import Timeline

_NAMES = {"pv": "Rooftop PV", "spot_load": "Spot loads", "direct_connect": "Direct connections"}
_NAMES |= {"vehicle": "Electric vehicles", "battery": "Batteries", "manual": "Manual entries"}
_NAMES |= {"new_site": "New sites", "timing": "Time of day", "group_limit": "Held to sites' sum"}
_NAMES |= {"netting": "Already in the trend", "planned_transfer": "Planned transfers"}
MAX_DECIMALS = 6


def year_label(timeline: "Timeline", year: int, season: str = "") -> str:
    return period_label(year, timeline.seasons.get(season), timeline.year_end_month)


def period_label(year: int, months: Sequence[int] | None, year_end_month: int) -> str:
    """`2024-25` for a season of those months, or else a year, that runs over New Year. `2025` for any other."""
    straddles = months[0] > months[-1] if months else year_end_month != 12
    return f"{year - 1}-{year % 100:02d}" if straddles else str(year)


def decimals(size: float) -> int:
    """Enough to show three or four figures of a number of this size."""
    if not size or not math.isfinite(size):
        return 1
    digits = math.floor(math.log10(abs(size))) + 1
    return 0 if digits > 3 else min(max(3 - digits, 1), MAX_DECIMALS)


def number(value: float, places: int | None = None, signed: bool = False) -> str:
    """Blank for a missing value."""
    if math.isnan(value):
        return ""
    places = decimals(value) if places is None else places
    rounded = round(value, places) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{places}f}".replace("-", "−")


def percent(share: float) -> str:
    return "" if math.isnan(share) else f"{number(100 * share, 1, signed=True)}%"


def share_of(share: float) -> str:
    """`4.2%` or `17%`: two figures, as a person would say it."""
    return f"{number(100 * share, 1 if abs(share) < 0.0995 else 0)}%"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def words(name: str) -> str:
    """One of our own names, such as `tariff_reform`, as it starts a sentence."""
    return _NAMES.get(name, capital(name.replace("_", " ")))


def site_title(site: str) -> str:
    return "All sites" if site == TOTAL else site


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
