"""Spot loads and direct connections by name, for wherever they count in a site's forecast."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.traces import slot_label
from gridcast_pipeline.models.adjustments.spot_loads import METERED
from gridcast_pipeline.outputs.report.forecasts import Forecast, Read, Row, grouped, records
from gridcast_pipeline.outputs.report.wording import words
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes

NAMED = ("spot_load", "direct_connect")
"""The adjustments whose items are customers."""
LOADS_NAMED = 5

Items = dict[tuple[Any, ...], list[Row]]
"""By scenario, measure and season."""


@dataclass(frozen=True)
class Load:
    name: str
    adjustment: str
    values: list[float]
    """In each of the forecast's years, in its shown unit."""
    new_from: int | None
    """The first year in which a plan adds to it or takes from it. None if it only stays as metered."""
    cut: bool
    """Whether its plans take more than they add."""


def named_items(table: Read) -> Items:
    """A site's AdjustmentItems. One that has a shape gets its `profile`, by month and time of day."""
    items = table(AdjustmentItems)
    rows = list(records(items[items["adjustment"].isin(NAMED)]))
    profiles: dict[str, dict[tuple[int, str], float]] = {row["shape"]: {} for row in rows if row["shape"]}
    if profiles:
        shapes = table(AdjustmentShapes)
        for name, month, slot, factor in tuples(
            shapes[shapes["shape"].isin(profiles)], "shape", "month", "slot", "factor"
        ):
            profiles[name][month, slot_label(slot)] = factor
    return grouped((row | {"profile": profiles.get(row["shape"])} for row in rows), "scenario", "measure", "season")


def _at_the_time(item: Row, forecast: Forecast) -> float:
    """The item's shape at the time of the POE50 peak or minimum."""
    if not item["profile"]:
        return 1.0
    level = next(row for row in forecast.levels[item["scenario"], 50] if row["year"] == item["year"])
    return float(item["profile"][level["month"], level["time_of_day"]])


def loads_in(items: Items, forecast: Forecast, scenario: str) -> list[Load]:
    """The largest first."""
    measure, places = forecast.measure, {year: place for place, year in enumerate(forecast.years)}
    values: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0] * len(places))
    planned: dict[tuple[str, str], list[tuple[int, float]]] = defaultdict(list)
    for row in items.get((scenario, measure.name, forecast.season), ()):
        if row["year"] in places and (
            amount := row["quantity"] * row["factor"] * _at_the_time(row, forecast) * measure.scale
        ):
            key = row["item"], row["adjustment"]
            values[key][places[row["year"]]] += amount
            if not row["basis"].startswith(METERED):
                planned[key].append((row["year"], amount))
    loads = []
    for key, own in values.items():
        # A customer that is there from the start is not new for having a forecast of its own.
        plans = [] if key[1] == "direct_connect" and own[0] else planned[key]
        loads.append(Load(*key, own, min(plans)[0] if plans else None, sum(amount for _, amount in plans) < 0))
    return sorted(loads, key=lambda load: (-max(map(abs, load.values)), load.name))


def planned_loads(loads: list[Load], forecast: Forecast) -> str:
    """Like `Data centre from 2026-27; Mine from 2028-29`. Blank if there are none."""
    new = [(load.new_from, f"{load.name} cut" if load.cut else load.name) for load in loads if load.new_from]
    named = [f"{name} from {forecast.label(year)}" for year, name in sorted(new[:LOADS_NAMED])]
    return "; ".join(named) + (f"; and {len(new) - LOADS_NAMED} smaller" if len(new) > LOADS_NAMED else "")


def last_steps(loads: list[Load], forecast: Forecast, scenario: str) -> list[tuple[str, float]]:
    """The last year's baseline and adjustments, with the largest loads in place of their share of an adjustment."""
    named = sorted((load for load in loads if load.values[-1]), key=lambda load: not load.new_from)[:LOADS_NAMED]
    steps = []
    for part, values in forecast.build_up(scenario).items():
        own = [(load.name, load.values[-1]) for load in named if words(load.adjustment) == part]
        steps += own
        if not own:
            steps.append((part, values[-1]))
        elif abs(rest := values[-1] - sum(value for _, value in own)) > 1e-6:
            steps.append((f"Other {part.lower()}", rest))
    return steps
