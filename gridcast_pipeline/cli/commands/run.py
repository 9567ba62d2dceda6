from gridcast_pipeline.cli.options import ExecutorChoice, Out, Overrides, Scheduler, StudyPath, Workers
from gridcast_pipeline.engine.executors import ExecutorName


def command(
    study: StudyPath,
    out: Out = None,
    overrides: Overrides = None,
    executor: ExecutorChoice = ExecutorName.AUTO,
    workers: Workers = 0,
    scheduler: Scheduler = "",
) -> None:
    """Forecast a study, and replace the results in its output folder."""
    from gridcast_pipeline.cli.running import run_and_summarise

    run_and_summarise(study, out, overrides or [], executor, workers, scheduler)
