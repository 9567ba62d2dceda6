"""Writes a whole study for a folder of files. Whatever the files do not state is left as a question."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.drafting.evidence import Answer
from gridcast_pipeline.drafting.kinds import Kind
from gridcast_pipeline.drafting.places import Place, is_northern, likely_place, of_region
from gridcast_pipeline.drafting.sources import Drafted, drafted_sources, write_source
from gridcast_pipeline.drafting.survey import Survey, survey
from gridcast_pipeline.drafting.writing import Draft
from gridcast_pipeline.readers.layouts.aemo_report import MARKET_CLOCK
from gridcast_pipeline.readers.names import commonest_spellings, name_key
from gridcast_pipeline.study.model import Study

REQUIRED = ("load", "weather")
HORIZON_YEARS = Study.model_fields["horizon_years"].default
# A site whose readings stop this long before another's has closed, and does not end history. A judgement.
CLOSED_AFTER = pd.Timedelta(days=3 * 365)
_SCENARIO_ORDER = {"low": -1, "high": 1}
_PRICE_WORDS = ("price", "tariff", "cost")


@dataclass(frozen=True)
class Drafting:
    """A study's text, and how it was arrived at."""

    draft: Draft
    sources: list[Drafted]
    left_out: dict[str, str]


def draft_study(folder: Path, home: Path, kinds: Mapping[str, Kind]) -> Drafting:
    """The study that is to lie in `home`, which must exist, for the files in `folder`."""
    found = _usable(survey(folder, home, kinds))
    if not found.finds:
        reasons = [Problem(reason, "", name) for name, reason in list(found.left_out.items())[:20]]
        remedy = "Give a folder of load and weather files, or start from `gridcast init` without --from."
        raise InputError(Problem("No file in it is recognised as an input.", remedy, str(folder)), *reasons)
    sources = sorted(drafted_sources(found.finds, home), key=lambda own: list(kinds).index(own.find.kind.name))
    loads = [own.trial for own in sources if own.find.kind.name == "load"]
    weather, spans = _rows(sources, "weather"), _spans(sources)
    place = likely_place({site: trial.trace(site) for trial in loads for site in trial.traces}, weather)
    draft = Draft()
    _opening(draft, home.name or "study")
    history_end = _timeline(draft, spans, weather, place, any(MARKET_CLOCK in trial.clocks for trial in loads))
    _scenarios_and_seasons(draft, sources, weather)
    for kind in REQUIRED:
        if all(own.find.kind.name != kind for own in sources):
            draft.table("inputs", kind, repeated=True)
            draft.ask("path", f"Where is the {kind}?", Answer(None, "No file of it was recognised."))
    for source in sources:
        write_source(draft, source, place)
    last_year = history_end.year + HORIZON_YEARS if history_end else None
    sites = sorted(set(spans["site"]))
    _drivers(draft, _rows(sources, "drivers"), sites, last_year)
    has_pv = _pv(draft, sources, last_year)
    _sites(draft, sites, sorted(set(weather.get("station", ()))), place, has_pv)
    if found.left_out:
        draft.lines += ["", "# These files are not in the study:"]
    for name, reason in found.left_out.items():
        draft.comment(f"- {name}: {reason}", indent="  ")
    return Drafting(draft, sources, found.left_out)


def _usable(found: Survey) -> Survey:
    """The Regulator's postcodes are of no use without the table that gives them to sites."""
    for find in [find for find in found.finds if "kw" in find.match.unstated]:
        found.finds.remove(find)
        found.left_out[find.name] = (
            "It has months by postcode, but not in kW, as the Regulator's file of capacity does."
        )
    if all(find.kind.name != "postcodes" for find in found.finds):
        for find in [find for find in found.finds if "postcodes" in find.match.unstated]:
            found.finds.remove(find)
            found.left_out[find.name] = (
                f'It is pv_capacity with format = "{find.format}", which needs [[inputs.postcodes]]: '
                "a table with the columns postcode, site and share."
            )
    return found


def _rows(sources: Sequence[Drafted], kind: str) -> pd.DataFrame:
    frames = [own.trial.rows for own in sources if own.find.kind.name == kind and len(own.trial.rows)]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _spans(sources: Sequence[Drafted]) -> pd.DataFrame:
    """`site, first, last`: the dates of each site's readings in each file of load."""
    rows = [
        (site, first, last - 1)
        for own in sources
        for (site, _), (first, last) in own.trial.spans.items()
        if own.find.kind.name == "load"
    ]
    spans = pd.DataFrame(rows, columns=["site", "first", "last"])
    return spans.assign(**{name: pd.to_datetime(spans[name], unit="s").dt.normalize() for name in ("first", "last")})


def _opening(draft: Draft, name: str) -> None:
    draft.comment(
        "A gridcast study of your own files, which stay where they are. Paths are relative to this file. What the "
        "files do not state is left as a question: a value that starts with a question mark. Delete the mark to accept "
        "the likely answer after it, or write another. `gridcast check` and `gridcast run` wait until all are answered."
    )
    draft.lines.append("")
    draft.set("name", name)


def _timeline(
    draft: Draft, spans: pd.DataFrame, weather: pd.DataFrame, place: Place | None, in_market_time: bool
) -> pd.Timestamp | None:
    clock = Answer(None, "")
    if in_market_time:
        clock = Answer(MARKET_CLOCK, "The load is in market time.")
    elif place:
        clock = Answer(place.standard_offset, f"This is standard time in {place.zone}.")
    draft.ask("clock", 'On which fixed offset from UTC, such as "+10:00", are days and years to be cut?', clock)
    draft.ask("year_end_month", "With which month, from 1 to 12, does your year end?", _year_end(spans, weather))
    if spans.empty:
        return None
    lasts = spans.groupby("site")["last"].max()
    last: pd.Timestamp = lasts[lasts > lasts.max() - CLOSED_AFTER].quantile(0.5, interpolation="higher")
    last = min(last, weather["date"].max()) if len(weather) else last
    # A file in UTC, or one that closes at midnight, may lack some hours of its last day.
    end = pd.offsets.MonthEnd().rollback(last + pd.Timedelta(days=1))
    draft.comment("The end of the last month that the weather and most sites' load cover.")
    draft.lines.append(f"history_end = {end:%Y-%m-%d}")
    draft.set("horizon_years", HORIZON_YEARS)
    return end


def _year_end(spans: pd.DataFrame, weather: pd.DataFrame) -> Answer:
    yearly = spans[(spans["last"] - spans["first"]).dt.days.between(360, 367)]
    if 2 * len(yearly) > len(spans):
        month = int((yearly["last"] - pd.Timedelta(days=2)).dt.month.mode().iloc[0])
        return Answer(month, "Most of the load comes in whole years that end with this month.")
    if is_northern(weather):
        return Answer(12, "The weather is northern, so a calendar year holds a whole summer.")
    return Answer(6, "A year that ends in June holds a whole southern summer.")


def _scenarios_and_seasons(draft: Draft, sources: Sequence[Drafted], weather: pd.DataFrame) -> None:
    met = Counter(name for own in sources for name in own.trial.rows.get("scenario", ()))
    met += Counter(
        cell
        for own in sources
        for column in own.find.sample.columns
        if column.words == {"scenario"}
        for cell in column.cells
    )
    if names := set(commonest_spellings(met).values()) - {""}:
        # Files often give only what differs from the main scenario.
        names |= {"central"} if set(map(name_key, names)) <= set(_SCENARIO_ORDER) else set()
        ordered = sorted(names, key=lambda name: (_SCENARIO_ORDER.get(name_key(name), 0), name))
        draft.set("scenarios", ordered, "As the files name them. `central`, or else the middle one, is the main one.")
    southern = Study.model_fields["seasons"].default
    northern = is_northern(weather)
    draft.table("seasons")
    shown = "No weather shows which months are warm, so these are southern."
    draft.comment(shown if northern is None else f"The weather is warmer in {'July' if northern else 'January'}.")
    for season, other in (("summer", "winter"), ("winter", "summer")):
        draft.set(season, southern[other if northern else season])


def _drivers(draft: Draft, rows: pd.DataFrame, sites: Sequence[str], last_year: int | None) -> None:
    wanted = set(map(name_key, sites))
    for name, own in rows.groupby("driver") if len(rows) else ():
        own = own[own["site"].map(name_key).isin({"", *wanted})]
        if lacking := set() if "" in set(own["site"]) else wanted - set(own["site"].map(name_key)):
            draft.lines.append("")
            draft.comment(f"The driver '{name}' has no values for {len(lacking)} of the sites, so no model uses it.")
            continue
        draft.table("drivers", str(name))
        is_price = any(word in str(name) for word in _PRICE_WORDS)
        answer = Answer("-", "Its name is that of a price.") if is_price else Answer("+", "Most drivers but prices do.")
        draft.ask("sign", 'Does demand rise ("+") or fall ("-") with it? Delete the table to leave it out.', answer)
        ends = own.groupby("site")["year"].max().min()
        if last_year and ends <= last_year:
            question = 'How is it to go on past its last value: by its "trend", or "flat"? Projections are better.'
            draft.ask("extend", question, Answer("trend", f"It ends with {ends:.0f}."))


def _pv(draft: Draft, sources: Sequence[Drafted], last_year: int | None) -> bool:
    if all(own.find.kind.name != "pv_capacity" for own in sources):
        return False
    rows = _rows(sources, "pv_capacity")
    if rows.empty or not last_year or rows.groupby("site")["date"].max().min().year <= last_year:
        draft.table("pv")
        question = 'How is PV capacity to go on past its last date: by its "trend", or "flat"? Projections are better.'
        draft.ask("extend", question, Answer("trend", "It does not reach the end of the forecast."))
    return True


def _sites(draft: Draft, sites: Sequence[str], stations: Sequence[str], place: Place | None, has_pv: bool) -> None:
    draft.table("site_defaults")
    draft.comment("With this table every site in the load files is forecast. [sites.NAME] says what differs.")
    if len(stations) == 1:
        draft.set("stations", {stations[0]: 1.0})
    else:
        draft.set("stations", "auto", "Each site gets the stations that best predict its daily peaks.")
    _place(draft, place, has_pv)
    for site in sites:
        if (own := of_region(site)) and place and own.zone != place.zone:
            draft.table("sites", site)
            _place(draft, own, has_pv)


def _place(draft: Draft, place: Place | None, has_pv: bool) -> None:
    zone = Answer(place.zone, place.evidence) if place else Answer(None, "")
    draft.ask("timezone", 'By which IANA zone, such as "Australia/Sydney", do the customers live?', zone)
    question = 'Whose public holidays do they keep, such as "AU-NSW" or "NZ"? Delete the line for none.'
    draft.ask("holidays", question, Answer(place.holidays, "It follows from the zone.") if place else Answer(None, ""))
    for name, towards in (("latitude", "north"), ("longitude", "east")) if has_pv else ():
        answer = Answer(getattr(place, name), "This is the zone's city.") if place else Answer(None, "")
        draft.ask(name, f"How many degrees {towards} do the sites lie? PV needs it.", answer)
