from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[Path, typer.Argument(help="An output folder.", metavar="DIR", show_default=False)],
    name: Annotated[str, typer.Option("--as", help="The filing's name.", metavar="NAME", show_default=False)],
    study: Annotated[
        Path | None, typer.Option(help="Where the study is, if it has moved since the run.", show_default=False)
    ] = None,
) -> None:
    """Seal the latest results, with their inputs and settings, as DIR/filings/NAME."""
    from gridcast_pipeline.audit.filing import name_problem, read_filing, seal_of
    from gridcast_pipeline.audit.publish import publish

    if problem := name_problem(name):
        raise typer.BadParameter(problem, param_hint="--as")
    folder = publish(out, name, study)
    print(f"Filing: {folder} ({len(read_filing(folder).files):,} files)")
    print(f"Seal:   {seal_of(folder)}")
    print("Keep the seal apart from the filing, as in the covering letter. `gridcast verify --seal` checks it.")
