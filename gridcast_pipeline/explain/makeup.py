"""A baseline in the same few parts, whichever method or release made it, so that any two can be compared."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple
from weakref import WeakKeyDictionary

from gridcast_pipeline.explain import decided
from gridcast_pipeline.explain.forecast_parts import (
    AVERAGE_TERM,
    ENERGY_TERMS,
    FILED_TERM,
    contribution_of,
    energy_row,
    fitted_site,
    measure_of,
    model_row,
    term_rows,
)
from gridcast_pipeline.explain.periods import at, driver_path, middle_of
from gridcast_pipeline.explain.source_rows import drivers_named
from gridcast_pipeline.results.reading import Results, Row


class Kind(Enum):
    """In the order in which they are shown. WEATHER, RULING and the last two are parts of a change only."""

    BASE = auto()
    """The weather-corrected figure at the end of history."""
    SHIFT = auto()
    """A change of level that holds from the first year on."""
    WEATHER = auto()
    TREND = auto()
    DRIVER = auto()
    RULING = auto()
    """Decisions on history or on the method."""
    SET_LEVEL = auto()
    SET_GROWTH = auto()
    TIMING = auto()
    """The calendar, and the time at which a peak falls."""
    SITES = auto()
    ADJUSTMENT = auto()


class Key(NamedTuple):
    kind: Kind
    name: str = ""
    """The driver, the decision, the shift or the column."""


Makeup = dict[Key, float]

BASE, TREND, TIMING = Key(Kind.BASE), Key(Kind.TREND), Key(Kind.TIMING)
LATE = Key(Kind.SHIFT, "change already seen by the end of history")
OWN_LEVEL = Key(Kind.SHIFT, "the peak's own level")
FITTED = Key(Kind.SHIFT, "the fitted level")
JOINT = "' and '"
"""Between the names of decisions whose effects cannot be told apart."""
GROWING = (Kind.DRIVER, Kind.TREND, Kind.SET_GROWTH)
DECIDED = {"level": Kind.SET_LEVEL, "growth": Kind.SET_GROWTH}
# The words in which the methods, of any release, name such terms.
BASE_TERMS = re.compile(
    r"(.*: )?(underlying (energy|peak) .*|(fitted )?level of .*|percentiles of .*|constant|recent mean held"
    r"|weather, calendar and error .*|PV at the time of the peak.*)"
)
DATED_BASE = re.compile(r"underlying (?:energy|peak at the level) of (\d{4})")
TREND_TERMS = re.compile(r"(.*: )?((.* )?trend( in use| against energy)?|last_year|ARMA errors|alignment with .*)")
# In these a term's contribution is its whole size, and not its effect since the end of history.
WHOLE_METHODS, WHOLE_TERMS = ("annual_regression", "daily_regression"), "weather part: "
MEAN_YEAR_HOURS = 8766
# Every season and POE level of a site, and of its groups, asks for the same rows of energy.
_KNOWN: WeakKeyDictionary[Results, dict[tuple[str, int], Makeup]] = WeakKeyDictionary()


def makeup(results: Results, row: Row) -> Makeup:
    """The parts of the row's baseline, which add up to it."""
    known, key = _KNOWN.setdefault(results, {}), (row.table, row.number)
    if key not in known:
        known[key] = _makeup(results, row)
    return dict(known[key])


def _makeup(results: Results, row: Row) -> Makeup:
    site, terms, baseline = row["site"], term_rows(results, row), baseline_of(row)
    if measure_of(row) == "energy":
        if results.members(site) and (not terms or fitted_site(results, row) != site):
            level = row.pick("scenario", "year", "poe")
            rows = (own for member in results.members(site) for own in results.rows(row.table, member, **level))
            return completed(added(makeup(results, own) for own in rows), baseline)
        parts = _from_history(results, row, _shared_out(results, row, _of_terms(results, row, terms)))
    else:
        parts = _of_demand(results, row, terms)
    return completed(added([parts, _decided(results, row, parts)]), baseline)


def makeup_at(results: Results, row: Row, when: float) -> Makeup:
    """The makeup of the row's series at a time in the study's years, on straight lines from the end of history."""
    rows = results.rows(row.table, row["site"], **row.pick("scenario", "season", "poe"))
    times = sorted(((middle_of(results, own), own) for own in rows), key=lambda pair: pair[0])
    later, after = next(((time, own) for time, own in times if time >= when), times[-1])
    end = makeup(results, after)
    if before := [(time, own) for time, own in times if time < later]:
        earlier, start = before[-1][0], makeup(results, before[-1][1])
    else:
        earlier, start = base_year(results, row), only(end, set(Kind) - set(GROWING))
    share = min(max((when - earlier) / (later - earlier), 0), 1) if later > earlier else 1
    return added([scaled(start, 1 - share), scaled(end, share)])


def base_year(results: Results, row: Row) -> int:
    """The year that growth is counted from. It is not the last of history if that has too few readings."""
    terms = term_rows(results, row)
    if any(term["term"] in ENERGY_TERMS for term in terms) and (energy := energy_row(results, row)):
        terms = term_rows(results, energy)
    years = (int(found[1]) for term in terms if (found := DATED_BASE.fullmatch(term["term"])))
    return next(years, results.manifest.last_history_year)


def baseline_of(row: Row) -> float:
    return float(row["baseline_mwh" if "baseline_mwh" in row else "baseline_mw"])


def added(makeups: Iterable[Makeup]) -> Makeup:
    total: Makeup = defaultdict(float)
    for parts in makeups:
        for key, value in parts.items():
            total[key] += value
    return dict(total)


def scaled(parts: Makeup, factor: float) -> Makeup:
    return {key: factor * value for key, value in parts.items()}


def only(parts: Makeup, kinds: Collection[Kind]) -> Makeup:
    return {key: value for key, value in parts.items() if key.kind in kinds}


def completed(parts: Makeup, total: float, otherwise: Key = TIMING) -> Makeup:
    """The parts, with what they lack of the total put to `otherwise`."""
    return added([parts, {otherwise: total - sum(parts.values())}])


def largest(parts: Makeup, otherwise: Key) -> Key:
    return max((key for key in parts if parts[key]), key=lambda key: abs(parts[key]), default=otherwise)


def latest_mwh(results: Results, row: Row, net_of_pv: bool = False) -> float | None:
    """Weather-normalised energy without spot loads, in the year that growth is counted from."""
    past = results.row("energy_history", row["site"], year=base_year(results, row))
    return None if past is None else float(past["normalised_mwh"] + (0.0 if net_of_pv else past["pv_mwh"]))


def _of_terms(results: Results, row: Row, terms: Iterable[Row]) -> Makeup:
    return added({key: value} for term in terms for key, value in _term_parts(results, row, term))


def _term_parts(results: Results, row: Row, term: Row) -> Iterator[tuple[Key, float]]:
    name, value = term["term"], contribution_of(term)
    if name in (LATE.name, OWN_LEVEL.name):
        key = Key(Kind.SHIFT, name)
    elif BASE_TERMS.fullmatch(name):
        key = BASE
    elif TREND_TERMS.fullmatch(name):
        key = TREND
    else:
        drivers = drivers_named(results, [name])
        key = Key(Kind.DRIVER, " and ".join(drivers)) if drivers else TIMING
    if key.kind in GROWING and (term["method"] in WHOLE_METHODS or name.startswith(WHOLE_TERMS)):
        at_start = _at_start(results, row, term)
        yield BASE, at_start
        value -= at_start
    yield key, value


def _at_start(results: Results, row: Row, term: Row) -> float:
    """What a whole term contributed in the last year of history."""
    site, origin, when = fitted_site(results, row), results.manifest.last_history_year, middle_of(results, row)
    value = contribution_of(term)
    if term["term"] == "last_year":
        key = term.pick("scenario", "method", "term")
        return contribution_of(min(results.rows(term.table, site, **key), key=lambda own: own["year"]))
    if term["term"] == "trend":
        return float(value - term["coefficient"] * (when - origin))
    for driver in drivers_named(results, [term["term"]]):
        path = driver_path(results, site, row["scenario"], driver)
        if term["term"] == driver and origin in path:
            return float(term["coefficient"] * path[origin])
        if (now := at(path, when)) and origin in path:
            value *= path[origin] / now
    return value


def _shared_out(results: Results, row: Row, parts: Makeup) -> Makeup:
    """A site's share of the total's parts. The change in its share is a trend."""
    shares = {own["year"]: own["share"] for own in results.rows("energy_shares", row["site"])}
    if fitted_site(results, row) == row["site"] or row["year"] not in shares:
        return parts
    first = shares.get(results.manifest.last_history_year, shares[min(shares)])
    return completed(scaled(parts, first), shares[row["year"]] * sum(parts.values()), TREND)


def _from_history(results: Results, row: Row, parts: Makeup) -> Makeup:
    """A regression starts from its own fit. Its distance from the latest year is then a shift."""
    model = model_row(results, row)
    latest = latest_mwh(results, row, bool(model and model["net_of_pv"]))
    if latest is None or BASE not in parts or math.isclose(latest, parts[BASE], abs_tol=1e-4):
        return parts
    return parts | {BASE: latest, FITTED: parts[BASE] - latest}


def _energy_at(results: Results, row: Row) -> Makeup:
    energy = results.row("energy_forecast", row["site"], scenario=row["scenario"], poe=50)
    parts = makeup_at(results, energy, middle_of(results, row)) if energy else {}
    return only(parts, set(Kind) - {Kind.TIMING})


def _of_demand(results: Results, row: Row, terms: list[Row]) -> Makeup:
    """Where demand follows the energy forecast, its growth is shared out as energy's is."""
    values = {term["term"]: contribution_of(term) for term in terms}
    energy = _energy_at(results, row) if values.keys() & {AVERAGE_TERM, FILED_TERM} else {}
    if AVERAGE_TERM in values:
        total, energy_mwh = sum(values.values()), sum(energy.values())
        return scaled(energy, total / energy_mwh) if energy_mwh else {BASE: total}
    if FILED_TERM not in values:
        return _of_terms(results, row, terms)
    parts = _of_terms(results, row, (term for term in terms if term["term"] not in (FILED_TERM, LATE.name)))
    base_mwh = energy.pop(BASE, 0.0)
    grown = scaled(energy, parts.get(BASE, 0.0) / base_mwh) if base_mwh else {}
    return added([parts, completed(grown, values[FILED_TERM] + values.get(LATE.name, 0.0), largest(grown, TREND))])


def _decided(results: Results, row: Row, parts: Makeup) -> Makeup:
    """What decisions on growth and level add to the method's own parts."""
    own, decisions = sum(parts.values()), decided.on_baseline(results, row)
    if not decisions:
        return {}
    keys = {Key(DECIDED[decision["action"]], decision["name"]): decision for decision in decisions}
    if measure_of(row) == "energy":
        start = sum(only(parts, (Kind.BASE, Kind.SHIFT)).values())
        known = {
            key: own * (float(decision["value"]) * MEAN_YEAR_HOURS / start - 1) if start else 0.0
            for key, decision in keys.items()
            if key.kind is Kind.SET_LEVEL
        }
    elif only(parts, DECIDED.values()):
        known = {}
    else:
        energy = _energy_at(results, row)
        known = only(energy, DECIDED.values())
        method_mwh = sum(energy.values()) - sum(known.values())
        known = scaled(known, own / method_mwh) if method_mwh else {}
    growths = [key for key in keys if key.kind is Kind.SET_GROWTH] or list(keys)
    sizes = added([parts, known])
    return completed(known, baseline_of(row) - own, max(growths, key=lambda key: abs(sizes.get(key, 0.0))))
