"""A site's forecast under other decisions, from the study's own stages but without running the other sites."""

import threading
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import pandas as pd

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.evaluation.rerun import scratch_store, with_study
from gridcast_pipeline.models.peak.parents import scaled
from gridcast_pipeline.review.decision_files import describe
from gridcast_pipeline.review.editing import Cells
from gridcast_pipeline.review.plain import Json, records
from gridcast_pipeline.review.published import Published
from gridcast_pipeline.review.sites import forecast_view
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.records import EVERY_SITE, Result, overlay
from gridcast_pipeline.runtime.runner import Run, run_stage
from gridcast_pipeline.runtime.stage import Job, Output, Stage, Step
from gridcast_pipeline.schemas.decisions import DecisionRows, InputRulings
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.steps import decisions as deciding
from gridcast_pipeline.steps import outage_correction, tables
from gridcast_pipeline.study.decisions import ACTIONS, COLUMNS, KIND, Decision, rulings_in
from gridcast_pipeline.study.files import InputFile, survey_sources
from gridcast_pipeline.study.model import Study

WANTED = ("poe_tables", "peak_history")
LINKED_UNTIL = "outage_corrected_load"
"""The last stage in which a site needs those that transfers link it to."""
HELD = ("network_patterns", "past_coincidence")
"""What a site borrows from its network, which one decision barely moves, and what only its parent needs."""
# These only warn.
LEFT_OUT = (outage_correction.report_doubts, deciding.report_idle_readings)
_ONE_AT_A_TIME = threading.Lock()


def compare(published: Published, site: str, before: Sequence[Decision] | None, after: Sequence[Decision]) -> Json:
    """The two forecasts, or None if they are the same. Without `before`, the first is the published one."""
    with _ONE_AT_A_TIME:
        old, new = (
            forecast_view(published.finished, site) if own is None else _forecast(published, site, own)
            for own in (before, after)
        )
    return {"views": None if old == new else [old, new]}


def identity(row: Cells) -> tuple[str, ...]:
    """What tells a decision apart, in the same words for one in a file and one in a result table."""
    return tuple(row[name] for name in ("name", "site", "action", "start", "end", "value", "to_site", "scenario"))


def _linked(site: str, rows: Sequence[Cells]) -> set[str]:
    sites, pairs = {site}, [{row["site"], row["to_site"]} for row in rows if row["action"] == "transfer"]
    while more := [pair for pair in pairs if len(pair & sites) == 1]:
        sites = sites.union(*more)
    return sites


def _bears_on(row: Cells, sites: Collection[str]) -> bool:
    return row["action"] != "seen" and (not row["site"] or row["site"] in sites or row["to_site"] in sites)


def _substance(rows: Sequence[Cells], sites: Collection[str]) -> set[tuple[object, ...]]:
    figures = ("share", "load_factor", "probability", "ramp_years")
    own = (row for row in rows if _bears_on(row, sites))
    return {
        (*identity(row), row["type"], *(None if row[n] in (None, "") else float(row[n]) for n in figures))
        for row in own
    }


def _forecast(published: Published, site: str, decisions: Sequence[Decision]) -> Json:
    rows = [own.cells() | {"name": own.title} for own in decisions]
    sites = _linked(site, rows)
    if _substance(rows, sites) == _substance(records(published.table(DecisionRows)), sites):
        return forecast_view(published.finished, site)
    # The study file's own rulings stay in the study. Without their notes, a saved decision finds its preview's result.
    bare = (
        replace(own, reason="preview", author="preview", finding="", date=None)
        for own, row in zip(decisions, rows, strict=True)
        if own.source_row and _bears_on(row, sites)
    )
    return _rerun(published, site, frozenset(sites), tuple(bare))


@lru_cache(maxsize=256)
def _rerun(published: Published, site: str, linked: frozenset[str], decisions: tuple[Decision, ...]) -> Json:
    run, results = published.finished.run, dict(published.finished.stages)
    pipeline, study = run.pipeline, published.finished.study
    wanted = [pipeline[name] for name in WANTED]
    needed = {*wanted, *pipeline.ancestors(*wanted)}
    present = {*ACTIONS, *(own.title for own in (*decisions, *rulings_in(study.cleaning)))}
    ignored = tuple(name for name in study.ignore_decisions if name in present)
    with scratch_store(run.store) as scratch:
        path = scratch.root / "decisions.csv"
        pd.DataFrame([own.cells() for own in decisions], columns=COLUMNS).to_csv(path, index=False)
        run = with_study(run, study.model_copy(update={"ignore_decisions": ignored}))
        run = replace(run, store=scratch, files=(describe(path, "The preview"),))
        decided = run_stage(
            run, pipeline[KIND], [results[earlier.name] for earlier in pipeline.upstream(pipeline[KIND])]
        )
        for name, parts in decided.tables.items():
            decided.tables[name] = {own: rows for own, rows in parts.items() if own in (EVERY_SITE, *linked)}
        # A stage that is held must not hand on the last run's scope, which may have other methods and stations.
        results = {
            name: result.model_copy(update={"scope": None})
            if pipeline[KIND] in pipeline.ancestors(pipeline[name])
            else result
            for name, result in results.items()
        }
        results[KIND], sites = decided, linked
        chosen = decided.scope.methods.get(site, {}) if decided.scope else {}
        filed = {None, *({"energy": study.energy.method, "peak": study.peak.method} | chosen).items()}
        # Only a `keep` changes how a small input is read.
        keeps = len(published.table(InputRulings)) or any(own.action == "keep" for own in decisions)
        for stage in pipeline:
            follows = pipeline[KIND] in pipeline.ancestors(stage)
            kinds = {step.files for step in stage.steps if step.files}
            held = stage.name in HELD or (kinds and not keeps)
            if follows and stage in needed and not held and stage.method in filed:
                given = replace(run, files=_files(run, kinds))
                results[stage.name] = _redone(given, _holding_factors(stage, published, site), results, sites)
            if stage.name == LINKED_UNTIL:
                sites = frozenset([site])
        return forecast_view(FinishedRun(run, results), site)


def _files(run: Run, kinds: Collection[str]) -> tuple[InputFile, ...]:
    """The study's inputs of these kinds, as they are now."""
    study = run.study_file.study
    sources = [(kind, own) for kind, own in study.inputs if kind in kinds]
    files, problems = survey_sources(sources, run.study_file.path.parent, study.limits)
    if problems:
        raise InputError(*(problem for own in problems.values() for problem in own))
    return files


def _holding_factors(stage: Stage, published: Published, site: str) -> Stage:
    """Groups are not redone here, so the last run's factors stand in for reconciling to them."""

    def scale(job: Job) -> Output:
        # Energy has been redone at every site, and peaks only at this one.
        for schema, outcome, name in ((PeakForecast, "demand_mw", site), (EnergyForecast, "energy_mwh", None)):
            rows, keys = job.table(schema, name), list(schema.to_schema().unique)
            factors = published.table(schema, name).set_index(keys)["reconciliation_factor"]
            yield schema, scaled(rows.drop(columns="reconciliation_factor").join(factors, on=keys), outcome)

    steps = (replace(step, function=scale) if step.function is tables.reconcile else step for step in stage.steps)
    return replace(stage, steps=tuple(steps))


def _redone(run: Run, stage: Stage, results: dict[str, Result], sites: Collection[str]) -> Result:
    """The stage at these sites, beside the other sites' rows of the last run."""
    stored = results[stage.name].tables if stage.name in results else {}
    others = {name: {own: rows for own, rows in parts.items() if own not in sites} for name, parts in stored.items()}
    steps = [
        replace(step, only=partial(_applies, step, sites)) for step in stage.steps if step.function not in LEFT_OUT
    ]
    upstream = [results[earlier.name] for earlier in run.pipeline.upstream(stage)]
    result = run_stage(run, replace(stage, steps=tuple(steps)), [Result(tables=others), *upstream])
    result.tables = overlay(others, result.tables)
    return result


def _applies(step: Step, sites: Collection[str], study: Study, scope: Scope, name: str) -> bool:
    return name in sites and (step.only is None or step.only(study, scope, name))
