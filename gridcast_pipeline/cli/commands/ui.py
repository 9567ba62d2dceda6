from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import Out


def command(
    study: Annotated[Path | None, typer.Argument(help="A study.toml, or its folder.", show_default="the demo")] = None,
    out: Out = None,
    port: Annotated[int, typer.Option(help="The port on 127.0.0.1.", min=1, max=65535)] = 3000,
) -> None:
    """Open the Dagster UI on a study's assets, store and run history."""
    from gridcast_pipeline.cli.server import serve

    raise typer.Exit(serve(study, out, port))
