from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli.options import Overrides
from gridcast_pipeline.workplace import DEMO_OUT, DEMO_STUDY


def command(
    out: Annotated[Path, typer.Option(help="The output folder.", metavar="DIR")] = DEMO_OUT, overrides: Overrides = None
) -> None:
    """Generate the example study in DIR/study, unless it is there already, and run it."""
    from gridcast_pipeline.cli.running import run_and_summarise
    from gridcast_pipeline.demo.files import ensure_demo

    run_and_summarise(ensure_demo(out / DEMO_STUDY), out, overrides or [])
    print(f"Study:    {(out / DEMO_STUDY).resolve()} (generated data)")
