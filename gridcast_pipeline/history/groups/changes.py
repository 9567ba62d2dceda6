"""A group's openings and closures, and the steps that they make in its load."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOT, SLOTS, Floats
from gridcast_pipeline.history.groups.members import Member

TOPIC = "groups"
# Days are compared with the same weekday a year before.
YEAR_DAYS = 364
# The days after a change that measure its step. A judgement: more than one season's weather, yet few enough that the
# next change seldom falls in them.
STEP_DAYS = 182
# How far weather and uneven growth can move those days against the year before. A judgement: a few times the usual
# 1% of a year's energy.
STEP_NOISE = 0.03
# Only from this share of the group is a whole step further from no step than the noise of both.
LARGE_SHARE = 2 * STEP_NOISE
COLUMNS = ["member", "change", "date", "size_mw", "share", "outside_share", "restating_factor"]


def find_changes(members: Sequence[Member], first: int, daily_mw: Floats, days: pd.DatetimeIndex) -> pd.DataFrame:
    """The rows of GroupChanges. `daily_mw` is the group's mean load on each day, and `first` its first half-hour.

        load after / load before = 1 / (1 − outside × share) at an opening, and 1 − outside × share at a closure

    `outside` is found from the step that the group's load shows, earliest change first, so that each is measured on
    load from which the steps before it are gone. The ratio is also the restating factor. A new site is no part of the
    load that is fitted, so its factor is that × (1 − share). The method is gridcast's own.
    """
    events = [(one.start, "opened", one) for one in members if one.start > first]
    events += [(one.end, "closed", one) for one in members if one.status == "closed"]
    level_mw, rows = daily_mw.copy(), []
    for at, change, member in sorted(events, key=lambda event: (*event[:2], event[2].name)):
        opened = change == "opened"
        window = member.first_days if opened else member.last_days
        own_mw, group_mw = member.daily_mw[window], daily_mw[window]
        both = np.isfinite(own_mw + group_mw)
        size_mw = own_mw[both].mean() if both.any() else member.size_mw
        share = size_mw / group_mw[both].mean() if both.any() and group_mw[both].mean() > 0 else np.nan
        share, outside, factor = share if 0 <= share <= 1 else np.nan, np.nan, 1.0
        if LARGE_SHARE <= share < 1 and np.isfinite(step := _step(level_mw, at // SLOTS)):
            outside = _outside_share(step if opened else -step, share)
            factor = 1 / (1 - outside * share) if opened else 1 - outside * share
            level_mw[: at // SLOTS] *= factor
            factor *= 1 - share if member.status == "new" else 1
        rows.append((member.name, change, days[0] + at * SLOT, size_mw * (1 if opened else -1), share, outside, factor))
    return pd.DataFrame(rows, columns=COLUMNS)


def _step(daily_mw: Floats, day: int) -> float:
    """The median of log(load / load a year before) over the days after `day`, less its median in other years."""
    logs = np.log(np.where(daily_mw > 0, daily_mw, np.nan))
    later, growth = np.arange(YEAR_DAYS, len(logs)), logs[YEAR_DAYS:] - logs[:-YEAR_DAYS]
    across, known = (later > day) & (later < day + YEAR_DAYS), np.isfinite(growth)
    if not (across & known).any():
        return np.nan
    # Under two years of them, the other days may mostly span another change.
    usual = np.median(growth[known & ~across]) if (known & ~across).sum() >= 2 * YEAR_DAYS else 0.0
    return float(np.median(growth[across & known][:STEP_DAYS]) - usual)


def _outside_share(rise: float, share: float) -> float:
    """From the log of the group's load with the site over that without it. Within the noise of none or all, it is."""
    if rise < STEP_NOISE:
        return 0.0
    return 1.0 if rise > -np.log1p(-share) - STEP_NOISE else float(-np.expm1(-rise) / share)


def restating_factors(changes: pd.DataFrame, times: pd.DatetimeIndex) -> Floats:
    """For each time, the product of the restating factors of the changes after it."""
    factors = np.ones(len(times))
    for date, factor in tuples(changes, "date", "restating_factor"):
        factors[times < date] *= factor
    return factors


def restated_trace(trace: pd.DataFrame, column: str, changes: pd.DataFrame) -> pd.DataFrame:
    """A group's half-hourly table with the steps taken out of one column."""
    return trace.assign(**{column: trace[column] * restating_factors(changes, pd.DatetimeIndex(trace["timestamp"]))})


def restated_years(history: pd.DataFrame, changes: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """A group's EnergyHistory with the steps taken out of the columns that are fitted.

    restated MWh = MWh / the mean over the year's days of 1 / restating factor
    """
    factors = [1 / np.mean(1 / restating_factors(changes, timeline.year(year).days)) for year in history["year"]]
    return history.assign(**{name: history[name] * factors for name in ("normalised_mwh", "pv_mwh")})


def report_changes(group: str, changes: pd.DataFrame, notices: Notices) -> None:
    """Say which changes are steps in the group's load, and how much the others could hide."""
    steps = changes[changes["outside_share"] > 0]
    for member, change, date, size_mw, outside in tuples(steps, *COLUMNS[:4], "outside_share"):
        moved = "came from outside the group" if change == "opened" else "did not move to the group's other sites"
        doubt = "" if change == "opened" else " If only its meter stopped, the group's forecast is short by that much."
        notices.warn(
            TOPIC,
            f"{member} {change} on {date:%Y-%m-%d} with {abs(size_mw):,.1f} MW, of which {outside:.0%} {moved}. "
            f"That is a step in the history of '{group}', and not growth.{doubt}",
        )
    if len(unclear := changes[changes["outside_share"].isna()]):
        tell = notices.warn if unclear["share"].sum() >= LARGE_SHARE else notices.note
        tell(
            TOPIC,
            f"The load of '{group}' cannot show whether {len(unclear)} of its openings and closures, of "
            f"{unclear['size_mw'].sum():+,.1f} MW in all, moved load between its own sites. Any that came from outside "
            "or left is in its history as if it were growth. See group_changes.csv.",
        )
