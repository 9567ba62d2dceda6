"""The study that a Dagster run works on, and the IO manager that keeps each asset's result."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import dagster as dg
from pydantic import Field

from gridcast_pipeline.assets.opening import open_run
from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.core.keeping import copies_told
from gridcast_pipeline.core.workplace import DEMO_OUT, DEMO_STUDY, KEPT, default_out
from gridcast_pipeline.demo.files import ensure_demo
from gridcast_pipeline.outputs.writing import stage_views
from gridcast_pipeline.readers.opening import open_study, request_for
from gridcast_pipeline.results.database import UnfinishedDatabase
from gridcast_pipeline.runtime.records import Result
from gridcast_pipeline.runtime.runner import Run, load_result, save_result, stored_results

KEPT_TAG = "gridcast/kept"
NAMING_SECONDS = 5.0
"""The work between two rewrites of `unfinished.duckdb`. A rewrite takes longer than a stage that is mostly reused."""


@contextmanager
def plain_failures() -> Iterator[None]:
    """Show a user's mistake in the UI as its message, and do not retry it."""
    try:
        yield
    except GridcastError as error:
        raise dg.Failure(description=str(error), allow_retries=False) from error


@contextmanager
def telling_of_copies(context: dg.OpExecutionContext | dg.AssetExecutionContext) -> Iterator[list[str]]:
    """Show each copy of a changed file in the run's log, and mark the run in the list of runs."""
    told: list[str] = []
    try:
        with copies_told(told.append):
            yield told
    finally:
        for message in told:
            context.log.warning(message)
        if told:
            context.instance.add_run_tags(context.run.run_id, {KEPT_TAG: f"{len(told)} in {KEPT}/"})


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
        return study, Path(self.out) if self.out else default_out(open_study(study, self.overrides).study.name)


class StoreIOManager(dg.IOManager):
    """Keeps each asset's result, which points to its validated Parquet files, and names its tables in DuckDB."""

    def __init__(self, run: Run, database: UnfinishedDatabase) -> None:
        self._run, self._database = run, database
        self._results: dict[str, Result] = {}
        self._unnamed: set[str] = set()
        self._unnamed_seconds = 0.0
        self._started = False

    def result(self, stage: str) -> Result:
        """What the stage made in this run, or in an earlier one from the same inputs and settings."""
        if stage not in self._results:
            self._results[stage] = load_result(self._run, stage)
        return self._results[stage]

    def handle_output(self, context: dg.OutputContext, obj: Result) -> None:
        if not self._started:
            # The run may be of a few assets only, and the others' tables are still to be queried.
            self._results = stored_results(self._run) | self._results
            self._unnamed, self._started = set(self._results), True
        stage = context.asset_key.path[-1]
        save_result(self._run, stage, obj)
        self._results[stage] = obj
        self._unnamed.add(stage)
        self._unnamed_seconds += obj.seconds
        if self._unnamed_seconds >= NAMING_SECONDS:
            self.name_tables()

    def name_tables(self) -> None:
        """Bring `unfinished.duckdb` up to date."""
        if self._unnamed:
            self._database.add(stage_views(self._run.pipeline, self._results, self._unnamed))
        self._unnamed, self._unnamed_seconds = set(), 0.0

    def published(self) -> None:
        """`gridcast.duckdb` now names every table."""
        self._unnamed = set()

    def load_input(self, context: dg.InputContext) -> Result:
        with plain_failures():
            return self.result(context.asset_key.path[-1])


@dg.io_manager(required_resource_keys={"study"}, description=StoreIOManager.__doc__)  # type: ignore[arg-type]
def store_io_manager(context: dg.InitResourceContext) -> Iterator[StoreIOManager]:
    run: Run = context.resources.study
    with closing(UnfinishedDatabase(run.out, run.store)) as database:
        manager = StoreIOManager(run, database)
        try:
            yield manager
        finally:
            manager.name_tables()
