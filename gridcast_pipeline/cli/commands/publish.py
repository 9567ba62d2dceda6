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
    from gridcast_pipeline.audit.filing import name_problem
    from gridcast_pipeline.audit.publish import publish
    from gridcast_pipeline.audit.published import Published

    if problem := name_problem(name):
        raise typer.BadParameter(problem, param_hint="--as")
    folder = publish(out, name, study)
    sealed = Published.open(folder)
    print(f"Sealed the {sealed.description}.")
    if overrides := sealed.manifest.overrides:
        print(f"Take care: that run changed the study's settings, with {', '.join(overrides)}.")
    if warnings := sealed.rows("notices", level="warning"):
        print(f"Warnings: {len(warnings):,}. Its report lists them under Needs attention.")
    print(f"Filing: {folder}")
    print(f"Seal:   {sealed.seal}")
    print("Keep the seal apart from the filing, as in the covering letter. `gridcast verify --seal` checks it.")
