"""Finds scenarios that come out in the reverse of their names' order, and the input that causes it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.core.wording import joined
from gridcast_pipeline.schemas.adjustment_registry import NAMES

TOPIC = "scenarios"
RANKS = {
    **dict.fromkeys(("low", "lower", "slow", "weak", "pessimistic", "downside"), -1),
    **dict.fromkeys(("central", "medium", "mid", "middle", "moderate", "base", "neutral", "expected", "reference"), 0),
    **dict.fromkeys(("high", "higher", "fast", "strong", "optimistic", "upside"), 1),
}
# Any other word may say what is high, as in `high_pv` or `low_price`, and then the name promises nothing of demand.
NEUTRAL_WORDS = {"case", "scenario", "growth", "demand", "load", "economic", "economy"}
# A share of the baseline. A judgement, which only sets off a warning: under it, two lines on a chart are one.
TOLERATED_CROSSING = 0.005
SITES_NAMED = 5


class Measure(NamedTuple):
    name: str
    column: str
    suffix: str
    """Of its columns."""
    unit: str


ENERGY = Measure("energy", "energy_mwh", "mwh", "MWh")
PEAK = Measure("peak demand", "demand_mw", "mw", "MW")
MINIMUM = Measure("minimum demand", "demand_mw", "mw", "MW")


class Cause(NamedTuple):
    kind: str
    """`adjustment` or `driver`."""
    name: str


class Reversal(NamedTuple):
    """Two POE50 rows of a forecast, of which the one that is named as lower is the higher."""

    measure: Measure
    lower: Mapping[Any, Any]
    higher: Mapping[Any, Any]
    share: float
    """The gap over the baseline."""


DriverEffects = Callable[[Measure, Mapping[Any, Any]], Mapping[str, float]]
"""What each driver adds to a row's baseline, in the row's unit."""


def rank_of(scenario: str) -> int | None:
    """Below zero for a name that promises low demand, and above for high. None for a name that implies no order."""
    words = [word for word in re.findall(r"[a-z]+|\d+", scenario.lower()) if word not in NEUTRAL_WORDS]
    if len(words) == 2 and words[0] == "very" and words[1] in RANKS:
        return 2 * RANKS[words[1]]
    return RANKS.get(words[0]) if len(words) == 1 else None


def ordered_pairs(scenarios: Sequence[str]) -> list[tuple[str, str]]:
    """Each two scenarios whose names put the first below the second."""
    ranks = {name: rank for name in scenarios if (rank := rank_of(name)) is not None}
    return [(lower, higher) for lower, higher in permutations(ranks, 2) if ranks[lower] < ranks[higher]]


def reversals(measure: Measure, forecast: pd.DataFrame, pairs: Iterable[tuple[str, str]]) -> Iterator[Reversal]:
    """The widest reversal of each pair at each site, if it is beyond TOLERATED_CROSSING.

    The gap is judged against the baseline, because a minimum, or energy net of PV, may be near zero.
    """
    middle = forecast[forecast["poe"] == 50]
    keys = [key for key in ("site", "season", "year") if key in middle]
    for pair in pairs:
        lower, higher = (middle[middle["scenario"] == name].sort_values(keys, ignore_index=True) for name in pair)
        size = np.maximum(lower[f"baseline_{measure.suffix}"].abs(), lower[measure.column].abs())
        shares: pd.Series[float] = (lower[measure.column] - higher[measure.column]) / size
        wide = shares[shares > TOLERATED_CROSSING]
        for place in wide.groupby(lower["site"]).idxmax():
            yield Reversal(measure, lower.loc[place].to_dict(), higher.loc[place].to_dict(), wide[place])


def driver_sums(contributions: Iterable[tuple[str, float]], drivers: Iterable[str]) -> dict[str, float]:
    """The sum of the terms that name each driver."""
    patterns = {name: re.compile(rf"(?<!\w){re.escape(name)}(?!\w)") for name in drivers}
    sums = dict.fromkeys(patterns, 0.0)
    for term, amount in contributions:
        for name, pattern in patterns.items():
            sums[name] += amount if pattern.search(term) else 0.0
    return sums


def _parts(reversal: Reversal, effects: DriverEffects) -> dict[Cause, float]:
    """How much of the gap each adjustment and driver makes."""
    measure, lower, higher, _ = reversal
    columns = {Cause("adjustment", name): f"{name}_{measure.suffix}" for name in NAMES}
    in_lower, in_higher = effects(measure, lower), effects(measure, higher)
    drivers = {Cause("driver", name): in_lower[name] - in_higher[name] for name in in_lower}
    return {cause: lower[column] - higher[column] for cause, column in columns.items()} | drivers


def cause_of(reversal: Reversal, effects: DriverEffects, in_energy: Callable[[Reversal], Reversal]) -> Cause | None:
    """The adjustment or driver that adds most to the gap.

    Demand that takes its level from energy names no driver, and an adjustment that moves the time of the peak shows in
    the baseline. So where no part makes half of a gap in demand, the largest part in that year's energy is the cause.
    """
    parts = _parts(reversal, effects)
    gap = reversal.lower[reversal.measure.column] - reversal.higher[reversal.measure.column]
    if reversal.measure is not ENERGY and max(parts.values()) < gap / 2:
        energy = in_energy(reversal)
        of_energy = _parts(energy, effects)
        # What is trivial in energy, such as batteries' losses, cannot be what moves demand.
        if max(of_energy.values()) > TOLERATED_CROSSING / 2 * abs(energy.lower["baseline_mwh"]):
            parts = of_energy
    largest = max(parts, key=parts.__getitem__)
    return largest if parts[largest] > 0 else None


def report(
    cause: Cause | None,
    found: Sequence[Reversal],
    sources: Sequence[str],
    main: str,
    growths: Mapping[tuple[str, str], float],
    notices: Notices,
) -> None:
    """One notice for all the reversals that have one cause. `sources` are the files or settings behind it.

    `growths` are those that decisions set, by site and scenario.

    More PV in a higher scenario is expected to deepen its minimum, so that alone gets only a note.
    """
    measures = [measure for measure in (ENERGY, PEAK, MINIMUM) if any(one.measure is measure for one in found)]
    widest = max((one for one in found if one.measure is measures[0]), key=lambda one: one.share)
    measure, lower, higher, _ = widest
    sites = sorted({one.lower["site"] for one in found})
    where = joined(sites) if len(sites) <= SITES_NAMED else f"{len(sites)} sites"
    when = f"{lower.get('season', ANNUAL)} {lower['year']}".removeprefix(f"{ANNUAL} ")
    places = 0 if measure is ENERGY else 1 if abs(lower[measure.column]) >= 100 else 2
    amounts = [f"{row[measure.column]:,.{places}f} {measure.unit} in {row['scenario']}" for row in (lower, higher)]
    message = (
        f"Scenarios come out in the reverse of their names' order in {joined([one.name for one in measures])} at "
        f"{where}: {lower['site']}'s POE50 {measure.name} for {when} is {amounts[0]}, but {amounts[1]}."
    )
    lower_growth, higher_growth = (growths.get((row["site"], row["scenario"])) for row in (lower, higher))
    if lower_growth is not None and lower_growth == higher_growth:
        message += " A decision gives both the same growth; its column scenario can give each its own."
    expected = measures == [MINIMUM] and cause == Cause("adjustment", "pv")
    (notices.note if expected else notices.warn)(TOPIC, f"{message} {_advice(cause, sources, main)}")


def _advice(cause: Cause | None, sources: Sequence[str], main: str) -> str:
    if cause is None:
        return "No one adjustment or driver causes it. Compare the two with `gridcast explain`."
    named = f"The cause is the {cause.name} {cause.kind}" + (f", from {joined(sources)}" if sources else "")
    if cause.kind == "adjustment":
        remedy = f'set adjustments.{cause.name}.scenario = "{main}" to follow one path in all'
    else:
        remedy = f"check the sign of its coefficient, which drivers.{cause.name}.sign limits"
    return f"{named}. Unless that is meant, give each scenario the path that suits its demand, or {remedy}."
