"""Where history ends, and which sites have enough of it to be forecast."""

from collections.abc import Collection, Mapping

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import ANNUAL, Period, Timeline, period_ending
from gridcast_pipeline.history.cleaning.coverage import period_coverage, reaches_end, sites_holding
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.model import Study

TOPIC = "scope"
# How far back to look for the number of sites that a complete year should have. A judgement: long enough to span late
# deliveries of data, and short enough to forget substations that closed.
RECENT_YEARS = 3


def as_known(coverage: pd.DataFrame, months: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """Reading coverage as it would be if there were no readings after the end of history."""
    known = coverage[(coverage["year"] <= timeline.last_history_year) & (coverage["coverage"] > 0)]
    if timeline.extra_months:
        unfinished = period_coverage(timeline.known(months, "month"), timeline.year(timeline.latest_year))
        known = pd.concat([known, unfinished.reset_index().assign(year=timeline.latest_year, complete=False)])
    known = known.sort_values(["site", "year"], ignore_index=True)
    is_last = ~known["site"].duplicated(keep="last")
    return known.assign(complete=known["complete"] & (~is_last | _read_to_end(known, timeline.year_end_month)))


def _read_to_end(coverage: pd.DataFrame, year_end_month: int) -> pd.Series:
    rows = zip(coverage["last_reading"], coverage["year"], strict=True)
    reached = [pd.notna(last) and reaches_end(last, period_ending(ANNUAL, year, year_end_month)) for last, year in rows]
    return pd.Series(reached, index=coverage.index, dtype=bool)


def last_complete_year(coverage: pd.DataFrame, year_end_month: int, notices: Notices) -> int:
    """The latest year that is complete at half of the sites or more, leaving out sites that ended long before.

        the latest y with  n(y) ≥ max(n(y − RECENT_YEARS), …, n(y)) / 2,  where n counts the sites complete in a year

    The rule is gridcast's own. A few sites with newer data should not end history in a year that most sites lack.
    """
    counts = coverage[coverage["complete"] & _read_to_end(coverage, year_end_month)].groupby("year").size()
    if counts.empty:
        best = coverage.sort_values(["coverage", "year", "site"]).tail(1).to_dict("records")
        nearest = "".join(f" The nearest is {row['year']} at {row['site']}, where {row['reason']}." for row in best)
        remedy = f"Give at least one whole year, or check year_end_month (now {year_end_month})."
        raise InputError(Problem(f"No site has a complete year of load.{nearest}", remedy))
    year: int = max(year for year in counts.index if 2 * counts[year] >= counts.loc[year - RECENT_YEARS : year].max())
    if year < counts.index[-1]:
        notices.warn(
            TOPIC,
            f"History ends with {year}, because {counts.index[-1]} is complete at only {counts.iloc[-1]} of the sites. "
            "Set last_history_year to choose another year.",
        )
    elif coverage["year"].max() > year:
        notices.note(TOPIC, f"History ends with {year}, the last complete year. Later readings are not used.")
    return int(year)


def check_chosen_year(known: pd.DataFrame, year: int, notices: Notices) -> None:
    """Refuse a `last_history_year` without readings, and warn of one that no site completes."""
    in_year = known[known["year"] == year]
    if in_year.empty:
        remedy = "Choose a year that has load, or leave it out to use the last complete year."
        latest = f" The latest before it is in {known['year'].max()}." if len(known) else ""
        raise InputError(
            Problem(f"last_history_year is {year}, but no site has a reading in that year.{latest}", remedy)
        )
    if not in_year["complete"].any():
        notices.warn(
            TOPIC,
            f"last_history_year is {year}, but no site has the whole of that year: the last reading is on "
            f"{in_year['last_reading'].max():%Y-%m-%d}, and at most {in_year['coverage'].max():.0%} of it is covered. "
            "It is left out of annual fits, unless energy.part_year estimates it.",
        )


def check_chosen_end(months: pd.DataFrame, timeline: Timeline, notices: Notices) -> None:
    """Refuse a `history_end` in a month without readings, and warn of one that they stop short of.

    A season that ends in between would be neither in the history nor in the forecast.
    """
    known, stated = timeline.known(months, "month"), f"history_end is {timeline.last_day:%Y-%m-%d}"
    if known.empty:
        raise InputError(Problem(f"{stated}, but no site has a reading by then.", "Choose a later month."))
    last = known["last_reading"].max()
    if reaches_end(last, timeline.last_twelve_months):
        return
    month = _month_of(last)
    reached = (month.end if reaches_end(last, month) else month.start) - pd.Timedelta(days=1)
    message = f"{stated}, but the last reading by then is on {last:%Y-%m-%d}."
    remedy = f"Add the later load, or write history_end = {reached:%Y-%m-%d}."
    if month.end < timeline.history_end:
        raise InputError(Problem(message, remedy))
    notices.warn(TOPIC, f"{message} {remedy}")


def _month_of(time: pd.Timestamp) -> Period:
    return period_ending("", time.year, time.month, 1)


def report_unused_seasons(
    months: pd.DataFrame, sites: Collection[str], timeline: Timeline, study: Study, notices: Notices
) -> None:
    """Warn if half of the sites or more have readings for a whole season after the end of history.

    A `last_history_year` that leaves a whole year unused is a forecast from a past origin, so it gets only a note.
    """
    later = months[(months["month"] >= timeline.history_end) & months["site"].isin(sites)]

    def is_held(period: Period) -> bool:
        if period.start < timeline.history_end:
            return False
        return 2 * len(sites_holding(later, period, study.cleaning.min_coverage)) >= len(sites)

    years = range(timeline.last_history_year, later["month"].max().year + 1) if len(later) else range(0)
    periods = [timeline.season(season, year) for season in timeline.seasons for year in years]
    unused = sorted(filter(is_held, periods), key=lambda period: period.end)
    if not unused:
        return
    after = map(_month_of, sorted(set(later.loc[later["month"] >= unused[-1].end, "month"]), reverse=True))
    last_day = next(filter(is_held, after), unused[-1]).end - pd.Timedelta(days=1)
    names = [f"{period.season} {period.year}" for period in unused]
    named = " and ".join(names) if len(names) <= 2 else f"{len(names)} seasons, up to {names[-1]}"
    instead = ", in place of last_history_year" if study.last_history_year else ""
    from_the_past = study.last_history_year and any(is_held(timeline.year(year)) for year in years)
    (notices.note if from_the_past else notices.warn)(
        TOPIC,
        f"History ends on {timeline.last_day:%Y-%m-%d}, so the forecast ignores load that the files hold for the whole "
        f"of {named}. To use it, write history_end = {last_day:%Y-%m-%d} in the study{instead}.",
    )


def ended_early(known: pd.DataFrame, ended_after_days: int) -> dict[str, str]:
    """The reason for each site whose readings stop long before the others'."""
    last_readings = known.groupby("site")["last_reading"].max()
    ended = last_readings[last_readings < last_readings.max() - pd.Timedelta(days=ended_after_days)]
    return {str(site): f"its usable readings end on {last:%Y-%m-%d}" for site, last in ended.items()}


def choose_sites(coverage: pd.DataFrame, year: int, set_aside: Mapping[str, str], ended: Mapping[str, str]) -> Scope:
    """The scope of the sites that have a complete year, and have neither ended nor been set aside already."""
    complete = coverage[coverage["complete"]].sort_values(["site", "year"])
    lacking = set(coverage["site"]) - set(complete["site"])
    set_aside = dict(
        sorted((dict.fromkeys(lacking, "it has no complete year of usable load") | {**set_aside, **ended}).items())
    )
    size_mw = complete[~complete["site"].isin(set_aside)].groupby("site")["typical_mw"].last()
    if size_mw.empty:
        reasons = "; ".join(f"{site}: {reason}" for site, reason in list(set_aside.items())[:10])
        remedy = "Give a site at least one whole year that ends by last_history_year."
        raise InputError(Problem(f"No site can be forecast from history up to {year} ({reasons}).", remedy))
    largest_first = tuple(size_mw.sort_values(ascending=False, kind="stable").index)
    read = set(coverage["site"][coverage["last_reading"].notna()]) & set_aside.keys()
    closed, new = ({TOTAL: tuple(sorted(sites))} for sites in (read & ended.keys(), read - ended.keys()))
    return Scope(year, tuple(sorted(largest_first)), {TOTAL: largest_first}, set_aside, closed=closed, new=new)


def report_set_aside(scope: Scope, coverage: pd.DataFrame, notices: Notices) -> None:
    """Warn of each site that is not forecast, and say what its groups assume of it."""
    size_mw = coverage.sort_values("year").groupby("site")["typical_mw"].last().dropna()
    closed = {site for sites in scope.closed.values() for site in sites}
    for site, reason in scope.set_aside.items():
        size = f" (typically {size_mw[site]:,.1f} MW when last read)" if site in size_mw else ""
        if site in closed:
            outcome = (
                f"It is taken to have closed, so its load{size} is in its groups' history until then, and not after. "
                "If only its meter stopped, raise cleaning.ended_after_days to have it forecast and its gap estimated."
            )
        elif site in scope.unforecast:
            outcome = f"Its groups' forecasts hold its load{size} at its latest level, in the new_site columns."
        else:
            outcome = "Its readings are in no group's history or forecast."
        notices.warn(TOPIC, f"{site} is not forecast: {reason}. {outcome}", site)
