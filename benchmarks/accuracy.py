"""Backtests the real studies and the generated networks, and prints the tables of docs/accuracy.md.

python -m benchmarks.accuracy OUT STUDIES, where STUDIES holds nem, pjm, texas and zones. A backtest in OUT is reused.
"""

import sys
from pathlib import Path

from benchmarks.accuracy_networks import write_study
from gridcast_pipeline.assets.opening import open_run
from gridcast_pipeline.evaluation.backtest import Options, backtest_and_store
from gridcast_pipeline.evaluation.page import headline
from gridcast_pipeline.evaluation.scores import ALL_SITES
from gridcast_pipeline.evaluation.stored import read_backtest
from gridcast_pipeline.readers.opening import request_for

OPTIONS = {
    "nem": Options(2010, 2020),
    "pjm": Options(2011, 2016),
    "texas": Options(2010, 2018, methods=["combined"]),
    "zones": Options(2014, 2022, methods=["combined"]),
    "generated": Options(2017, 2019, methods=["combined"]),
}
# The method was first tuned on the networks of seed 1.
UNSEEN_SEED = 2


def show(title: str, headings: list[str], rows: list[list[str]]) -> None:
    lines = (f"| {' | '.join(cells)} |" for cells in (headings, ["---"] * len(headings), *rows))
    print(f"{title}\n", *lines, "", sep="\n")


def main(out: Path, studies: Path) -> None:
    for name, options in OPTIONS.items():
        backtest = read_backtest(out / name)
        if backtest is None:
            study = write_study(out / "networks", seed=UNSEEN_SEED) if name == "generated" else studies / name
            with open_run(request_for(study, out / name)) as run:
                backtest = backtest_and_store(run, options)
        for measure in ("energy", "peak"):
            show(f"{name}, {measure}:", *headline(backtest.scores, measure))
        own = backtest.scores[(backtest.scores["method"] == "combined") & (backtest.scores["site"] != ALL_SITES)]
        ratios = own.pivot(index="site", columns="measure", values="ratio")
        rows = [
            [measure, f"{ratio.median():.2f}", f"{(ratio < 1).sum()} of {ratio.count()}", f"{ratio.max():.2f}"]
            for measure, ratio in ratios.items()
        ]
        show(f"{name}, `combined` by site:", ["Measure", "Median ratio", "Sites under 1", "Worst"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
