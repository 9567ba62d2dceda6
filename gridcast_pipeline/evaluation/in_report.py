"""The output folder's backtest, as the report shows it."""

from collections.abc import Iterator

import pandas as pd

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.workplace import BACKTEST
from gridcast_pipeline.evaluation.page import ACTUALS_NOTES, COLUMNS, DRIVERS_NOTE, headline, horizon_chart
from gridcast_pipeline.evaluation.scores import ALL_HORIZONS, ALL_SITES
from gridcast_pipeline.evaluation.stored import PAGE, read_backtest
from gridcast_pipeline.outputs.report.forecasts import grouped, records
from gridcast_pipeline.outputs.report.layout import Figure, Grid
from gridcast_pipeline.outputs.report.page import PastAccuracy
from gridcast_pipeline.outputs.report.wording import capital, counted, number, year_label
from gridcast_pipeline.runtime.finished import FinishedRun

NAIVE_IS = {"energy": "the last year again", "peak": "percentiles of the last five peaks"}


def past_accuracy(finished: FinishedRun) -> PastAccuracy | None:
    """None unless the folder holds a backtest of this study. A damaged one is no reason to lose the run."""
    try:
        backtest = read_backtest(finished.run.out)
    except StoreError:
        caution = f"The folder {BACKTEST} is damaged or from a newer gridcast, so it is not shown. Backtest again."
        return PastAccuracy(cautions=[caution])
    if backtest is None or backtest.record.name != finished.study.name:
        return None
    record, scores, study = backtest.record, backtest.scores, finished.study
    origins = " to ".join(
        year_label(finished.timeline, year) for year in sorted({record.origins[0], record.origins[-1]})
    )
    summary = (
        f"Each method forecast up to {counted(record.horizon_years, 'year')} ahead from "
        f"{counted(len(record.origins), 'past origin')} ({origins}), knowing only the load and weather up to then. "
        f"{DRIVERS_NOTE} {ACTUALS_NOTES[record.actuals]} {BACKTEST}/{PAGE} has the detail, and what was left out."
    )
    cautions = []
    if record.fingerprint != finished.run.fingerprint:
        cautions.append(
            "This backtest was made from other inputs, settings or software than this forecast. Backtest again."
        )
    filed = {"energy": study.energy.method, "peak": study.peak.method}
    measured = {measure: filed[measure] for measure in COLUMNS if (scores["measure"] == measure).any()}
    return PastAccuracy(
        summary,
        cautions,
        [_overall(scores, measure, method) for measure, method in measured.items()],
        [_by_horizon(scores, measure, method) for measure, method in measured.items()],
        dict(_by_site(scores, filed)),
    )


def _overall(scores: pd.DataFrame, measure: str, filed: str) -> Grid:
    headings, rows = headline(scores, measure)
    note = f"A ratio under 1 beats the naive forecast, which is {NAIVE_IS[measure]}. The filed method is shaded."
    grid = Grid(headings, "lr", title=capital(measure), note=note)
    for row in rows:
        grid.add(*row, style="chosen" if row[0] == filed else "")
    return grid


def _by_horizon(scores: pd.DataFrame, measure: str, filed: str) -> Figure:
    title = f"{capital(measure)}: mean absolute error of POE50"
    return horizon_chart(scores[scores["measure"] == measure], filed, "mape_pct", title, 0)


def _by_site(scores: pd.DataFrame, filed: dict[str, str]) -> Iterator[tuple[str, Grid]]:
    rows = scores[(scores["site"] != ALL_SITES) & (scores["horizon"] == ALL_HORIZONS)].sort_values(["measure", "ratio"])
    for (site,), own in grouped(records(rows), "site").items():
        grid = Grid(("Method", "Ratio to naive", "MAPE %", "Bias %", "Cases"), "lr")
        for row in own:
            errors = number(row["ratio"], 2), number(row["mape_pct"], 2), number(row["bias_pct"], 2, signed=True)
            style = "chosen" if row["method"] == filed[row["measure"]] else ""
            grid.add(f"{capital(row['measure'])}: {row['method']}", *errors, str(row["cases"]), style=style)
        yield site, grid
