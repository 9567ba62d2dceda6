"""What came of each decision, judged from the tables that it should have changed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.history.cleaning.doubts import LASTING_STEP, PASSING_SHIFT
from gridcast_pipeline.history.cleaning.filling import Method
from gridcast_pipeline.history.cleaning.flags import DISCARDED, SWITCHING, TRANSFER
from gridcast_pipeline.history.level_steps import NEAR_DAYS
from gridcast_pipeline.schemas.adjustments import AdjustmentItems
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import Corrections, InputCorrections
from gridcast_pipeline.schemas.decisions import DecidedSteps, ForecastRulings
from gridcast_pipeline.schemas.energy import AdjustedForecast
from gridcast_pipeline.schemas.findings import Findings
from gridcast_pipeline.study.decisions import LOAD

Row = Mapping[Any, Any]
ON_READINGS = ("keep", "discard", "switching")
HOUR = pd.Timedelta(hours=1)


class Outcome(NamedTuple):
    applied: bool
    words: str


@dataclass(frozen=True)
class Evidence:
    table: Callable[[Schema, str], pd.DataFrame]
    """A site's rows, or with a blank site every row."""
    scope: Scope
    timeline: Timeline


def outcome_of(row: Row, evidence: Evidence) -> Outcome:
    """Of one row of DecisionRows."""
    action, scope, site = row["action"], evidence.scope, row["site"]
    if action == "seen":
        return _seen(row, evidence)
    if action == "keep" and (kept := _kept_inputs(row, evidence)):
        of_load = _readings(row, evidence)
        return Outcome(True, f"{of_load.words}, and {kept}" if of_load.applied else kept)
    if action != "new_load" and row["start"] >= evidence.timeline.history_end:
        return Outcome(False, "it is after the end of history")
    if site in scope.planned and action not in ("new_load", "transfer", *ON_READINGS):
        return Outcome(False, "the site has no model, as its load is to come from others")
    # A closed or new site's readings are repaired for its groups, and any site can hand its load to another.
    used = site in scope.with_forecasts or action == "transfer" or (action in ON_READINGS and site in scope.unforecast)
    if site and not used:
        return Outcome(False, f"the site is not forecast, as {scope.set_aside[site]}")
    return JUDGES[action](row, evidence)


def warn_if_idle(row: Row, outcome: Outcome, topic: str, notices: Notices) -> None:
    if not outcome.applied:
        message = f"The decision '{row['name']}' matches nothing and has no effect, because {outcome.words}."
        # Findings age out every year, and a `seen` changed nothing while its finding stood.
        tell = notices.note if row["action"] == "seen" and row["finding"] else notices.warn
        tell(topic, f"{message} Mend it, or delete it.", row["site"])


def _seen(row: Row, evidence: Evidence) -> Outcome:
    scope = evidence.scope
    if row["site"] not in ("", *scope.with_forecasts, *scope.set_aside, *scope.groups):
        return Outcome(False, "the study has no such site")
    if row["finding"] and not (evidence.table(Findings, "")["id"] == row["finding"]).any():
        return Outcome(False, f"there is no finding {row['finding']} now")
    return Outcome(True, "no change")


def _kept_inputs(row: Row, evidence: Evidence) -> str:
    """Which inputs other than load a `keep` has left as they were read. Their rows hold its reason."""
    rows = evidence.table(InputCorrections, row["site"])
    rows = rows[(rows["method"] == Method.KEPT.label) & (rows["start"] >= row["start"]) & (rows["end"] <= row["end"])]
    names = sorted(set(rows.loc[rows["detail"].str.endswith(row["reason"]), "input"]))
    return f"what was flagged in {' and '.join(names)} is kept" if names else ""


def _readings(row: Row, evidence: Evidence) -> Outcome:
    rows, action = evidence.table(Corrections, row["site"]), row["action"]
    if action == "keep":
        rows, done, why = rows[rows["method"] == Method.KEPT.label], "kept", "no fault is flagged then"
        if str(row["value"]).casefold() not in ("", LOAD):
            return Outcome(False, f"it covers no whole fault of {row['value']}")
    elif action == "discard":
        rows, done, why = rows[rows["reason"] == DISCARDED], "discarded", "the site has no readings then"
    else:
        rows, done, why = rows[rows["reason"] == SWITCHING], "restated", "there are too few readings in and around it"
    rows = rows[(rows["start"] < row["end"]) & (rows["end"] > row["start"])]
    if rows.empty:
        return Outcome(False, why)
    hours = ((rows["end"].clip(upper=row["end"]) - rows["start"].clip(lower=row["start"])) / HOUR).sum()
    where = f" at {count} sites" if (count := rows["site"].nunique()) > 1 else ""
    return Outcome(True, f"{hours:,.1f} hours of readings{where} are {done}")


def _last(row: Row) -> pd.Timestamp:
    last: pd.Timestamp = row["end" if pd.notna(row["end"]) else "start"]
    return last


def _transfer(row: Row, evidence: Evidence) -> Outcome:
    last = _last(row) + 24 * HOUR
    told = ((row["site"], f"goes to {row['to_site']}"), (row["to_site"], f"of {row['site']} is added"))
    for site, words in told:
        rows = evidence.table(Corrections, site)
        rows = rows[
            (rows["reason"] == TRANSFER) & (rows["end"] <= last) & rows["detail"].str.contains(words, regex=False)
        ]
        if len(rows):
            share = rows.sort_values("end", kind="stable")["detail"].iloc[-1].partition(" ")[0]
            return Outcome(True, f"{share} of the earlier load of {row['site']} is restated at {row['to_site']}")
    return Outcome(False, "history has too few readings around it to measure or move it")


def _step(row: Row, evidence: Evidence) -> Outcome:
    sites = [row["site"], *filter(None, [row["to_site"]])]
    steps = pd.concat(evidence.table(DecidedSteps, site) for site in sites)
    steps = steps[(steps["name"] == row["name"]) & (steps["start"] == row["start"])]
    if len(steps):
        sizes = ", ".join(
            f"{np.expm1(c):+.1%} at {site}" for site, c in zip(steps["site"], steps["change"], strict=True)
        )
        taken = "a step, and keeps it out of its trends" if row["action"] == "step" else "no step, but growth"
        return Outcome(True, f"combined takes {sizes} for {taken}")
    near, last = pd.Timedelta(days=NEAR_DAYS), _last(row)
    doubts = pd.concat(evidence.table(Corrections, site) for site in sites)
    doubts = doubts[doubts["reason"].isin([LASTING_STEP, PASSING_SHIFT])]
    if ((doubts["start"] <= last + near) & (doubts["end"] >= row["start"] - near)).any():
        return Outcome(True, "no change, as combined has no step there in the years that it fits")
    if row["action"] == "step":
        return Outcome(False, "the years that combined fits have too few readings on one side of it")
    return Outcome(False, f"no step was found within {NEAR_DAYS} days of it")


def _growth_or_level(row: Row, evidence: Evidence) -> Outcome:
    rulings = evidence.table(ForecastRulings, row["site"])
    own = rulings[(rulings[["name", "action", "value"]] == [row["name"], row["action"], row["value"]]).all(axis=1)]
    if own.empty:
        return Outcome(False, "a decision for a named site or scenario outranks it everywhere")
    value, sites = float(row["value"]), own["site"].nunique()
    if row["action"] == "growth":
        return Outcome(True, f"the baseline grows {100 * value + 0.0:g}% a year" + f" at {sites} sites" * (sites > 1))
    start_mw = evidence.table(AdjustedForecast, row["site"])["start_mw"].iloc[0]
    return Outcome(True, f"the baseline starts from an average of {value:,g} MW, in place of {start_mw:,.2f} MW")


def _new_load(row: Row, evidence: Evidence) -> Outcome:
    items = evidence.table(AdjustmentItems, row["site"])
    items = items[(items["adjustment"] == "spot_load") & (items["item"] == row["name"])]
    year = evidence.timeline.years_of(pd.DatetimeIndex([row["start"]]))[0]
    if items.empty or year not in evidence.timeline.forecast_years:
        return Outcome(False, f"it starts in {year}, which is not a forecast year")
    return Outcome(True, f"a spot load with a capacity of {float(row['value']):,g} MW counts from {year}")


JUDGES: dict[str, Callable[[Row, Evidence], Outcome]] = dict.fromkeys(ON_READINGS, _readings) | {
    "transfer": _transfer,
    "step": _step,
    "no_step": _step,
    "growth": _growth_or_level,
    "level": _growth_or_level,
    "new_load": _new_load,
    "method": lambda row, _: Outcome(True, f"the site's method is {row['value']}"),
    "station": lambda row, _: Outcome(True, f"the site's weather is that of {row['value']}"),
}
