"""What the zone after a time means: `Z`, `+10:00`, `GMT+10`, `AEST`, `DST` or `Australia/Sydney`."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Literal

from gridcast_pipeline.core.time_zones import time_zone
from gridcast_pipeline.study.base import offset_minutes

Meaning = int | Literal["local", "daylight", "unknown"]
"""Seconds ahead of UTC; or that the time is on the input's own clock, with or without a mark of daylight saving."""

_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?(?: ?[(\[]?[a-z][a-z_/ ]*[)\]]?)?")
# Hours ahead of UTC. Australia wrote EST, CST and WST before it wrote AEST, ACST and AWST.
_HOURS: dict[str, tuple[float, ...]] = {
    **dict.fromkeys(("z", "ut", "utc", "gmt", "wet"), (0,)),
    **{"aest": (10,), "aedt": (11,), "acst": (9.5,), "acdt": (10.5,), "awst": (8,), "awdt": (9,), "lhst": (10.5,)},
    **{"lhdt": (11,), "nzst": (12,), "nzdt": (13,), "wst": (8, 13), "wdt": (9,), "est": (-5, 10), "edt": (-4, 11)},
    **{"cst": (-6, 8, 9.5), "cdt": (-5, 10.5), "mst": (-7, 8), "mdt": (-6,), "pst": (-8, 8), "pdt": (-7,)},
    **{"akst": (-9,), "akdt": (-8,), "hst": (-10,), "ast": (-4, 3), "adt": (-3,), "nst": (-3.5,), "ndt": (-2.5,)},
    **{"bst": (1, 6), "ist": (1, 2, 5.5), "west": (1,), "cet": (1,), "cest": (2,), "eet": (2,), "eest": (3,)},
    **{"aedst": (11,), "acdst": (10.5,), "msk": (3,), "sast": (2,), "sgt": (8,), "hkt": (8,), "jst": (9,), "kst": (9,)},
}
# These name a place's time whatever the season, or the second turn of the repeated hour.
_PREVAILING = {"et", "ct", "mt", "pt", "ept", "cpt", "mpt", "ppt", "aet", "nzt", "std", "*"}


@lru_cache(1000)
def meaning(suffix: str, clock: str | None) -> Meaning:
    """`clock` is the input's. It settles an abbreviation that several places use, and is never overruled by a guess."""
    name = suffix.lower().strip("()[] ")
    is_zone = clock is not None and offset_minutes(clock) is None
    if written := _OFFSET.fullmatch(re.sub(r"^[a-z]+ [(\[]?(?=utc|gmt)", "", name)) or _OFFSET.fullmatch(
        suffix.lower()
    ):
        return int(f"{written[1]}1") * (int(written[2]) * 3600 + int(written[3] or 0) * 60)
    if name in ("", "local", "lt", "hrs") or (is_zone and name in (*_PREVAILING, str(clock).lower())):
        return "local"
    if name == "dst":
        return "daylight" if is_zone else "unknown"
    hours, own = _HOURS.get(name, ()), own_hours(clock) if clock else set()
    if len(hours) > 1:
        hours = tuple(hour for hour in hours if any(abs(hour - other) <= 1 for other in own))
        hours = tuple(hour for hour in hours if hour in own) or hours
        # In Australia the S stood for Summer as well as for Standard.
        if str(clock).startswith("Australia/") and hours and hours[0] in own:
            return "local"
    return round(hours[0] * 3600) if len(hours) == 1 else "unknown"


def is_zone(suffix: str) -> bool:
    name = suffix.lower().strip("()[] ")
    return name in _HOURS or name in (*_PREVAILING, "dst") or "/" in name


def doubt(suffix: str) -> tuple[str, str]:
    """Why a suffix has no meaning, as it goes on from the cell's content, and the clock that would give it one."""
    name = suffix.lower().strip("()[] ")
    if hours := _HOURS.get(name):
        offsets = " or ".join(offset_text(round(hour * 60)) for hour in hours)
        return f"has the zone abbreviation {name.upper()}, which may mean {offsets}", "the one that is meant"
    if is_zone(name):
        return f"has the zone suffix '{suffix}', which gives no offset from UTC", "the IANA zone of the times"
    return (
        f"ends in '{suffix}', which is not a known zone abbreviation",
        "the offset that is meant, and delete the suffix",
    )


def offset_text(minutes: int) -> str:
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}"


def own_hours(clock: str) -> set[float]:
    if (fixed := offset_minutes(clock)) is not None:
        return {fixed / 60}
    offsets = (datetime(2020, month, 1, tzinfo=time_zone(clock)).utcoffset() for month in (1, 7))
    return {(offset or timedelta()) / timedelta(hours=1) for offset in offsets}
