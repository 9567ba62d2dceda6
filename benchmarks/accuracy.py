"""Backtests the real studies and the generated networks, and prints the tables of docs/accuracy.md.

python -m benchmarks.accuracy OUT STUDIES, where STUDIES holds nem, pjm and ausgrid. A backtest in OUT is reused.
"""

import sys
from pathlib import Path

import pandas as pd

from benchmarks.accuracy_networks import write_study
from gridcast_pipeline.assets.opening import open_run
from gridcast_pipeline.evaluation.backtest import Options, backtest_and_store
from gridcast_pipeline.evaluation.page import headline
from gridcast_pipeline.evaluation.scores import ALL_SITES, scores
from gridcast_pipeline.evaluation.stored import read_backtest
from gridcast_pipeline.study.files import request_for

OPTIONS = {
    "nem": Options(2010, 2020),
    "pjm": Options(2011, 2016),
    "ausgrid": Options(methods=["combined"]),
    "generated": Options(2017, 2019, methods=["combined"]),
}
# The method was tuned on the networks of seed 1.
UNSEEN_SEED = 2


def show(title: str, headings: list[str], rows: list[list[str]]) -> None:
    lines = (f"| {' | '.join(cells)} |" for cells in (headings, ["---"] * len(headings), *rows))
    print(f"{title}\n", *lines, "", sep="\n")


def main(out: Path, studies: Path) -> None:
    forecasts = {}
    for name, options in OPTIONS.items():
        backtest = read_backtest(out / name)
        if backtest is None:
            study = write_study(out / "networks", seed=UNSEEN_SEED) if name == "generated" else studies / name
            with open_run(request_for(study, out / name)) as run:
                backtest = backtest_and_store(run, options)
        forecasts[name] = backtest.forecasts
        for measure in ("energy", "peak"):
            show(f"{name}, {measure}:", *headline(backtest.scores, measure))
        own = backtest.scores[(backtest.scores["method"] == "combined") & (backtest.scores["site"] != ALL_SITES)]
        ratios = own.pivot(index="site", columns="measure", values="ratio")
        rows = [[site, f"{energy:.2f}", f"{peak:.2f}"] for site, energy, peak in ratios.itertuples()]
        show(f"{name}, ratio of `combined` by site:", ["Site", "Energy", "Peak"], rows)
    both = pd.concat([forecasts["nem"], forecasts["pjm"]], ignore_index=True)
    for measure in ("energy", "peak"):
        show(
            f"nem and pjm together, {measure}:",
            *headline(scores(both.query("method in ('combined', 'naive')")), measure),
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
