"""Forecasts a study from past origins, and scores every method against what then happened."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.folders import check_holds_only
from gridcast_pipeline.core.stretches import list_years
from gridcast_pipeline.core.timeline import ANNUAL, Timeline
from gridcast_pipeline.core.workplace import BACKTEST
from gridcast_pipeline.evaluation.naive import naive_forecasts
from gridcast_pipeline.evaluation.origin import forecast_from
from gridcast_pipeline.evaluation.outcomes import Actuals, read_outcomes
from gridcast_pipeline.evaluation.page import render
from gridcast_pipeline.evaluation.rerun import Rerun, filed_methods, scratch_store, transfers_of
from gridcast_pipeline.evaluation.scores import CASE, scores
from gridcast_pipeline.evaluation.stored import FILES, Backtest, BacktestRecord, write_backtest
from gridcast_pipeline.models.methods import ENERGY_METHODS, PEAK_METHODS
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.runtime.stage import Method
from gridcast_pipeline.runtime.validation import validated
from gridcast_pipeline.schemas.evaluation import BacktestForecasts, BacktestOmissions, BacktestScores
from gridcast_pipeline.schemas.reading import ReadingCoverage
from gridcast_pipeline.study.cleaning import Transfer
from gridcast_pipeline.study.model import Study

DEFAULT_ORIGINS = 10
DEFAULT_HORIZON_YEARS = 5
MIN_YEARS_AT_ORIGIN = 3

Omitted = dict[tuple[str, str, str], list[int]]
"""The origins, by the kind of thing that was left out, its name and the reason."""


@dataclass(frozen=True)
class Options:
    """What is left empty is chosen to suit the study."""

    first_origin: int | None = None
    last_origin: int | None = None
    horizon_years: int | None = None
    methods: Sequence[str] = ()
    """The filed methods run whether or not they are named."""
    actuals: Actuals = "cleaned"


def default_origins(complete_years: Sequence[int], last_history_year: int) -> list[int]:
    """The latest years that have three complete years behind them and one ahead, or failing that any behind."""
    years = sorted({year for year in complete_years if year < last_history_year})
    return (years[MIN_YEARS_AT_ORIGIN - 1 :] or years[-1:])[-DEFAULT_ORIGINS:]


def chosen_methods(study: Study, names: Sequence[str]) -> list[Method]:
    known = [("energy", name) for name in ENERGY_METHODS] + [("peak", name) for name in PEAK_METHODS]
    every_name = {name for _, name in known}
    if unknown := [name for name in names if name not in every_name]:
        raise InputError(Problem(f"'{unknown[0]}' is not a method.", did_you_mean(unknown[0], every_name)))
    return [method for method in known if not names or method[1] in names or method in filed_methods(study)]


def backtest_and_store(run: Run, options: Options) -> Backtest:
    """Run a backtest, and replace `backtest/` in the run's output folder."""
    check_holds_only(run.out / BACKTEST, FILES)
    backtest = run_backtest(run, options)
    write_backtest(backtest, render(backtest), run.out)
    return backtest


def run_backtest(run: Run, options: Options) -> Backtest:
    study = run.study_file.study
    methods = chosen_methods(study, options.methods)
    horizon_years = options.horizon_years or min(DEFAULT_HORIZON_YEARS, study.horizon_years)
    if study.extra_months and horizon_years < 2:
        message = "With history_end, the first forecast year is under way at each origin, so it is not scored."
        raise InputError(Problem(message, "Choose a horizon of 2 or more."))
    origins, last_year_read = _origins(run, options.first_origin, options.last_origin)
    outcomes = read_outcomes(_told(run, "outcomes"), last_year_read, options.actuals)
    omitted: Omitted = defaultdict(list)
    tables, failures = {}, []
    for origin in origins:
        timeline = Timeline(study.year_end_month, study.seasons, origin, horizon_years, study.extra_months)
        try:
            tables[origin] = _cases(_told(run, f"origin {origin}"), timeline, methods, outcomes, omitted)
        except InputError as error:
            failures.append(error)
            omitted["origin", str(origin), str(error.problems[0])].append(origin)
    if not tables:
        raise InputError(Problem(f"No origin can be forecast. From {origins[-1]}:", ""), *failures[-1].problems)
    forecasts = pd.concat(tables.values(), ignore_index=True)
    # A method that never made a number of its own would only be scored for the one that stood in.
    forecasts = forecasts[
        (forecasts["used"] == forecasts["method"]).groupby([forecasts["measure"], forecasts["method"]]).transform("any")
    ]
    if forecasts.empty:
        remedy = "Choose earlier origins, or add the load of later years."
        raise InputError(Problem(f"No year or season after {list_years(origins)} has an outcome to score.", remedy))
    forecasts = validated(BacktestForecasts, forecasts.sort_values(["measure", "method", *CASE[1:]]))
    for file in run.files:
        file.check_unchanged()
    record = BacktestRecord(
        name=study.name,
        created_at=datetime.now(UTC).replace(microsecond=0),
        fingerprint=run.fingerprint,
        origins=sorted(set(forecasts["origin"])),
        horizon_years=horizon_years,
        scenario=study.main_scenario,
        actuals=options.actuals,
        filed=dict(filed_methods(study)),
    )
    return Backtest(
        record, validated(BacktestScores, scores(forecasts, _begun(timeline))), forecasts, _omissions(omitted)
    )


def _begun(timeline: Timeline) -> list[str]:
    """The seasons, and `annual`, whose run in the first forecast year the extra months of history have shown."""
    periods = [timeline.season(season, timeline.latest_year) for season in (ANNUAL, *timeline.seasons)]
    return [period.season for period in periods if timeline.extra_months and period.start < timeline.history_end]


def _told(run: Run, task: str) -> Run:
    """The run, reporting its progress under the name of the task and not of each stage."""
    progress = run.progress
    return replace(run, progress=progress and (lambda _, done, total: progress(task, done, total)))


def _origins(run: Run, first: int | None, last: int | None) -> tuple[list[int], int]:
    """The origins, and the last year that has readings."""
    with scratch_store(run.store) as scratch:
        read = Rerun(run, run.study_file.study, scratch).until("raw_load")
        coverage = read.table(ReadingCoverage)
    complete = sorted(set(coverage.loc[coverage["complete"], "year"]))
    last_year_read = int(coverage.loc[coverage["coverage"] > 0, "year"].max())
    if outside := [year for year in (first, last) if year is not None and not complete[0] <= year < last_year_read]:
        message = f"An origin needs a complete year of load behind it and load after it, unlike {list_years(outside)}."
        raise InputError(Problem(message, f"The load is complete in {list_years(complete)}."))
    end = last + 1 if last else max(read.scope.last_history_year, (first or 0) + 1)
    origins = list(range(first, end)) if first else default_origins(complete, end)
    if first and not origins:
        raise InputError(Problem(f"The first origin, {first}, is after the last, {last}.", "Swap them."))
    if not origins:
        message = f"A backtest needs two complete years of load, and history has only {complete[0]}."
        raise InputError(Problem(message, "Add earlier load."))
    return origins, last_year_read


def _cases(
    run: Run, timeline: Timeline, methods: Sequence[Method], outcomes: pd.DataFrame, omitted: Omitted
) -> pd.DataFrame:
    """One origin's rows of BacktestForecasts. Every method is scored on the cases that the naive forecast has."""
    origin, keys = timeline.last_history_year, ["site", "measure", "season", "year"]
    made = forecast_from(run, origin, timeline.horizon_years, methods)
    for (measure, name), reason in made.refusals.items():
        omitted["method", f"{name} ({measure})", reason].append(origin)
    for site, reason in made.set_aside.items():
        # The wording names the origin, which would make a row of each.
        omitted["site", site, f"Not forecast: {reason.replace(f'end of {origin}', 'origin')}."].append(origin)
    naive = naive_forecasts(outcomes, timeline).merge(made.rows[keys].drop_duplicates()).merge(outcomes)
    # A forecast that has seen part of its outcome is no test.
    naive = naive[(naive["year"] > origin + 1) | ~naive["season"].isin(_begun(timeline))]
    for site, reason in set(zip(naive["site"], faults := _faults(naive, transfers_of(run), timeline), strict=True)):
        if reason:
            omitted["outcome", site, reason].append(origin)
    naive = naive[faults == ""]
    return pd.concat([naive, made.rows.merge(naive[[*keys, "actual"]])]).assign(origin=origin)


def _faults(cases: pd.DataFrame, transfers: Sequence[Transfer], timeline: Timeline) -> "pd.Series[str]":
    """Why each outcome cannot be scored. Blank if it can."""
    faults = pd.Series("", index=cases.index)
    faults[cases["actual"] <= 0] = "An outcome that is not above zero has no percentage error."
    ends = pd.Series(
        [timeline.season(*key).end for key in zip(cases["season"], cases["year"], strict=True)], cases.index
    )
    for transfer in transfers:
        # The naive forecast is not restated, so it spans a transfer in the origin's own year as well.
        if pd.Timestamp(transfer.end or transfer.start) > timeline.year(timeline.last_history_year).start:
            moved = cases["site"].isin([transfer.from_site, transfer.to_site]) & (ends > pd.Timestamp(transfer.start))
            faults[moved] = f"Outcomes after the declared transfer of {transfer.start} are of another network."
    return faults


def _omissions(omitted: Omitted) -> pd.DataFrame:
    rows = [(kind, name, list_years(years), reason) for (kind, name, reason), years in sorted(omitted.items())]
    return validated(BacktestOmissions, pd.DataFrame(rows, columns=["kind", "name", "origins", "reason"]))
