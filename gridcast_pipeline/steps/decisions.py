"""Steps that read the decisions, hand each site its own, and say what came of them.

Each kind of ruling has a table of its own, without authors, dates or row numbers. So a decision redoes only the stages
that it can change, at the sites that it names.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import cache
from typing import Any

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.history.cleaning import reporting
from gridcast_pipeline.models.decided.outcomes import ON_READINGS, Evidence, outcome_of, warn_if_idle
from gridcast_pipeline.readers.decision_rows import Known, decisions_of, stations_of
from gridcast_pipeline.readers.decisions import read_rows
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.base import Schema, dtypes
from gridcast_pipeline.schemas.decisions import (
    APPLIED,
    IGNORED,
    MATCHES_NOTHING,
    DecisionRows,
    Decisions,
    ForecastRulings,
    InputRulings,
    NewLoadRulings,
    ReadingRulings,
    StationRulings,
    StepRulings,
    TransferRulings,
)
from gridcast_pipeline.schemas.inputs import Weather
from gridcast_pipeline.study.decisions import ACTIONS, LOAD, Decision, methods_named, rulings_in
from gridcast_pipeline.study.model import Study

TOPIC = "decisions"
RULINGS: dict[Schema, tuple[str, ...]] = {
    ReadingRulings: ON_READINGS,
    TransferRulings: ("transfer",),
    StepRulings: ("step", "no_step"),
    ForecastRulings: ("growth", "level"),
    NewLoadRulings: ("new_load",),
    StationRulings: ("station",),
}


def read_decisions(job: Job) -> Output:
    study, rows = job.study, read_rows(job.files, job.study, job.notices)
    if (scope := job.study_scope) is None:
        # `gridcast check` goes on without the load, and so without the names of the sites.
        decisions_of(rows, Known(study, {row.cells[column] for row in rows for column in ("site", "to_site")}))
        return
    sites = {*scope.sites, *scope.set_aside}
    reporting.check_named_sites(study.cleaning, sites)
    wants_stations = any(row.cells["action"].casefold() == "station" for row in rows)
    stations = set(job.table(Weather)["station"].unique() if wants_stations else ())
    known = Known(study, sites, scope.groups, stations or None)
    decisions = decisions_of(rows, known, rulings_in(study.cleaning))
    # The order of a file's rows changes no result. That of the study file's rulings is kept, as the later one wins.
    decisions.sort(key=lambda decision: tuple(decision.cells().values()) if decision.source_row else ())
    _check_ignored(study, decisions)
    ignored = [not {one.title, one.action}.isdisjoint(study.ignore_decisions) for one in decisions]
    yield (
        DecisionRows,
        _frame(DecisionRows, [_row(d) | {"ignored": i} for d, i in zip(decisions, ignored, strict=True)]),
    )
    decisions = [decision for decision, left_out in zip(decisions, ignored, strict=True) if not left_out]
    keeps = [one for one in decisions if one.action == "keep" and one.about != LOAD]
    yield InputRulings, _frame(InputRulings, [_explained(one) | {"value": one.about} for one in keeps])
    decisions = [one for one in decisions if one.action != "keep" or one.about in ("", LOAD)]
    for schema, actions in RULINGS.items():
        own = [decision for decision in decisions if decision.action in actions]
        spread = _in_force(own, scope, study) if schema is ForecastRulings else _at_each_site(own, scope)
        yield schema, _frame(schema, list(spread))
    yield _with_choices(scope, decisions, stations)


def _check_ignored(study: Study, decisions: Sequence[Decision]) -> None:
    known = {*ACTIONS, *(decision.title for decision in decisions)}
    for name in study.ignore_decisions:
        if name not in known:
            message = f"ignore_decisions names '{name}', which is neither a decision nor an action."
            raise InputError(Problem(message, did_you_mean(name, known)))


def _row(decision: Decision) -> dict[str, Any]:
    return asdict(decision) | {"name": decision.title, "value": decision.cells()["value"]}


def _frame(schema: Schema, rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(dtypes(schema)))


def _explained(decision: Decision) -> dict[str, Any]:
    """The reason goes into corrections.csv, which is to show the name too."""
    return _row(decision) | {"reason": f"{decision.name}: {decision.reason}" if decision.name else decision.reason}


def _at_each_site(decisions: Sequence[Decision], scope: Scope) -> Iterator[dict[str, Any]]:
    for decision in decisions:
        named = [site for site in (decision.site, decision.to_site) if site]
        for site in named if decision.site else (*scope.sites, *scope.unforecast):
            yield _explained(decision) | {"site": site, "from_site": decision.site}


def _in_force(decisions: Sequence[Decision], scope: Scope, study: Study) -> Iterator[dict[str, Any]]:
    """A named site outranks a blank one, and then a named scenario does."""
    winners = {
        (site, scenario, decision.action): decision
        for decision in sorted(decisions, key=lambda decision: (decision.site != "", decision.scenario != ""))
        for site in ([decision.site] if decision.site else scope.sites)
        for scenario in ([decision.scenario] if decision.scenario else study.scenarios)
    }
    for (site, scenario, _), decision in sorted(winners.items(), key=lambda item: item[0]):
        yield _row(decision) | {"site": site, "scenario": scenario}


def _with_choices(scope: Scope, decisions: Sequence[Decision], stations: set[str]) -> Scope:
    """Methods and stations settle which jobs there are, so they travel with the scope."""
    methods: dict[str, dict[str, str]] = {}
    for decision in decisions:
        if decision.action == "method":
            methods.setdefault(decision.site, {}).update(methods_named(str(decision.value)))
    weights = {one.site: stations_of(one, stations) for one in decisions if one.action == "station"}
    return replace(scope, methods=methods, stations=weights)


def _evidence(job: Job) -> Evidence:
    return Evidence(cache(job.table), job.scope, job.timeline)


def report_idle_readings(job: Job) -> Output:
    """This much is known after cleaning, so `gridcast check` can tell it."""
    evidence = _evidence(job)
    for row in job.table(DecisionRows).to_dict("records"):
        if row["action"] in ON_READINGS and not row["ignored"]:
            warn_if_idle(row, outcome_of(row, evidence), reporting.TOPIC, job.notices)
    return ()


def judge(job: Job) -> Output:
    evidence, rows = _evidence(job), []
    for row in job.table(DecisionRows).to_dict("records"):
        if row.pop("ignored"):
            rows.append(row | {"status": IGNORED, "outcome": "ignore_decisions names it"})
            continue
        outcome = outcome_of(row, evidence)
        if row["action"] not in ON_READINGS:
            warn_if_idle(row, outcome, TOPIC, job.notices)
        rows.append(row | {"status": APPLIED if outcome.applied else MATCHES_NOTHING, "outcome": outcome.words})
    yield Decisions, pd.DataFrame(rows)
