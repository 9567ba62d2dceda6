"""Commands that seal results, and check what was sealed."""

import re
from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import Workers

Software = Annotated[
    str | None,
    typer.Option(
        help="The path or URL of the gridcast that made the results: a checkout, a Git repository or an archive.",
        metavar="PLACE",
        show_default=False,
    ),
]


def publish(
    out: Annotated[Path, typer.Argument(help="An output folder.", metavar="DIR", show_default=False)],
    name: Annotated[str, typer.Option("--as", help="The filing's name.", metavar="NAME", show_default=False)],
    study: Annotated[
        Path | None, typer.Option(help="Where the study is, if it has moved since the run.", show_default=False)
    ] = None,
    with_dependencies: Annotated[
        bool, typer.Option("--with-dependencies", help="Seal a wheel of every dependency too, for use with no index.")
    ] = False,
    software: Software = None,
) -> None:
    """Seal the latest results, with their inputs, settings and software, as DIR/filings/NAME."""
    from gridcast_pipeline.filing.carried import wheel_name
    from gridcast_pipeline.filing.earlier import described
    from gridcast_pipeline.filing.publish import publish
    from gridcast_pipeline.results.filing import name_problem
    from gridcast_pipeline.results.reading import open_results
    from gridcast_pipeline.study.loading import adds_review_file

    if problem := name_problem(name):
        raise typer.BadParameter(problem, param_hint="--as")
    folder = publish(out, name, study, software, with_dependencies)
    sealed = open_results(folder)
    print(f"Sealed the {sealed.description}.")
    if overrides := [own for own in sealed.manifest.overrides if not adds_review_file(own)]:
        print(f"Take care: that run changed the study's settings, with {', '.join(overrides)}.")
    if warnings := sealed.rows("notices", level="warning"):
        print(f"Warnings: {len(warnings):,}. Its report lists them under Needs attention.")
    if not (folder / wheel_name(sealed.manifest)).exists():
        print(f"It does not carry {described(sealed.manifest)}, which made it. Keep that, or give it with --software.")
    elif not with_dependencies:
        print("It carries gridcast's source. To rerun it without a package index, publish with --with-dependencies.")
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
    own_software: Annotated[
        bool,
        typer.Option("--own-software", help="Rerun with the software that made it. This runs code from the filing."),
    ] = False,
    software: Software = None,
    python: Annotated[
        str | None, typer.Option(help="The Python for --own-software.", metavar="PATH", show_default="this one")
    ] = None,
) -> None:
    """Check a filing's hashes, rerun it from its own inputs, and compare."""
    from gridcast_pipeline.cli.verifying import OwnSoftware, verify

    if seal is not None and not re.fullmatch("[0-9a-f]{64}", seal.strip().lower()):
        raise typer.BadParameter("A seal is 64 characters from 0-9 and a-f. Give all of it.", param_hint="--seal")
    if not own_software and (software is not None or python is not None):
        raise typer.BadParameter("Add --own-software, to allow that code to run.", param_hint="--software or --python")
    if own_software and hashes_only:
        raise typer.BadParameter("It reruns the study, so leave out --hashes-only.", param_hint="--own-software")
    own = OwnSoftware(software, python) if own_software else None
    raise typer.Exit(0 if verify(filing, seal, hashes_only, workers, own) else 1)
