"""Time zones, from the `tzdata` package alone, whose version every manifest records.

`ZoneInfo(name)`, pandas and Arrow all prefer the system's data, which differs from one machine and year to the next.
"""

from datetime import datetime, timedelta
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo


@cache
def zone_names() -> frozenset[str]:
    return frozenset((files("tzdata") / "zones").read_text(encoding="utf-8").split())


@cache
def time_zone(name: str) -> ZoneInfo:
    """The zone of one of `zone_names`. Use it only with `datetime`: pandas would look it up again by its name."""
    with files("tzdata").joinpath(f"zoneinfo/{name}").open("rb") as file:
        return ZoneInfo.from_file(file, key=name)


def standard_offset(name: str, year: int) -> str:
    """The zone's offset outside daylight saving in that year, as `+10:00`."""
    moments = [datetime(year, month, 1, tzinfo=time_zone(name)) for month in (1, 7)]
    return min(moments, key=lambda moment: moment.utcoffset() or timedelta()).isoformat()[-6:]
