"""The command that opens the review page."""

from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import Out, Overrides


def review(
    study: Annotated[Path | None, typer.Argument(help="A study.toml, or its folder.", show_default="the demo")] = None,
    out: Out = None,
    overrides: Overrides = None,
    port: Annotated[
        int, typer.Option(help="The port on 127.0.0.1.", min=0, max=65535, show_default="any that is free")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Look at each finding and site on a local page, and record what you decide. Runs the study first if need be."""
    from gridcast_pipeline.cli.reviewing import open_review

    open_review(study, out, overrides or [], port, browser)
