"""Time zones, from the `tzdata` package alone, whose version every manifest records.

`ZoneInfo(name)`, pandas and Arrow all prefer the system's data, which differs from one machine and year to the next.
"""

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
