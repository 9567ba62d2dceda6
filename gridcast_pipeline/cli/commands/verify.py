import re
from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import Workers


def command(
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
