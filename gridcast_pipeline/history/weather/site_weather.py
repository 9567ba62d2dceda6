"""Each site's weather, and each group's."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.history.weather import stations
from gridcast_pipeline.history.weather.candidates import Candidates
from gridcast_pipeline.history.weather.daily import TEMPERATURES
from gridcast_pipeline.history.weather.stations import lineage, spliced
from gridcast_pipeline.study.weather import Weather

# The share of the last year of load that must have weather. A judgement: below half, most of the year that forecasts
# start from could not be normalised.
MIN_RECENT_COVERAGE = 0.5
# A judgement: it lets 18 days pass, which barely move a year's normalised energy.
WARN_RECENT_COVERAGE = 0.95


def weather_of_sites(
    weather: pd.DataFrame,
    weights: Mapping[str, Mapping[str, float]],
    last_readings: Mapping[str, pd.Timestamp],
    history_end: pd.Timestamp,
    settings: Weather,
    notices: Notices,
    chosen: Collection[str] = (),
) -> Iterator[pd.DataFrame]:
    """Each site's rows of `site_weather`, from the weights of its stations.

    The sites whose stations were `chosen` get those stations' records as completed from others.
    """
    records = _records(weather, weights, history_end, settings, notices)
    named = {station for site, own in weights.items() if site not in chosen for station in own}
    # Where stations are chosen, every one in the files is tried.
    tried = {*records, *(weather["station"].unique() if chosen else ())}
    for closed in sorted(settings.successors):
        if tried.isdisjoint(lineage(closed, settings.successors)):
            notices.warn(stations.TOPIC, f"No site uses '{closed}' of weather.successors or its successor.")
    completed = {}
    if chosen:
        candidates = candidate_stations(weather, history_end, settings)
        for station in sorted({station for site in chosen for station in weights[site]}):
            completed[station] = candidates.completed(station, notices)
            stations.report_quality(station, completed[station], settings, notices)
    for station in records:
        if station in named:
            stations.report_quality(station, records[station], settings, notices)
            records[station] = stations.fill_short_gaps(station, records[station], settings.max_gap_days, notices)
    mixes: dict[tuple[bool, tuple[tuple[str, float], ...]], list[str]] = {}
    for site, own in weights.items():
        mixes.setdefault((site in chosen, tuple(sorted(own.items()))), []).append(site)
    problems = []
    for (was_chosen, recipe), sites in mixes.items():
        parts = {station: (completed if was_chosen else records)[station] for station, _ in recipe}
        mixed = stations.mix(list(parts.values()), [weight for _, weight in recipe])
        stations.report_stand_ins(mixed, parts, notices)
        problems += _check_recent(mixed, list(parts), max(last_readings[site] for site in sites), sites, notices)
        for site in sites:
            yield mixed.reset_index().assign(site=site)
    if problems:
        raise InputError(*problems)


def candidate_stations(weather: pd.DataFrame, history_end: pd.Timestamp, settings: Weather) -> Candidates:
    """Every station that has weather in history. A closed one and its successor are one, under the newest name.

    Their gaps are told only if they are chosen.
    """
    untold = Notices()
    read = stations.station_records(weather, set(weather["station"].unique()), history_end)
    if not read:
        message = 'stations is "auto", but no station has a maximum and a minimum before the end of history.'
        raise InputError(Problem(message, "Add earlier weather."))
    chains = {lineage(station, settings.successors) for station in read}
    joined = {chain[-1]: spliced(chain, read, untold) for chain in chains}
    return Candidates(
        {name: stations.fill_short_gaps(name, own, settings.max_gap_days, untold) for name, own in joined.items()}
    )


def weather_of_group(members: Iterable[tuple[pd.DataFrame, float]]) -> pd.DataFrame:
    """The mix of sites' weather, each with its weight."""
    records: list[pd.DataFrame] = []
    weights: list[float] = []
    for rows, weight in members:
        record = rows.drop(columns="site").set_index("date")
        # Many sites share their stations, so few distinct records are ever held.
        same = next((number for number, known in enumerate(records) if known.equals(record)), len(records))
        if same == len(records):
            records.append(record)
            weights.append(0.0)
        weights[same] += max(weight, 1e-9)
    return stations.mix(records, weights).reset_index()


def _records(
    weather: pd.DataFrame,
    weights: Mapping[str, Mapping[str, float]],
    history_end: pd.Timestamp,
    settings: Weather,
    notices: Notices,
) -> dict[str, pd.DataFrame]:
    """The record of each station that a site uses, spliced to any that it replaced."""
    chains = {station: lineage(station, settings.successors) for own in weights.values() for station in sorted(own)}
    read = stations.station_records(weather, set().union(*chains.values()), history_end)
    if absent := [station for station, chain in chains.items() if not read.keys() & set(chain)]:
        names = set(weather["station"].unique())
        raise InputError(
            *(_absent(station, [site for site in weights if station in weights[site]], names) for station in absent)
        )
    return {station: spliced(chain, read, notices) for station, chain in chains.items()}


def _absent(station: str, sites: list[str], known: set[str]) -> Problem:
    subject = f"Station '{station}', which is used by {_some(sites)},"
    if station in known:
        return Problem(
            f"{subject} has no day with both a maximum and a minimum before the end of history.",
            "Add its earlier weather, or choose another station.",
        )
    return Problem(f"{subject} is not in the weather files.", did_you_mean(station, known))


def _check_recent(
    mixed: pd.DataFrame, names: list[str], last_reading: pd.Timestamp, sites: list[str], notices: Notices
) -> list[Problem]:
    recent = pd.date_range(end=last_reading.normalize(), periods=365, unit="us")
    known = mixed.dropna(subset=TEMPERATURES).index
    share = recent.isin(known).mean()
    span = f" It runs from {known[0]:%Y-%m-%d} to {known[-1]:%Y-%m-%d}." if len(known) else ""
    message = (
        f"The weather of {_some([repr(name) for name in names])} covers {share:.0%} of the last year of load at "
        f"{_some(sites)}, which ends on {last_reading:%Y-%m-%d}.{span}"
    )
    remedy = (
        "Add the missing weather, name a closed station's successor under [weather.successors], or end history earlier."
    )
    if share < MIN_RECENT_COVERAGE:
        return [Problem(message, remedy)]
    if share < WARN_RECENT_COVERAGE:
        notices.warn(stations.TOPIC, f"{message} {remedy}")
    return []


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
