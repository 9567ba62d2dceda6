"""The parts of a change in starting level that are changes in the network: declared transfers, and a group's sites."""

from gridcast_pipeline.explain import causes
from gridcast_pipeline.explain.causes import Pair
from gridcast_pipeline.explain.makeup import BASE, JOINT, LATE, Key, Kind, Makeup, makeup
from gridcast_pipeline.results.reading import Results, Row

SITES = Key(Kind.SITES)


def network_shares(pair: Pair, old: Row, new: Row) -> Makeup:
    """Each as a share of the old forecast's underlying energy, and so an estimate for demand."""
    return {key: share for key, share in (_transfers(pair, old, new) | _sites(pair, old, new)).items() if share}


def _transfers(pair: Pair, old: Row, new: Row) -> Makeup:
    """What the transfers that differ restate in the last year of history that both forecasts have.

    A forecast that saw the load move late in its history has allowed for it already, as a late change of level.
    """
    rows = [row for row in causes.decision_changes(pair, old, new) if row["action"] == "transfer"]
    year = min(results.manifest.last_history_year for results in (pair.old, pair.new))
    was, now = (results.row("energy_history", new["site"], year=year) for results in (pair.old, pair.new))
    if not (rows and was and now) or (underlying_mwh := was["normalised_mwh"] + was["pv_mwh"]) <= 0:
        return {}
    share = (now["transfer_mwh"] - was["transfer_mwh"]) / underlying_mwh
    first_day = min(row["start"][:10] for row in rows)
    seen = _late_share(pair.old, old, year, first_day) - _late_share(pair.new, new, year, first_day)
    share -= min(max(seen, min(share, 0)), max(share, 0))
    return {Key(Kind.RULING, JOINT.join(dict.fromkeys(row["name"] for row in rows))): share}


def _late_share(results: Results, row: Row, year: int, day: str) -> float:
    if results.manifest.last_history_year != year or str(results.manifest.last_day) < day:
        return 0.0
    parts = makeup(results, row)
    return parts.get(LATE, 0.0) / parts[BASE] if parts.get(BASE) else 0.0


def _sites(pair: Pair, old: Row, new: Row) -> Makeup:
    before, after = set(pair.old.members(old["site"])), set(pair.new.members(new["site"]))
    if before == after or not (whole_mwh := causes.underlying_mwh(pair.old, old, pair.origin)):
        return {}

    def mwh(results: Results, row: Row, sites: set[str]) -> float:
        return sum(causes.underlying_mwh(results, row, pair.origin, site) or 0.0 for site in sorted(sites))

    return {SITES: (mwh(pair.new, new, after - before) - mwh(pair.old, old, before - after)) / whole_mwh}
