"""Makes results without Dagster, and checks what `explain` and `diff` say of them."""

import hashlib

import pytest

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.explain.sums import UNEXPLAINED
from gridcast_pipeline.outputs.provenance import write_provenance
from gridcast_pipeline.results.csv import write_csv
from gridcast_pipeline.results.manifest import Launch
from tests.support.runs import publish, run_study

QUICK = ("peak.half_hourly.simulations=100",)


def make_results(study, out, *overrides, cache=None, whole=False):
    """`cache` is another output folder, whose store is shared. Only `whole` results have a report and a database."""
    if cache and not out.exists():
        out.mkdir(parents=True)
        (cache / "store").mkdir(parents=True, exist_ok=True)
        (out / "store").symlink_to(cache / "store")
    finished = run_study(study, out, *overrides)
    if whole:
        publish(finished)
        return out
    (out / "results").mkdir()
    for name, schema in PIPELINE.result_tables.items():
        write_csv(finished.table(schema), out / f"results/{name}.csv")
    write_provenance(finished, "test", Launch(), out / "results")
    return out


def hashes(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def walk(part):
    yield part
    for child in part["parts"]:
        yield from walk(child)


def assert_adds_up(number):
    """Every level of a number, as JSON gives it, adds up with nothing left over."""
    for part in walk(number):
        assert part["label"] != UNEXPLAINED, (number["label"], number["source"], part)
        if part["parts"]:
            tolerance = 1e-6 * (len(part["parts"]) + 2)
            assert sum(child["value"] for child in part["parts"]) == pytest.approx(part["value"], 1e-10, tolerance)
