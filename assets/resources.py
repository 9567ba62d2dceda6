"""The study that a Dagster run works on, and the IO manager that keeps each asset's result."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dagster as dg
from pydantic import Field

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.core.workplace import DEMO_OUT, DEMO_STUDY, default_out
from gridcast_pipeline.demo.files import ensure_demo
from gridcast_pipeline.runtime.opening import open_run, request_for
from gridcast_pipeline.runtime.records import Result
from gridcast_pipeline.runtime.runner import Run, load_result, save_result
from gridcast_pipeline.study.loading import load_study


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
    executor: str = Field(default="auto", description="Where sites are computed: auto, serial, processes or dask.")
    workers: int = Field(default=0, ge=0, description="Worker processes. 0 for one per core.")
    scheduler: str = Field(default="", description="The address of a Dask scheduler.")

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Run]:
        with ExitStack() as stack:
            with plain_failures():
                study, out = self.locate()
                run = stack.enter_context(
                    open_run(request_for(study, out, self.overrides), self.executor, self.workers, self.scheduler)
                )
            yield run

    def locate(self) -> tuple[Path, Path]:
        """The study and the output folder."""
        if not self.path:
            out = Path(self.out or DEMO_OUT)
            return ensure_demo(out / DEMO_STUDY), out
        study = Path(self.path)
        return study, Path(self.out) if self.out else default_out(load_study(study, self.overrides).study.name)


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
