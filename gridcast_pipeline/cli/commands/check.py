from gridcast_pipeline.cli.options import Overrides, StudyPath


def command(study: StudyPath, overrides: Overrides = None) -> None:
    """Read a study's inputs, and list their coverage and every problem. Forecasts nothing and writes nothing."""
    from gridcast_pipeline.cli.check_report import check_and_print

    check_and_print(study, overrides or [])
