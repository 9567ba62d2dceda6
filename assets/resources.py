"""The study that a Dagster run works on, and the IO manager that keeps each asset's result."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from pydantic import Field

from gridcast_pipeline.demo.files import ensure_demo
from gridcast_pipeline.engine.records import load_result, save_result
from gridcast_pipeline.engine.results import Result
from gridcast_pipeline.engine.runner import Run
from gridcast_pipeline.errors import GridcastError
from gridcast_pipeline.study.loading import load_study
from gridcast_pipeline.workplace import DEMO_OUT, DEMO_STUDY, default_out


@contextmanager
def plain_failures() -> Iterator[None]:
    """Show a user's mistake in the UI as its message, and do not retry it."""
    try:
        yield
    except GridcastError as error:
        raise dg.Failure(description=str(error), allow_retries=False) from error


class StudyResource(dg.ConfigurableResource[Run]):
    """The study to forecast. Its files are found and hashed once, when the run starts."""

    path: str = Field(default="", description="A study.toml, or its folder. Blank for the generated demo.")
    out: str = Field(default="", description="The output folder. Blank for out/<the study's name>.")
    overrides: list[str] = Field(default=[], description="Settings to change, such as horizon_years=5.")

    def create_resource(self, context: dg.InitResourceContext) -> Run:
        with plain_failures():
            if self.path:
                study = Path(self.path)
                out = Path(self.out) if self.out else default_out(load_study(study, self.overrides).study.name)
            else:
                out = Path(self.out or DEMO_OUT)
                study = ensure_demo(out / DEMO_STUDY)
            return Run.open(study, out, self.overrides)


class StoreIOManager(dg.IOManager):
    """Keeps each asset's result, which points to its validated, content-addressed Parquet files."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def handle_output(self, context: dg.OutputContext, obj: Result) -> None:
        save_result(self._run, context.asset_key.path[-1], obj)

    def load_input(self, context: dg.InputContext) -> Result:
        with plain_failures():
            return load_result(self._run, context.asset_key.path[-1])


@dg.io_manager(required_resource_keys={"study"}, description=StoreIOManager.__doc__)
def store_io_manager(context: dg.InitResourceContext) -> StoreIOManager:
    return StoreIOManager(context.resources.study)
