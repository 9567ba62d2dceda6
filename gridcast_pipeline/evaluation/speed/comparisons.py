"""The measurements that `gridcast benchmark` prints."""

import csv
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.evaluation.speed.many_sites import write_many_sites
from gridcast_pipeline.evaluation.speed.measure import Measured, gridcast_run, read_only
from gridcast_pipeline.readers.opening import open_study
from gridcast_pipeline.results.manifest import read_manifest
from gridcast_pipeline.results.reading import open_results
from gridcast_pipeline.study.files import find_inputs
from gridcast_pipeline.study.loading import with_source

SHOWN_FROM_SECONDS = 0.05


def _line(what: str, measured: Measured, remark: str = "") -> str:
    return f"  {what:<34}{measured.seconds:8.1f} s{measured.peak_gb:7.2f} GB  {remark}".rstrip()


def _rerun_line(what: str, rerun: Measured, cold: Measured) -> str:
    return _line(what, rerun, f"{rerun.seconds / cold.seconds:.1%} of the first")


def first_run(study: Path, out: Path, options: Sequence[str], repeats: int) -> tuple[Measured, list[str]]:
    """The median of cold runs and of their baselines, and the lines that report them."""
    load_files = [file.path for file in find_inputs(open_study(study)) if file.kind == "load"]
    baselines, runs = [], []
    for _ in range(repeats):
        shutil.rmtree(out, ignore_errors=True)
        baselines.append(read_only(load_files))
        runs.append(gridcast_run(study, out, *options))
    baseline, run = (sorted(each, key=lambda one: one.seconds)[repeats // 2] for each in (baselines, runs))
    stages = {name: stage.seconds for name, stage in read_manifest(out / RESULTS).stages.items()}
    lines = [
        _line(f"pandas reads {len(load_files)} load files", baseline),
        _line("first run", run, f"{run.seconds / baseline.seconds:.1f} times the reading"),
        "    time in each stage's jobs, added up over the workers:",
        *(f"    {name:<32}{seconds:8.1f} s" for name, seconds in stages.items() if seconds >= SHOWN_FROM_SECONDS),
    ]
    return run, lines


def after_a_decision(study: Path, out: Path, options: Sequence[str], cold: Measured) -> str:
    """The line for a rerun in which one site's growth has been set. The study's folder is not written to."""
    ((site,),) = open_results(out).fetch("SELECT min(site) FROM sites WHERE status = 'forecast'")
    path = out.with_name("benchmark_decisions.csv")
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = [("site", "action", "value", "reason", "author"), (site, "growth", 0.015, "A benchmark", "planner")]
        csv.writer(file).writerows(rows)
    rerun = gridcast_run(study, out, *options, "--set", with_source(open_study(study), "decisions", path))
    return _rerun_line("rerun after a decision at one site", rerun, cold)


def own_study(study: Path, out: Path, options: Sequence[str], repeats: int) -> Iterator[str]:
    """The first run of a user's study, and its rerun after a decision."""
    yield str(study)
    cold, lines = first_run(study, out, options, repeats)
    yield from lines
    yield after_a_decision(study, out, options, cold)


def generated_studies(folder: Path, counts: Sequence[int], options: Sequence[str], repeats: int) -> Iterator[str]:
    """First runs and reruns for each number of sites, and how each size compares with the smallest."""
    smallest: tuple[int, Measured] | None = None
    for sites in sorted(counts):
        yield f"{sites} generated sites, ten years of 15-minute CSV"
        study, out = write_many_sites(folder / "study", sites), folder / "out"
        cold, lines = first_run(study, out, options, repeats)
        yield from lines
        yield _rerun_line("rerun, nothing changed", gridcast_run(study, out, *options), cold)
        yield after_a_decision(study, out, options, cold)
        drivers = pd.read_csv(study / "drivers.csv")
        drivers.assign(gsp=drivers["gsp"] * (1 + (drivers["year"] % 7) / 500)).to_csv(
            study / "drivers.csv", index=False
        )
        yield _rerun_line("rerun, one driver changed", gridcast_run(study, out, *options), cold)
        if smallest:
            time, memory = cold.seconds / smallest[1].seconds, cold.peak_gb / smallest[1].peak_gb
            yield f"  against {smallest[0]} sites: {time:.1f} times the time, {memory:.2f} times the memory"
        smallest = smallest or (sites, cold)
