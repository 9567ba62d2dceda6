"""Commands that seal results, and check what was sealed."""

import re
from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import Workers


def publish(
    out: Annotated[Path, typer.Argument(help="An output folder.", metavar="DIR", show_default=False)],
    name: Annotated[str, typer.Option("--as", help="The filing's name.", metavar="NAME", show_default=False)],
    study: Annotated[
        Path | None, typer.Option(help="Where the study is, if it has moved since the run.", show_default=False)
    ] = None,
) -> None:
    """Seal the latest results, with their inputs and settings, as DIR/filings/NAME."""
    from gridcast_pipeline.filing.publish import publish
    from gridcast_pipeline.results.filing import name_problem
    from gridcast_pipeline.results.reading import open_results

    if problem := name_problem(name):
        raise typer.BadParameter(problem, param_hint="--as")
    folder = publish(out, name, study)
    sealed = open_results(folder)
    print(f"Sealed the {sealed.description}.")
    if overrides := sealed.manifest.overrides:
        print(f"Take care: that run changed the study's settings, with {', '.join(overrides)}.")
    if warnings := sealed.rows("notices", level="warning"):
        print(f"Warnings: {len(warnings):,}. Its report lists them under Needs attention.")
    print(f"Filing: {folder}")
    print(f"Seal:   {sealed.seal}")
    print("Keep the seal apart from the filing, as in the covering letter. `gridcast verify --seal` checks it.")


def verify(
    filing: Annotated[Path, typer.Argument(help="A filing's folder.", metavar="FILING", show_default=False)],
    seal: Annotated[
        str | None, typer.Option(help="The seal that `gridcast publish` printed.", metavar="SHA256", show_default=False)
    ] = None,
    hashes_only: Annotated[bool, typer.Option("--hashes-only", help="Do not rerun the study.")] = False,
    workers: Workers = 0,
) -> None:
    """Check a filing's hashes, rerun it from its own inputs, and compare."""
    from gridcast_pipeline.cli.verifying import verify

    if seal is not None and not re.fullmatch("[0-9a-f]{64}", seal.strip().lower()):
        raise typer.BadParameter("A seal is 64 characters from 0-9 and a-f. Give all of it.", param_hint="--seal")
    raise typer.Exit(0 if verify(filing, seal, hashes_only, workers) else 1)
