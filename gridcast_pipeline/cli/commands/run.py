from gridcast_pipeline.cli.options import Out, Overrides, StudyPath


def command(study: StudyPath, out: Out = None, overrides: Overrides = None) -> None:
    """Forecast a study, and replace the results in its output folder."""
    from gridcast_pipeline.cli.running import run_and_summarise

    run_and_summarise(study, out, overrides or [])
