"""The change in a forecast, split by what moved: starting level, weather response, trend, drivers, each decision and
each adjustment. The parts add up, whatever the methods of the two forecasts.
"""

from collections.abc import Iterator

from gridcast_pipeline.explain import bridge, causes, decided
from gridcast_pipeline.explain.causes import Pair
from gridcast_pipeline.explain.forecast_parts import adjustment_columns, measure_of
from gridcast_pipeline.explain.makeup import (
    BASE,
    DECIDED,
    GROWING,
    JOINT,
    TIMING,
    Key,
    Kind,
    Makeup,
    added,
    base_year,
    baseline_of,
    completed,
    largest,
    latest_mwh,
    makeup,
    makeup_at,
    only,
    scaled,
)
from gridcast_pipeline.explain.network import SITES, network_shares
from gridcast_pipeline.results.reading import Results, Row

START = BASE
WEATHER = Key(Kind.WEATHER)
STARTING = (Kind.BASE, Kind.SHIFT)


def split(pair: Pair, old: Row, new: Row) -> Makeup:
    """The parts of the new number less the old."""
    changes = {
        WEATHER if name == "weather_mwh" else Key(Kind.ADJUSTMENT, name): new.get(name, 0.0) - old.get(name, 0.0)
        for name in dict.fromkeys(adjustment_columns(new) + adjustment_columns(old))
    }
    is_sum = measure_of(new) == "energy" and pair.old.members(old["site"]) and pair.new.members(new["site"])
    return added([*(_of_sites(pair, old, new) if is_sum else [_of_baseline(pair, old, new)]), changes])


def _of_sites(pair: Pair, old: Row, new: Row) -> Iterator[Makeup]:
    for _, was, now in bridge.member_rows(pair, old, new):
        if was and now:
            yield _of_baseline(pair, was, now)
        else:
            yield {SITES: (baseline_of(now) if now else 0.0) - (baseline_of(was) if was else 0.0)}


def _of_baseline(pair: Pair, old: Row, new: Row) -> Makeup:
    """Both forecasts are measured from the later end of history, so a year that has become history is not growth.

        starting level   = new start − old start, and the growth that this adds at the old rates
        any part of growth = new − old × new start / old start
        weather response = new average demand × the change in the peak's multiple of it
        a transfer, or other sites in a group = the old baseline × their share of energy, out of the starting level

    So load that is 10% higher in every half-hour moves the starting level alone.
    """
    if not (change := baseline_of(new) - baseline_of(old)):
        return {}
    before, after = _rebased(pair.old, old, pair.origin), _rebased(pair.new, new, pair.origin)
    was, now = (sum(only(parts, STARTING).values()) for parts in (before, after))
    ratio = now / was if was > 0 < now else 1.0
    others = set(Kind) - set(STARTING)
    parts = added([only(after, others), scaled(only(before, others), -ratio)])
    parts |= scaled(network_shares(pair, old, new), baseline_of(old))
    if "season" in new and (then := times_average(pair.old, old)) and (shape := times_average(pair.new, new)):
        parts[WEATHER] = after[BASE] * (1 - then / shape)
    return _by_lone_cause(pair, old, new, completed(parts, change, START))


def _rebased(results: Results, row: Row, origin: int) -> Makeup:
    parts = makeup(results, row)
    if base_year(results, row) == origin:
        return parts
    # A leap day in the year that has become history is a part of the new start.
    grown = only(makeup_at(results, row, origin), GROWING if "season" in row else (*GROWING, Kind.TIMING))
    return added([parts, scaled(grown, -1), {Key(Kind.SHIFT): sum(grown.values())}])


def times_average(results: Results, row: Row) -> float | None:
    """The peak or minimum that a forecast starts from, over the average demand of the last year of history."""
    mwh, hours = latest_mwh(results, row), 24 * results.days(base_year(results, row))
    return makeup(results, row).get(BASE, 0.0) * hours / mwh if mwh and mwh > 0 else None


def _by_lone_cause(pair: Pair, old: Row, new: Row, parts: Makeup) -> Makeup:
    """Where only drivers or only decisions differ, the whole change is theirs, also what shows in the other parts.

    With the same history and model, the start differs only because adjustments have moved the time of the extreme.
    """
    change, decisions = sum(parts.values()), causes.decision_changes(pair, old, new)
    if pair.only_decisions and old["scenario"] == new["scenario"]:
        own = only(parts, DECIDED.values())
        rulings = [row for row in decisions if row["action"] not in (*DECIDED, "new_load")]
        elsewhere = [row for row in pair.decisions if row["action"] not in decided.ON_FORECASTS]
        if rulings or elsewhere:
            names = dict.fromkeys(row["name"] for row in rulings)
            return completed(own, change, Key(Kind.RULING, JOINT.join(names)))
        return completed(own, change, largest(own, TIMING))
    found, drivers = set(bridge.causes_of(pair, old, new, decisions)), only(parts, [Kind.DRIVER])
    if found == {bridge.DRIVERS} and drivers:
        return completed(drivers, change, largest(drivers, next(iter(drivers))))
    if found - {bridge.DRIVERS} == {bridge.TIMING} and all(row["action"] == "new_load" for row in decisions):
        return completed(drivers if bridge.DRIVERS in found else {}, change, TIMING)
    return parts
