"""What the declarations of the stages promise."""

import shutil
import subprocess
from dataclasses import replace
from graphlib import TopologicalSorter

import pandas as pd
import pytest

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.core.errors import PipelineError
from gridcast_pipeline.definitions import defs
from gridcast_pipeline.runtime.runner import run_stage
from gridcast_pipeline.runtime.stage import Over, Pipeline, Stage, Step
from gridcast_pipeline.schemas.inputs import Outages, Weather
from tests.support.command import COMMAND, environment
from tests.support.results import edit
from tests.support.runs import serial_run
from tests.support.shared import REPOSITORY


def parents():
    return {
        node.key.path[-1]: {key.path[-1] for key in node.parent_keys} for node in defs.resolve_asset_graph().asset_nodes
    }


def test_the_groups_read_from_left_to_right():
    """The UI draws each group as one box until it is opened."""
    group = {node.key.path[-1]: node.group_name for node in defs.resolve_asset_graph().asset_nodes}
    groups = TopologicalSorter()
    for name, earlier in parents().items():
        groups.add(group[name], *{group[other] for other in earlier} - {group[name]})
    main = [name for name in groups.static_order() if not name.startswith("optional")]
    assert main == ["inputs", "cleaning", "history", "energy", "demand", "tables", "results"]


def test_dagster_runs_each_asset_after_all_that_it_reads():
    graph, before = parents(), {}
    for name in TopologicalSorter(graph).static_order():
        before[name] = graph[name].union(*(before[parent] for parent in graph[name]))
    for stage in PIPELINE:
        assert before[stage.name] >= {earlier.name for earlier in PIPELINE.upstream(stage)}
    assert before["results"] == {stage.name for stage in PIPELINE}


def test_reading_a_table_that_no_stage_writes_is_an_error():
    with pytest.raises(PipelineError, match="outage_corrected_load reads outages, which no earlier stage writes"):
        Pipeline(*(stage for stage in PIPELINE if stage.name != "outages"))


def test_a_step_cannot_read_or_yield_a_table_that_it_does_not_declare(small, tmp_path):
    run = serial_run(small / "study", tmp_path)
    stage = Stage("probe", "inputs", "", (Step(lambda job: job.table(Outages), Over.STUDY),), (Outages,))
    with pytest.raises(PipelineError, match="reads outages without declaring"):
        run_stage(run, stage, [])
    with pytest.raises(PipelineError, match="probe yields weather without declaring"):
        run_stage(run, replace(stage, steps=(Step(lambda job: [(Weather, pd.DataFrame())], Over.STUDY),)), [])


def test_the_contributors_example_adjustment_is_one_module_and_one_entry(study, tmp_path):
    for name in ("gridcast_pipeline", "assets", "schemas"):
        shutil.copytree(REPOSITORY / name, tmp_path / "source" / name, symlinks=True)
    page = (REPOSITORY / "docs/contributing.md").read_text(encoding="utf-8").split("## Add an adjustment")[1]
    module, entry = (block.split("```")[0] for block in page.split("```python\n")[1:3])
    (tmp_path / "source/gridcast_pipeline/models/adjustments/heat_pumps.py").write_text(module, encoding="utf-8")
    edit(tmp_path / "source/schemas/adjustment_registry.py", "ENTRIES = (\n", f"ENTRIES = (\n{entry},")
    (study / "pumps.csv").write_text("site,year,capacity_mw\nNorth,2024,1\nNorth,2027,7\n")
    arguments = ["run", study, "--out", tmp_path / "out", "--set", 'inputs.heat_pumps=[{ path = "pumps.csv" }]']
    run = subprocess.run(
        [*COMMAND, *arguments],
        cwd=tmp_path,
        env=environment(PYTHONPATH=str(tmp_path / "source")),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    energy = pd.read_csv(tmp_path / "out/results/energy_forecast.csv").query(
        "year == 2027 and poe == 50 and scenario == 'central'"
    )
    expected_mwh = (7 - 1) * 0.2 * 8760
    assert energy.set_index("site")["heat_pump_mwh"].to_dict() == pytest.approx(
        {"North": expected_mwh, "South": 0, "total": expected_mwh}
    )
